"""A stand-in for CloudFormation and for its functions' code, since moto's lacks the SAM transform.

The templates and zips are in moto's S3, or in the folder that a stand-in for SAM names.
"""

import base64
import datetime
import hashlib
import json
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape

from samtranslator.yaml_helper import yaml_parse

from rig.tap import Tap
from rig.template import PATH, Stack

DEFAULTS = {name: str(rule["Default"]) for name, rule in yaml_parse(PATH.read_text())["Parameters"].items()}
CHANGE_SET = "arn:aws:cloudformation:us-east-1:123456789012:changeSet/samcli-deploy1/1"
SAMS_OWN = {
    "StackName": "aws-sam-cli-managed-default",
    "StackStatus": "CREATE_COMPLETE",
    "Tags": [{"Key": "ManagedStackSource", "Value": "AwsSamCli"}],
    "Outputs": [{"OutputKey": "SourceBucket", "OutputValue": "sam-zips"}],
}


def _xml(value):
    if isinstance(value, dict):
        return "".join(f"<{name}>{_xml(item)}</{name}>" for name, item in value.items())
    if isinstance(value, list):
        return "".join(f"<member>{_xml(item)}</member>" for item in value)
    return escape(str(value))


def _pairs(kind, values):
    return [{f"{kind}Key": name, f"{kind}Value": value} for name, value in values.items()]


def _now():
    return datetime.datetime.now(datetime.UTC).isoformat()


class CloudFormation(Tap):
    """`stacks` has each one's `status`, `parameters` and `outputs`, and the URL of its `template`.

    A function has the code that its template names, unless `code` has other code under its name.
    """

    def __init__(self, moto):
        super().__init__(intercept=self._call)
        self._s3 = moto.client("s3")
        self._s3.create_bucket(Bucket="sam-zips")
        self.stacks, self.fails, self._change = {}, False, None
        self.code, self.takes_uploads = {}, True
        self.variables = {f"AWS_ENDPOINT_URL_{service}": self.url for service in ("CLOUDFORMATION", "LAMBDA")}

    def zips(self, name):
        """What a stack's template gives each function, by the function's name."""
        template = self.stacks[name]["template"]
        if not template.startswith("http"):
            return {f"{name}-{file.stem}": file.read_bytes() for file in Path(template).parent.glob("*.zip")}
        resources = yaml_parse(self._read(urlsplit(template).path).decode())["Resources"].values()
        functions = [each["Properties"] for each in resources if each["Type"] == "AWS::Serverless::Function"]
        named = {each["FunctionName"]["Fn::Sub"].replace("${AWS::StackName}", name): each for each in functions}
        return {own: self._read(each["CodeUri"].removeprefix("s3:")) for own, each in named.items()}

    def _read(self, location):
        bucket, key = location.strip("/").split("/", 1)
        return self._s3.get_object(Bucket=bucket, Key=key)["Body"].read()

    def _function(self, request):
        name = request.target.split("/")[3]
        if request.method == "PUT" and self.takes_uploads:
            self.code[name] = base64.b64decode(json.loads(request.body)["ZipFile"])
        (stack,) = (stack for stack in self.stacks if name.startswith(f"{stack}-"))
        digest = hashlib.sha256((self.zips(stack) | self.code)[name]).digest()
        return 200, json.dumps({"CodeSha256": base64.b64encode(digest).decode()}).encode()

    def put(self, name, status="CREATE_COMPLETE", template="", **parameters):
        outputs = Stack(**parameters).outputs if status.endswith("E_COMPLETE") else {}
        stack = {"status": status, "parameters": DEFAULTS | parameters, "outputs": outputs, "template": template}
        self.stacks[name] = stack | {"time": _now()}

    def _call(self, request):
        if request.target.startswith("/2015-03-31/functions/"):
            return self._function(request)
        form = dict(parse_qsl(request.body.decode(), keep_blank_values=True))
        name, action = form.get("StackName", ""), form["Action"]
        if name == SAMS_OWN["StackName"]:
            return 200, _xml({"DescribeStacksResponse": {"DescribeStacksResult": {"Stacks": [SAMS_OWN]}}}).encode()
        if action != "CreateChangeSet" and name not in self.stacks:
            error = {"Code": "ValidationError", "Message": f"Stack with id {name} does not exist"}
            return 400, _xml({"ErrorResponse": {"Error": error}}).encode()
        result = getattr(self, action)(name, form)
        return 200, _xml({f"{action}Response": {f"{action}Result": result}}).encode()

    def DescribeStacks(self, name, _):
        stack = self.stacks[name]
        lists = {"Parameters": _pairs("Parameter", stack["parameters"]), "Outputs": _pairs("Output", stack["outputs"])}
        lists["EnableTerminationProtection"] = "false"
        return {"Stacks": [{"StackName": name, "StackStatus": stack["status"], "CreationTime": stack["time"]} | lists]}

    def GetTemplateSummary(self, name, _):
        return {"Parameters": [{"ParameterKey": key} for key in self.stacks[name]["parameters"]]}

    def GetTemplate(self, *_):
        return {"TemplateBody": '{"Resources": {}}'}

    def CreateChangeSet(self, name, form):
        is_empty = name not in self.stacks or self.stacks[name]["status"] == "REVIEW_IN_PROGRESS"
        assert (form["ChangeSetType"] == "CREATE") == is_empty
        parameters = {}
        for field, key in form.items():
            if field.endswith(".ParameterKey"):
                value = form.get(field.replace("Key", "Value"))
                parameters[key] = self.stacks[name]["parameters"][key] if value is None else value
        self._change = (form["ChangeSetType"], form["TemplateURL"], parameters)
        if name not in self.stacks:
            self.put(name, "REVIEW_IN_PROGRESS")
        return {"Id": CHANGE_SET, "StackId": name}

    def DescribeChangeSet(self, name, _):
        """It lists only removals."""
        kind, _, parameters = self._change
        before = Stack(**self.stacks[name]["parameters"]).kinds if kind == "UPDATE" else {}
        after = Stack(**parameters).kinds if before else {}
        removed = [{"LogicalResourceId": own, "ResourceType": before[own]} for own in before if own not in after]
        changes = [{"Type": "Resource", "ResourceChange": each | {"Action": "Remove"}} for each in removed]
        return {"Status": "CREATE_COMPLETE", "ChangeSetId": CHANGE_SET, "Changes": changes}

    def ExecuteChangeSet(self, name, _):
        kind, template, parameters = self._change
        self.put(name, "ROLLBACK_COMPLETE" if self.fails else f"{kind}_COMPLETE", template, **parameters)
        return {}

    def DescribeStackEvents(self, name, _):
        stack = self.stacks[name]
        event = {"EventId": stack["time"], "StackId": name, "StackName": name, "Timestamp": stack["time"]}
        resource = {"LogicalResourceId": name, "PhysicalResourceId": name, "ResourceStatus": stack["status"]}
        return {"StackEvents": [event | resource | {"ResourceType": "AWS::CloudFormation::Stack"}]}

    def DeleteStack(self, name, _):
        del self.stacks[name]
        return {}
