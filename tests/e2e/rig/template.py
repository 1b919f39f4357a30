"""Reads template.yaml as CloudFormation would: through the SAM transform, with parameters and conditions applied."""

import json
import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import Any

import boto3
from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator
from samtranslator.yaml_helper import yaml_parse

from rig.contract import ROOT

PATH = ROOT / "template.yaml"
# The account that moto uses.
ACCOUNT = "123456789012"
_NO_VALUE = object()


def transformed(region: str = "us-east-1") -> dict:
    """The plain CloudFormation template that SAM makes. Each zip's path becomes its S3 key."""
    template = yaml_parse(PATH.read_text())
    for resource in template["Resources"].values():
        if resource["Type"] == "AWS::Serverless::Function":
            resource["Properties"]["CodeUri"] = "s3://zips/" + resource["Properties"]["CodeUri"]
    session = boto3.Session("testing", "testing", region_name=region)
    return Translator({}, Parser(), boto_session=session).translate(template, {})


def dependencies(template: dict) -> dict[str, set[str]]:
    """The resources that each resource refers to, on either side of any condition."""
    graph = {}
    for name, resource in template["Resources"].items():
        referred = re.findall(r'(?:"Ref": "|"Fn::GetAtt": \[?"|\$\{)(\w+)', json.dumps(resource))
        explicit = resource.get("DependsOn", [])
        referred += [explicit] if isinstance(explicit, str) else explicit
        graph[name] = set(referred) & template["Resources"].keys()
    return graph


def _listed(value: Any) -> list:
    return value if isinstance(value, list) else [value]


@dataclass
class Function:
    zip: str
    properties: dict
    variables: dict[str, str]
    routes: set[str]
    schedules: list[str]
    statements: list[dict]
    role_tags: dict[str, str]

    @property
    def actions(self) -> set[str]:
        return {action for statement in self.statements for action in _listed(statement["Action"])}

    def allows(self, action: str, arn: str, stage: str | None = None, name: str | None = None) -> bool:
        """Whether the role grants a call on a resource, made in the region and account of that resource's ARN.

        `stage` and `name` are the `VersionStage` and `Name` of a call to Secrets Manager.
        """
        _, _, _, region, account, _ = arn.split(":", 5)
        context = {"aws:RequestedRegion": region, "aws:ResourceAccount": account}
        context |= {"secretsmanager:VersionStage": stage, "secretsmanager:Name": name}
        return any(self._grants(statement, action, arn, context) for statement in self.statements)

    def _grants(self, statement: dict, action: str, arn: str, context: dict[str, str]) -> bool:
        condition = statement.get("Condition", {})
        if statement["Effect"] != "Allow" or condition.keys() - {"StringEquals"}:
            raise NotImplementedError(f"cannot evaluate {statement}")
        patterns = [
            re.sub(r"\$\{aws:PrincipalTag/(\w+)\}", lambda tag: self.role_tags[tag[1]], pattern)
            for pattern in _listed(statement["Resource"])
        ]
        return (
            any(fnmatchcase(action, pattern) for pattern in _listed(statement["Action"]))
            and any(fnmatchcase(arn, pattern) for pattern in patterns)
            and all(context[key] == value for key, value in condition.get("StringEquals", {}).items())
        )


