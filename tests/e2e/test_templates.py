"""template.yaml and terraform/, held against the routes and secrets that each function is meant to have."""

import json
import os
import re
import subprocess
import sys
from fnmatch import fnmatchcase
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from rig import template
from rig.contract import GATEWAY_ROUTES, REPLAY_WRITERS, ROOT, ROUTES, documented_variables, readable_secrets
from rig.template import Stack
from rig.terraform import MODULE, URL, deploy, functions_of, statements_of, terraform, variables_of

CERTIFICATE = "arn:aws:acm:us-east-1:123456789012:certificate/1"
# Two of the apps have names that begin or end like a token app's.
TOKEN_APPS = ["staff", "ops"]
SECRETS = readable_secrets([*TOKEN_APPS, "partner", "staff-wiki", "x-saml-ops"], TOKEN_APPS)
# Our secrets, and those of other deployments with similar prefixes.
STORED = {f"{prefix}-{name}" for prefix in ("acme", "acme-test", "other-acme") for name in SECRETS["rotate"]}
# Where `rotate` records its last run.
RECORD = "acme-rotation"
STORED |= {RECORD, f"{RECORD}-old", "acme-test-rotation"}

# Each flow by itself: the SAM parameters, the Terraform variables, and the functions that it needs.
FLOWS = {
    "saml": ({"EnableSaml": "true"}, {"enable_saml": True}, {"saml-login", "acs-post"}),
    "meeting": ({"EnableMeeting": "true"}, {"enable_meeting": True}, {"meeting-signature"}),
    "broker": ({"EnableBroker": "true"}, {"enable_broker": True}, {"federation-url"}),
    "token": ({"TokenApps": "staff"}, {"token_apps": ["staff"]}, {"federation-token"}),
    "customers": ({"EnableCustomers": "true"}, {"enable_customers": True}, {"customer"}),
}


def ours(function):
    return {f"acme-{name}" for name in SECRETS[function]} | ({RECORD} if function == "rotate" else set())


def written():
    """What `rotate` may write: all that it reads but `pairwise`, which never changes, and `owner`."""
    return ours("rotate") - {"acme-pairwise", "acme-owner"}


def documented():
    return set(re.findall(r"`(\w+)`", (ROOT / "docs/reference/templates.md").read_text()))


@pytest.fixture(scope="module", params=["us-east-1", "cn-north-1"])
def stack(request):
    flows = {"EnableMeeting": "true", "EnableBroker": "true", "EnableCustomers": "true"}
    return Stack(request.param, SecretPrefix="acme", TokenApps=",".join(TOKEN_APPS), **flows)


