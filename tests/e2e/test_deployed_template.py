"""The zips, started as template.yaml says and held to its policies, against moto."""

import contextlib
import datetime
import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import yaml
from requests.adapters import HTTPAdapter
from rig import packages, tour, wiki
from rig.agent import Agent
from rig.contract import ROUTES
from rig.gateway import open_gateway
from rig.policy_proxy import PolicyProxy
from rig.runtime_api import Function, InvocationError
from rig.site import Site, merged
from rig.template import Stack
from rig.tls import certificate, certificate_pem, key_pem, running

pytestmark = pytest.mark.slow

URL = "https://sso.partner.example"
PREFIX = "stack"


class Deployment:
    """What CloudFormation would make from the template and from the output of `fedbridge package`."""

    def __init__(self, site, moto):
        self.site, self.moto, self.secrets = site, moto, moto.client("secretsmanager")
        site.cli("package", "--bin-dir", packages.static_binaries())
        self.stack = Stack(**yaml.safe_load((site.folder / "dist/parameters.yaml").read_text()))
        self.iam = site.enter_context(PolicyProxy(self.stack, moto))
        for name, table in self.stack.resources("AWS::DynamoDB::Table").items():
            del table["TimeToLiveSpecification"]
            moto.client("dynamodb").create_table(TableName=self.stack.ref(name), **table)
        (topic,) = map(self.stack.ref, self.stack.resources("AWS::SNS::Topic"))
        moto.client("sns").create_topic(Name=topic.rpartition(":")[2])
        self.queue = moto.client("sqs").create_queue(QueueName="stack-alerts")["QueueUrl"]
        inbox = moto.client("sqs").get_queue_attributes(QueueUrl=self.queue, AttributeNames=["QueueArn"])
        moto.client("sns").subscribe(TopicArn=topic, Protocol="sqs", Endpoint=inbox["Attributes"]["QueueArn"])

        self.functions, self.instances = {}, site.enter_context(contextlib.ExitStack())
        self.cold_start()
        open_gateway(site, "http-v2", self.functions, {name: f.routes for name, f in self.stack.functions.items()})

    def cold_start(self):
        self.instances.close()
        self.iam.calls.clear()
        for name, declared in self.stack.functions.items():
            code = self.site.folder / "code" / name
            if not code.exists():
                packages.unpack(self.site.folder / declared.zip, code)
            platform = {"AWS_ACCESS_KEY_ID": name, "AWS_ENDPOINT_URL": self.iam.url, "LAMBDA_TASK_ROOT": code}
            command, timeout = [code / declared.properties["Handler"]], declared.properties["Timeout"]
            function = Function("lambda", command, timeout=timeout, **platform, **declared.variables)
            self.functions[name] = self.instances.enter_context(function)

    def browser(self):
        """It finds the public URL at the loopback gateway."""
        gateway = f"http://127.0.0.1:{self.site.ports['fedbridge']}"

        class ToGateway(HTTPAdapter):
            def send(self, request, **options):
                local = request.copy()
                local.url = gateway + request.url.removeprefix(URL)
                response = super().send(local, **options)
                response.url, response.request = request.url, request
                return response

        agent = Agent()
        agent.mount("https://", ToGateway())
        return agent

    def fire_schedule(self):
        (name,) = (name for name, declared in self.stack.functions.items() if declared.schedules)
        return self.functions[name].invoke({"source": "aws.events", "detail-type": "Scheduled Event", "detail": {}})

    def stored(self, name):
        return self.secrets.get_secret_value(SecretId=f"{PREFIX}-{name}", VersionStage="AWSCURRENT")

    def current(self, name):
        keys = json.loads(self.stored(name)["SecretString"])["keys"]
        return next(key["id"] for key in keys if key["state"] == "current")

    def age(self, name, days):
        old = self.stored(name)
        ring = json.loads(old["SecretString"])
        for key in ring["keys"]:
            since = datetime.datetime.fromisoformat(key["since"]) - datetime.timedelta(days=days)
            key["since"] = since.strftime("%Y-%m-%dT%H:%M:%SZ")
        # After a stage has been moved, a plain put leaves moto with two current versions.
        new = self.secrets.put_secret_value(SecretId=old["Name"], SecretString=json.dumps(ring), VersionStages=["AGED"])
        move = {"RemoveFromVersionId": old["VersionId"], "MoveToVersionId": new["VersionId"]}
        self.secrets.update_secret_version_stage(SecretId=old["Name"], VersionStage="AWSCURRENT", **move)

    def alerts(self):
        """The subjects of those not yet read."""
        sqs, options = self.moto.client("sqs"), {"MaxNumberOfMessages": 10, "VisibilityTimeout": 3600}
        subjects = []
        while messages := sqs.receive_message(QueueUrl=self.queue, **options).get("Messages"):
            subjects += [json.loads(message["Body"])["Subject"] for message in messages]
        return subjects