class Stack:
    """The template deployed with the given parameters. A name that AWS would generate is `fedbridge-{logical ID}`."""

    def __init__(self, region: str = "us-east-1", **parameters: str):
        self.region = region
        self.partition = "aws-cn" if region.startswith("cn-") else "aws"
        self._template = transformed(region)
        self._values = self._parameters(parameters) | {
            "AWS::AccountId": ACCOUNT,
            "AWS::NoValue": _NO_VALUE,
            "AWS::Partition": self.partition,
            "AWS::Region": region,
            "AWS::StackName": "fedbridge",
        }
        self._check_rules()
        self._declared = self._enabled("Resources")
        self.kinds = {name: resource["Type"] for name, resource in self._declared.items()}
        self.outputs = {name: self._resolve(output["Value"]) for name, output in self._enabled("Outputs").items()}
        self.functions = {
            PurePosixPath(properties["Code"]["S3Key"]).stem: self._function(name, properties)
            for name, properties in self.resources("AWS::Lambda::Function").items()
        }

    def resources(self, kind: str) -> dict[str, dict]:
        """The properties of each deployed resource of one type, by logical ID."""
        return {
            name: self._resolve(resource.get("Properties", {}))
            for name, resource in self._declared.items()
            if resource["Type"] == kind
        }

    def secret_arn(self, name: str) -> str:
        return self._arn("secretsmanager", f"secret:{name}-a1B2c3")

    def ref(self, name: str) -> Any:
        if name in self._values:
            return self._values[name]
        resource = self._declared[name]
        if resource["Type"] == "AWS::SNS::Topic":
            return self._arn("sns", f"fedbridge-{name}")
        for key in ("FunctionName", "LogGroupName", "DomainName", "StageName"):
            if key in resource["Properties"]:
                return self._resolve(resource["Properties"][key])
        return f"fedbridge-{name}"

    def attribute(self, name: str, attribute: str) -> str:
        suffix = "amazonaws.com.cn" if self.partition == "aws-cn" else "amazonaws.com"
        own = self.ref(name)
        return {
            "AWS::ApiGatewayV2::Api.ApiEndpoint": f"https://api-id.execute-api.{self.region}.{suffix}",
            "AWS::ApiGatewayV2::DomainName.RegionalDomainName": f"d-id.execute-api.{self.region}.{suffix}",
            "AWS::DynamoDB::Table.Arn": self._arn("dynamodb", f"table/{own}"),
            "AWS::Events::Rule.Arn": self._arn("events", f"rule/{own}"),
            "AWS::IAM::Role.Arn": f"arn:{self.partition}:iam::{ACCOUNT}:role/{own}",
            "AWS::Lambda::Function.Arn": self._arn("lambda", f"function:{own}"),
            "AWS::Logs::LogGroup.Arn": self._arn("logs", f"log-group:{own}:*"),
        }[f"{self._declared[name]['Type']}.{attribute}"]

    def _arn(self, service: str, resource: str) -> str:
        return f"arn:{self.partition}:{service}:{self.region}:{ACCOUNT}:{resource}"

    def _parameters(self, given: dict[str, str]) -> dict[str, Any]:
        declared = self._template["Parameters"]
        for name, value in given.items():
            rule = declared[name]
            listed = value in map(str, rule.get("AllowedValues", [value]))
            if not listed or not re.fullmatch(rule.get("AllowedPattern", ".*"), value):
                raise ValueError(f"{name} {rule.get('ConstraintDescription', 'is not an allowed value')}")
        return {name: rule["Default"] for name, rule in declared.items()} | given

    def _check_rules(self) -> None:
        for rule in self._template["Rules"].values():
            for assertion in rule["Assertions"]:
                if self._resolve(rule.get("RuleCondition", True)) and not self._resolve(assertion["Assert"]):
                    raise ValueError(assertion["AssertDescription"])

    def _holds(self, condition: str) -> bool:
        return self._resolve(self._template["Conditions"][condition])

    def _enabled(self, section: str) -> dict[str, dict]:
        entries = self._template[section].items()
        return {name: entry for name, entry in entries if "Condition" not in entry or self._holds(entry["Condition"])}

    def _substitute(self, text: str, extra: dict) -> str:
        def value(match: re.Match) -> str:
            name = match[1]
            if name in extra:
                return self._resolve(extra[name])
            return self.attribute(*name.split(".")) if "." in name else str(self.ref(name))

        return re.sub(r"\$\{([^}]+)\}", value, text)

    def _resolve(self, node: Any) -> Any:
        match node:
            case {"Ref": name}:
                return self.ref(name)
            case {"Fn::GetAtt": target}:
                return self.attribute(*(target.split(".") if isinstance(target, str) else target))
            case {"Fn::If": [condition, yes, no]}:
                return self._resolve(yes if self._holds(condition) else no)
            case {"Fn::Equals": [left, right]}:
                return self._resolve(left) == self._resolve(right)
            case {"Fn::And": operands}:
                return all(self._resolve(operands))
            case {"Fn::Or": operands}:
                return any(self._resolve(operands))
            case {"Fn::Not": [operand]}:
                return not self._resolve(operand)
            case {"Fn::Join": [str(separator), items]}:
                return separator.join(self._resolve(items))
            case {"Fn::Split": [str(separator), text]}:
                return self._resolve(text).split(separator)
            case {"Fn::Select": [index, items]}:
                return self._resolve(items)[index]
            case {"Fn::Sub": [text, extra]}:
                return self._substitute(text, extra)
            case {"Fn::Sub": text}:
                return self._substitute(text, {})
            case dict() if any(key.startswith("Fn::") for key in node):
                raise NotImplementedError(f"cannot evaluate {node}")
            case dict():
                return {key: value for key, item in node.items() if (value := self._resolve(item)) is not _NO_VALUE}
            case list():
                return [value for item in node if (value := self._resolve(item)) is not _NO_VALUE]
        return node

    def _function(self, name: str, properties: dict) -> Function:
        arn = self.attribute(name, "Arn")
        roles = self.resources("AWS::IAM::Role")
        (role,) = (role for key, role in roles.items() if self.attribute(key, "Arn") == properties["Role"])
        targets = {
            f"integrations/{self.ref(key)}"
            for key, integration in self.resources("AWS::ApiGatewayV2::Integration").items()
            if integration["IntegrationUri"] == arn
        }
        routes = self.resources("AWS::ApiGatewayV2::Route").values()
        rules = self.resources("AWS::Events::Rule").values()
        return Function(
            zip=properties["Code"]["S3Key"],
            properties=properties,
            variables=properties["Environment"]["Variables"],
            routes={route["RouteKey"] for route in routes if route["Target"] in targets},
            schedules=[rule["ScheduleExpression"] for rule in rules if arn in (t["Arn"] for t in rule["Targets"])],
            statements=[each for policy in role["Policies"] for each in policy["PolicyDocument"]["Statement"]],
            role_tags={tag["Key"]: tag["Value"] for tag in role.get("Tags", [])},
        )