class TestSam:
    @pytest.mark.slow
    def test_cfn_lint_passes_in_each_partition(self):
        regions = ["us-east-1", "cn-north-1", "us-gov-west-1"]
        command = [Path(sys.executable).with_name("cfn-lint"), "--template", template.PATH, "--regions", *regions]
        keys = {"AWS_ACCESS_KEY_ID": "testing", "AWS_SECRET_ACCESS_KEY": "testing", "AWS_EC2_METADATA_DISABLED": "true"}
        result = subprocess.run(command, env=os.environ | keys, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr

    def test_the_transform_has_no_dependency_cycle(self):
        order = list(TopologicalSorter(template.dependencies(template.transformed())).static_order())
        chain = ["Api", "AcsPostFunction", "AcsPostIntegration", "PostSamlPost"]
        assert sorted(chain, key=order.index) == chain

    def test_routes_and_zips(self, stack):
        assert {name: function.routes for name, function in stack.functions.items()} == GATEWAY_ROUTES
        assert {function.zip for function in stack.functions.values()} == {f"dist/{name}.zip" for name in ROUTES}

    def test_each_function_may_be_invoked_by_its_trigger_only(self, stack):
        grants = {(p["FunctionName"], p["Principal"]) for p in stack.resources("AWS::Lambda::Permission").values()}
        assert grants == {
            (f"fedbridge-{name}", "apigateway.amazonaws.com" if routes else "events.amazonaws.com")
            for name, routes in ROUTES.items()
        }

    @pytest.mark.parametrize("name", ROUTES)
    def test_a_function_reads_its_own_secrets_and_no_others(self, stack, name):
        function, read = stack.functions[name], "secretsmanager:GetSecretValue"
        readable = {secret for secret in STORED if function.allows(read, stack.secret_arn(secret), "AWSCURRENT")}
        # On AWS the replay store is never Redis.
        assert readable == ours(name) - {"acme-redis"}
        for arn in map(stack.secret_arn, readable):
            assert not function.allows(read, arn.replace(stack.region, "eu-west-1"), "AWSCURRENT")
            assert not function.allows(read, arn.replace(template.ACCOUNT, "210987654321"), "AWSCURRENT")
            assert not function.allows(read, arn, "AWSPREVIOUS")
            # As when a version is asked for by its ID.
            assert not function.allows(read, arn, stage=None)

    def test_rotate_writes_what_can_change_and_creates_only_its_record(self, stack):
        def granted(action):
            allows = stack.functions["rotate"].allows
            return {name for name in STORED if allows(f"secretsmanager:{action}", stack.secret_arn(name), name=name)}

        assert granted("PutSecretValue") == granted("UpdateSecretVersionStage") == written() - {"acme-redis"}
        assert granted("CreateSecret") == {RECORD}

    @pytest.mark.parametrize("name", ROUTES)
    def test_a_function_has_only_the_actions_that_it_calls(self, stack, name):
        expected = {"logs:CreateLogStream", "logs:PutLogEvents", "secretsmanager:GetSecretValue"}
        if name in REPLAY_WRITERS:
            expected |= {"dynamodb:PutItem"}
        if name == "rotate":
            expected |= {"secretsmanager:PutSecretValue", "secretsmanager:UpdateSecretVersionStage", "sns:Publish"}
            expected |= {"secretsmanager:CreateSecret"}
        assert stack.functions[name].actions == expected

    def test_variables_are_documented_settings(self, stack):
        for function in stack.functions.values():
            assert {"FEDBRIDGE_PUBLIC_URL"} <= function.variables.keys() - {"RESTART"} <= documented_variables()

    def test_no_secret_is_a_resource(self):
        kinds = {resource["Type"] for resource in template.transformed()["Resources"].values()}
        assert not [kind for kind in kinds if "SecretsManager" in kind]

    @pytest.mark.parametrize("flow", FLOWS)
    def test_a_flow_that_is_off_is_not_deployed(self, flow):
        parameters, _, functions = FLOWS[flow]
        stack = Stack(**{"EnableSaml": "false"} | parameters)
        assert stack.functions.keys() == functions | {"rotate"}
        assert len(stack.resources("AWS::IAM::Role")) == len(functions) + 1
        logs = {group["LogGroupName"] for group in stack.resources("AWS::Logs::LogGroup").values()}
        assert logs >= {f"/aws/lambda/fedbridge-{name}" for name in ROUTES}

    def test_the_domain_file_gets_a_route_when_it_is_asked_for(self):
        stack = Stack(EnableDomainFile="true", EnableSaml="false", EnableBroker="true")
        assert stack.functions["federation-url"].routes - ROUTES["federation-url"] == {"GET /", "GET /{file}"}

    def test_a_restart_changes_every_function(self, stack):
        again = Stack(
            EnableMeeting="true", EnableBroker="true", EnableCustomers="true", TokenApps="staff", Restart="1767225600"
        )
        for name in ROUTES:
            assert again.functions[name].variables["RESTART"] != stack.functions[name].variables["RESTART"]

    def test_the_access_log_has_the_address_and_no_text_of_the_callers(self, stack):
        settings = stack.resources("AWS::ApiGatewayV2::Stage")["Stage"]["AccessLogSettings"]
        assert settings["DestinationArn"] == stack.attribute("AccessLogs", "Arn")
        fields = {value.removeprefix("$context.") for value in json.loads(settings["Format"]).values()}
        assert fields == {"requestTime", "requestId", "identity.sourceIp", "routeKey", "status", "responseLatency"}

    def test_a_429_in_the_access_log_feeds_an_alarm(self, stack):
        line = json.loads(stack.resources("AWS::ApiGatewayV2::Stage")["Stage"]["AccessLogSettings"]["Format"])
        (rule,) = stack.resources("AWS::Logs::MetricFilter").values()
        field = re.fullmatch(r'\{ \$\.(\w+) = "429" \}', rule["FilterPattern"])[1]
        assert (rule["LogGroupName"], line[field]) == (stack.outputs["AccessLog"], "$context.status")
        (metric,) = rule["MetricTransformations"]
        watched = {(a["Namespace"], a["MetricName"]) for a in stack.resources("AWS::CloudWatch::Alarm").values()}
        assert (metric["MetricNamespace"], metric["MetricName"]) in watched

    def test_each_alarm_reports_its_recovery_and_silence_is_an_alarm(self, stack):
        alarms = stack.resources("AWS::CloudWatch::Alarm")
        for alarm in alarms.values():
            assert alarm["AlarmActions"] == alarm["OKActions"] == [stack.outputs["AlertTopic"]]
        silent = alarms["RotateSilentAlarm"]
        assert silent["TreatMissingData"] == "breaching"
        assert silent["Dimensions"] == [{"Name": "FunctionName", "Value": stack.outputs["RotateFunction"]}]

    def test_only_those_that_call_iam_with_a_users_key_get_a_fixed_address(self, stack):
        assert not [name for name, function in stack.functions.items() if "VpcConfig" in function.properties]
        fixed = Stack(EnableBroker="true", OutboundSubnets="subnet-1,subnet-2", OutboundSecurityGroup="sg-1")
        networks = {
            name: f.properties["VpcConfig"] for name, f in fixed.functions.items() if "VpcConfig" in f.properties
        }
        network = {"SubnetIds": ["subnet-1", "subnet-2"], "SecurityGroupIds": ["sg-1"]}
        assert networks == {"rotate": network, "federation-url": network}
        roles = fixed.resources("AWS::IAM::Role")
        assert {name for name, role in roles.items() if "ManagedPolicyArns" in role} == {
            "RotateRole",
            "FederationUrlRole",
        }

    def test_rotation_runs_hourly(self, stack):
        rotate = stack.functions["rotate"]
        (schedule,) = rotate.schedules
        assert re.fullmatch(r"cron\(\d+ \* \* \* \? \*\)", schedule)
        assert rotate.properties["Timeout"] == 300
        assert rotate.allows("sns:Publish", rotate.variables["FEDBRIDGE_ALERTS__TOPIC"])

    def test_rotation_reserves_an_instance_only_when_asked(self):
        assert "ReservedConcurrentExecutions" not in Stack().functions["rotate"].properties
        assert Stack(ReserveRotation="true").functions["rotate"].properties["ReservedConcurrentExecutions"] == 1

    def test_an_alert_webhook_is_left_to_the_settings(self):
        rotate = Stack(AlertKind="webhook").functions["rotate"]
        assert not [name for name in rotate.variables if name.startswith("FEDBRIDGE_ALERTS")]
        assert "sns:Publish" not in rotate.actions

    def test_it_deploys_before_the_public_url_is_known(self, stack):
        endpoint = stack.attribute("Api", "ApiEndpoint")
        assert stack.functions["acs-post"].variables["FEDBRIDGE_PUBLIC_URL"] == stack.outputs["PublicUrl"] == endpoint
        assert stack.outputs["BindNotificationUrl"] == endpoint + "/saml/{app}/bind"

    def test_a_custom_domain_replaces_the_apis_own_address(self):
        stack = Stack(PublicUrl=URL + "/", CertificateArn=CERTIFICATE)
        assert stack.resources("AWS::ApiGatewayV2::DomainName")["Domain"]["DomainName"] == "sso.partner.example"
        assert stack.resources("AWS::ApiGatewayV2::Api")["Api"]["DisableExecuteApiEndpoint"] is True
        assert stack.outputs["MetadataUrl"] == URL + "/saml/{app}/metadata"

    @pytest.mark.parametrize(
        ("parameters", "message"),
        [
            ({"PublicUrl": URL + "/sso"}, "PublicUrl"),
            ({"CertificateArn": CERTIFICATE}, "CertificateArn.*PublicUrl"),
            ({"TokenApps": "*"}, "TokenApps"),
            ({"OutboundSubnets": "subnet-1"}, "OutboundSubnets.*OutboundSecurityGroup"),
            ({"OutboundSubnets": "subnet-1, subnet-2", "OutboundSecurityGroup": "sg-1"}, "OutboundSubnets"),
        ],
    )
    def test_bad_parameters_are_refused(self, parameters, message):
        with pytest.raises(ValueError, match=message):
            Stack(**parameters)

    def test_parameters_and_outputs_are_documented(self):
        source = template.transformed()
        assert {*source["Parameters"], *source["Outputs"]} <= documented()


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    flows = {"enable_meeting": True, "enable_broker": True, "enable_customers": True, "token_apps": TOKEN_APPS}
    extras = {"certificate_id": "certificate", "alert_email": "ops@partner.example"}
    return deploy(tmp_path_factory.mktemp("all"), secret_prefix="acme", **flows, **extras)


def secrets_under(deployment, name, action):
    statements = [each for each in statements_of(deployment, name) if action in each["Action"]]
    patterns = [pattern.removeprefix("CSMS:*:*:secretName:") for each in statements for pattern in each["Resource"]]
    return {secret for secret in STORED if any(fnmatchcase(secret, pattern) for pattern in patterns)}


@pytest.mark.slow
class TestTerraform:
    def test_terraform_parses_it_and_finds_it_formatted(self):
        status, differences, errors = terraform(MODULE, "fmt", "-check", "-diff", "-no-color")
        assert status == 0, differences + errors

    def test_routes_reach_their_functions_in_time(self, deployment):
        functions = {f["urn"]: (name, f) for name, f in functions_of(deployment).items()}
        routes = {name: set() for name, _ in functions.values()}
        for api in deployment.resources("apig_api"):
            backend = api["func_graph"]
            name, function = functions[f"{backend['function_urn']}:{backend['version']}"]
            routes[name].add(f"{api['request_method']} {api['request_path']}")
            assert backend["timeout"] > function["timeout"] * 1000
            assert [p["name"] for p in api["request_params"]] == re.findall(r"\{(\w+)\}", api["request_path"])
        assert routes == GATEWAY_ROUTES

    def test_each_route_is_published_and_throttled(self, deployment):
        apis, published = deployment.resources("apig_api"), deployment.resources("apig_api_publishment")
        (throttle,) = deployment.resources("apig_throttling_policy_associate")
        assert len({api["name"] for api in apis}) == len(apis)
        assert {each["api_id"] for each in published} == {api["id"] for api in apis}
        assert set(throttle["publish_ids"]) == {each["publish_id"] for each in published}

    @pytest.mark.parametrize("name", ROUTES)
    def test_a_function_reads_its_own_secrets_and_no_others(self, deployment, name):
        assert secrets_under(deployment, name, "csms:secretVersion:get") == ours(name)

    def test_rotate_writes_what_can_change_and_creates_only_its_record(self, deployment):
        assert secrets_under(deployment, "rotate", "csms:secretVersion:create") == written()
        assert secrets_under(deployment, "rotate", "csms:secret:create") == {RECORD}

    @pytest.mark.parametrize("name", ROUTES)
    def test_only_rotate_writes_and_alerts(self, deployment, name):
        expected = {"csms:secretVersion:get", "csms:secretVersion:list", "kms:dek:decrypt"}
        if name == "rotate":
            expected |= {"csms:secretVersion:create", "kms:dek:create", "smn:topic:publish", "smn:topic:list"}
            expected |= {"csms:secret:create"}
        assert {action for each in statements_of(deployment, name) for action in each["Action"]} == expected

    def test_variables_are_documented_settings(self, deployment):
        for name in ROUTES:
            assert (
                {"FEDBRIDGE_PUBLIC_URL"}
                <= variables_of(deployment, name).keys() - {"RESTART"}
                <= documented_variables()
            )

    def test_rotation_runs_hourly_in_one_instance(self, deployment):
        rotate = functions_of(deployment)["rotate"]
        (timer,) = deployment.resources("fgs_function_trigger")
        assert timer["function_urn"] + ":latest" == rotate["urn"]
        assert re.fullmatch(r"\d+ \d+ \* \* \* \?", json.loads(timer["event_data"])["schedule"])
        assert (rotate["timeout"], rotate["max_instance_num"]) == (300, "1")

    def test_redis_has_no_password_and_admits_only_the_functions_which_keep_the_internet(self, deployment):
        (redis,), (snat,) = deployment.resources("dcs_instance"), deployment.resources("nat_snat_rule")
        (subnet,) = (subnet for subnet in deployment.resources("vpc_subnet") if subnet["id"] == snat["subnet_id"])
        attached = {name: f["network_id"] for name, f in functions_of(deployment).items() if f["vpc_id"]}
        assert attached == dict.fromkeys(REPLAY_WRITERS, subnet["id"])
        assert "password" not in redis
        assert (redis["whitelist_enable"], redis["whitelists"]["ip_address"]) == (True, [subnet["cidr"]])
        variables = variables_of(deployment, "acs-post")
        assert variables["FEDBRIDGE_REPLAY__URL"] == f"redis://{redis['private_ip']}:6379"
        assert variables["FEDBRIDGE_REPLAY__ALLOW_PLAINTEXT"] == "true"

    @pytest.mark.parametrize("flow", FLOWS)
    def test_a_flow_that_is_off_is_not_deployed(self, tmp_path, flow):
        _, variables, functions = FLOWS[flow]
        deployment = deploy(tmp_path, **{"enable_saml": False} | variables)
        assert functions_of(deployment).keys() == functions | {"rotate"}
        assert ("dcs_instance" in deployment.kinds) == bool(functions & REPLAY_WRITERS)
        assert {stream["stream_name"] for stream in deployment.resources("lts_stream")} == ROUTES.keys()

    def test_an_existing_gateway_and_redis_need_no_network(self, tmp_path):
        redis = {"url": "rediss://fedbridge@redis.partner.example:6380/1", "vpc_id": "vpc", "subnet_id": "subnet"}
        deployment = deploy(tmp_path, apig_instance_id="gateway", existing_redis=redis)
        assert not deployment.kinds & {"apig_instance", "dcs_instance", "nat_gateway", "vpc", "vpc_eip"}
        assert {api["instance_id"] for api in deployment.resources("apig_api")} == {"gateway"}
        assert functions_of(deployment)["acs-post"]["network_id"] == "subnet"
        assert variables_of(deployment, "acs-post")["FEDBRIDGE_REPLAY__ALLOW_PLAINTEXT"] == "false"

    def test_an_alert_webhook_is_left_to_the_settings(self, tmp_path):
        deployment = deploy(tmp_path, alert_kind="webhook")
        assert not [name for name in variables_of(deployment, "rotate") if name.startswith("FEDBRIDGE_ALERTS")]
        assert "smn:" not in json.dumps(statements_of(deployment, "rotate"))

    def test_the_limit_on_secrets_can_be_lifted(self, tmp_path):
        reads, _ = statements_of(deploy(tmp_path, limit_secrets=False), "saml-login")
        assert reads == {"Effect": "Allow", "Action": ["csms:secretVersion:get", "csms:secretVersion:list"]}

    @pytest.mark.parametrize(
        ("variables", "message"),
        [
            ({"public_url": URL + "/sso"}, "var.public_url"),
            ({"public_url": None}, "var.public_url"),
            (
                {"existing_redis": {"url": "redis://:hunter2@host", "vpc_id": "v", "subnet_id": "s"}},
                "keys set redis",
            ),
            ({"replay_store": "OBS"}, "var.replay_store"),
            ({"replay_store": "obs"}, "replay_bucket"),
            ({"replay_store": "obs", "replay_bucket": "acme.marks"}, "var.replay_bucket"),
            ({"replay_store": "obs", "replay_bucket": "*"}, "var.replay_bucket"),
            ({"fixed_address": ["broker"]}, "var.fixed_address"),
            ({"kms_key_ids": ["csms/default"]}, "var.kms_key_ids"),
        ],
    )
    def test_bad_variables_are_refused(self, tmp_path, variables, message):
        with pytest.raises(ValueError, match=message):
            deploy(tmp_path, **variables)

    def test_variables_and_outputs_are_documented(self):
        source = (MODULE / "variables.tf").read_text() + (MODULE / "outputs.tf").read_text()
        assert {"region"} <= set(re.findall(r'^\w+ "(\w+)"', source, re.M)) <= documented()
