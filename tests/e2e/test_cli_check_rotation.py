"""What `fedbridge check` says of rotation and its alerts, with the real `rotate` behind each cloud's invocation API."""

import json
import re
import uuid
from urllib.parse import unquote

import pytest
from rig.gateway import start_function
from rig.secret_stores import Csms, SecretsManager
from rig.tap import Tap

ONE_APP = {"apps": {"staff": None}, "meeting": None, "broker": None}


def findings(site, *flags):
    checks = json.loads(site.cli("check", "--json", *flags, check=False).stdout)["checks"]
    return {check["name"]: f"{check['status']}: {check['detail']}" for check in checks}


def prepare(site, **settings):
    site.configure(**ONE_APP | settings)
    site.cli("keys", "init")
    site.cli("keys", "set", "handoff", stdin=site.handoff)


def test_on_aws_it_runs_the_function_and_learns_its_topic(site, moto):
    sns, sqs, name = moto.client("sns"), moto.client("sqs"), uuid.uuid4().hex
    topic, queue = sns.create_topic(Name=name)["TopicArn"], sqs.create_queue(QueueName=name)["QueueUrl"]
    store = site.enter_context(SecretsManager(site, moto))
    prepare(site, secrets=store.settings)
    from_template = {"FEDBRIDGE_ALERTS__KIND": "sns", "FEDBRIDGE_ALERTS__TOPIC": topic, "AWS_ENDPOINT_URL": moto.url}
    function = start_function(site, "rotate", "lambda", AWS_LAMBDA_FUNCTION_NAME="sso-rotate", **from_template)

    def invoke(request):
        if request.target == "/2015-03-31/functions/sso-rotate/invocations":
            return 200, json.dumps(function.invoke(json.loads(request.body))).encode()
        return "/functions/" in request.target and (404, b"{}", ("x-amzn-errortype", "ResourceNotFoundException"))

    store.tap.intercept = invoke
    found = findings(site, "--run-rotate")
    assert found["a run of rotate"].startswith("fail")
    assert "fedbridge-rotate" in found["a run of rotate"]
    assert found["rotation"].startswith("note")
    found = findings(site, "--run-rotate", "--rotate-function=sso-rotate")
    assert re.match(r"pass: .*20\d\d-\d\d-\d\dT", found["rotation"])
    assert (found["alerts"][:4], topic in found["alerts"]) == ("warn", True)

    sns.subscribe(TopicArn=topic, Protocol="sqs", Endpoint=topic.replace(":sns:", ":sqs:"))
    found = findings(site, "--test-alert")
    assert (found["test alert"][:4], found["alerts"][:4], topic in found["alerts"]) == ("pass", "pass", True)
    assert re.findall(r"\d+", found["alerts"].replace(topic, "")) == ["1"]
    [message] = sqs.receive_message(QueueUrl=queue, MaxNumberOfMessages=10)["Messages"]
    assert json.loads(message["Body"])["Subject"] == f"{store.prefix}-rotation: test alert"


@pytest.mark.parametrize(("status", "verdict"), [(0, "warn"), (1, "pass")])
def test_on_functiongraph_too(site, status, verdict):
    store = site.enter_context(Csms(site))
    site.variables = store.variables
    topic = f"urn:smn:cn-north-4:{store.variables['HUAWEICLOUD_SDK_PROJECT_ID']}:alerts"
    prepare(site, secrets=store.settings | {"region": "cn-north-4"})
    alerts = {"KIND": "smn", "TOPIC": topic, "ENDPOINT": site.api_url}
    from_module = {f"FEDBRIDGE_ALERTS__{name}": value for name, value in alerts.items()}
    function = start_function(site, "rotate", "functiongraph", RUNTIME_FUNC_NAME="fedbridge-rotate", **from_module)

    def answer(request):
        if unquote(request.target).endswith(":function:default:fedbridge-rotate:latest/invocations"):
            return 200, json.dumps({"result": json.dumps(function.invoke(json.loads(request.body)))}).encode()
        listing = {"subscriptions": [{"status": status}]}
        return request.target.endswith("/subscriptions") and (200, json.dumps(listing).encode())

    site.variables |= {"FEDBRIDGE_SECRETS__ENDPOINT": site.enter_context(Tap(site.ports["huawei"], answer)).url}
    found = findings(site, "--run-rotate", "--test-alert")
    assert [found[name][:4] for name in ("rotation", "test alert", "alerts")] == ["pass", "pass", verdict]
    assert [message["subject"] for message in site.huawei("messages")] == [f"{store.prefix}-rotation: test alert"]


def test_with_serve_it_sends_the_alert_itself_and_sees_a_schedule_that_has_stopped(site):
    prepare(site)
    assert re.match(r"fail: .*\[alerts]", findings(site, "--test-alert")["test alert"])
    receiver = site.enter_context(Tap(intercept=lambda _: (200, b"")))
    prepare(site, alerts={"kind": "webhook", "url": receiver.url})
    site.cli("keys", "set", "alert", stdin="the receiver's own secret")
    site.cli("keys", "rotate")
    found = findings(site, "--test-alert")
    assert [found["test alert"][:4], found["rotation"][:4]] == ["pass", "pass"]
    assert [json.loads(request.body)["kind"] for request in receiver.requests] == ["test"]

    record = site.folder / "secrets/fedbridge-rotation.json"
    record.write_text(re.sub(r"20\d\d-[\dT:-]+Z", "2020-01-01T00:00:00Z", record.read_text()))
    assert re.match("warn: .*2020-01-01T00:00:00Z", findings(site)["rotation"])