@pytest.fixture(scope="module")
def notices():
    """The partner's webhook. Its `bodies` are what it was sent."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.server.bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with running(ThreadingHTTPServer(("127.0.0.1", 0), Handler)) as server:
        server.bodies = []
        yield server


@pytest.fixture(scope="module")
def deployed(tmp_path_factory, moto, notices):
    packages.static_binaries()

    def front(name, port):
        return URL if name == "fedbridge" else f"http://127.0.0.1:{port}"

    # The settings keep the default stores, so the functions find theirs only through the template's variables.
    operator = {"FEDBRIDGE_SECRETS__STORE": "aws", "AWS_ENDPOINT_URL": moto.url}
    with Site(tmp_path_factory.mktemp("stack"), front, **operator) as site:
        (site.folder / "wiki-sp.xml").write_text(wiki.metadata())
        bind = {"apps": {"partner": {"bind_url": f"http://127.0.0.1:{notices.server_port}/"}}}
        site.configure(**merged(tour.SETTINGS, bind), secrets={"prefix": PREFIX}, rotation={"meeting_days": 60})
        for app in ("partner", "staff"):
            key = wiki.rsa_key(app)
            site.cli("keys", "import", app, stdin=key_pem(key) + certificate_pem(certificate(key, app, days=30)))
        site.provision()
        site.cli("keys", "set", "webhook", stdin="w" * 32)
        site.cli("keys", "set", "iam-admin", stdin=json.dumps(site.huawei("user", name="admin")))
        yield Deployment(site, moto)


@pytest.fixture
def cloud(deployed):
    deployed.cold_start()
    return deployed


def test_every_flow_completes_within_the_policies(cloud):
    assert cloud.functions.keys() == ROUTES.keys()
    for flow in tour.FLOWS:
        flow(cloud.site, cloud.browser)
    assert cloud.iam.refused() == set()
    touched = {}
    for call in cloud.iam.calls:
        touched.setdefault(call.function, set()).add(call.resource.removeprefix(f"{PREFIX}-"))
    table = cloud.stack.ref("ReplayTable")
    assert touched == {
        "saml-login": {"ticket"},
        "acs-post": {"ticket", "handoff", "pairwise", "saml-partner", "saml-staff", "saml-wiki", table},
        "meeting-signature": {"handoff", "meeting"},
        "federation-url": {"grant", "handoff", "broker", table},
        "federation-token": {"grant", "handoff", "saml-staff", table},
        "customer": {"handoff", "partner-api"},
    }


def test_a_bind_notice_is_forwarded_within_the_policies(cloud, notices):
    site = cloud.site
    metadata = site.cli("metadata", "partner").stdout
    site.huawei("partner", account_type="ZXT", metadata=metadata, notification_url=f"{URL}/saml/partner/bind")
    agent = cloud.browser()
    page = agent.settle(agent.sign_in(f"{URL}/saml/partner/start?first_login=true", "bob"))
    assert (page.status_code, page.url) == (200, f"{URL}/saml/partner/bind")
    assert [body["user_id"] for body in notices.bodies] == ["bob"]
    assert cloud.iam.refused() == set()


def test_the_schedule_rotates_every_key_within_the_policies(cloud):
    rotating = ["ticket", "grant", "saml-staff", "saml-partner", "meeting", "broker", "partner-api"]
    before = {name: cloud.current(name) for name in rotating}
    # The first run makes the next keys, and the second, once caches have had time, switches to them.
    for days in (100, 1):
        for name in rotating:
            cloud.age(name, days)
        cloud.fire_schedule()
    assert [name for name in rotating if cloud.current(name) == before[name]] == ["saml-partner"]
    assert cloud.alerts() == [f"{PREFIX}-saml-partner: action needed"]
    assert cloud.iam.refused() == set()
    granted = {action for action in cloud.stack.functions["rotate"].actions if not action.startswith("logs:")}
    # It creates only the record of its last run, and only once.
    assert {call.action for call in cloud.iam.calls} | {"secretsmanager:CreateSecret"} == granted

    cloud.site.huawei("partner", account_type="ZXT", metadata=cloud.site.cli("metadata", "partner", "--next").stdout)
    cloud.site.cli("keys", "confirm", "saml-partner")
    cloud.cold_start()
    for flow in tour.FLOWS:
        flow(cloud.site, cloud.browser)
    assert cloud.iam.refused() == set()


@pytest.mark.parametrize(
    ("name", "flow", "action", "resource"),
    [
        ("acs-post", tour.partner, "dynamodb:PutItem", "fedbridge-ReplayTable"),
        ("federation-token", tour.tokens, "secretsmanager:GetSecretValue", f"{PREFIX}-saml-staff"),
    ],
)
def test_a_flow_fails_when_its_role_lacks_one_statement(deployed, monkeypatch, name, flow, action, resource):
    cloud = deployed
    role = cloud.stack.functions[name]
    last = [statement for statement in role.statements if statement["Action"] == action][-1]
    monkeypatch.setattr(role, "statements", [statement for statement in role.statements if statement is not last])
    cloud.cold_start()
    with pytest.raises(AssertionError):
        flow(cloud.site, cloud.browser)
    assert cloud.iam.refused() == {(name, action, resource)}


def test_rotation_fails_when_it_reaches_for_another_deployments_secrets(deployed, monkeypatch):
    monkeypatch.setitem(deployed.stack.functions["rotate"].variables, "FEDBRIDGE_SECRETS__PREFIX", f"{PREFIX}-test")
    deployed.cold_start()
    with pytest.raises(InvocationError):
        deployed.fire_schedule()
    assert ("rotate", "secretsmanager:GetSecretValue", f"{PREFIX}-test-ticket") in deployed.iam.refused()
    assert f"{PREFIX}-test-ticket: rotation failed" in deployed.alerts()
