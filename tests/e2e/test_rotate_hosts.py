"""The real `rotate` binary, woken by each cloud's timer, with its alerts."""

import hashlib
import hmac
import json
import uuid

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from rig.gateway import event_for, start_function
from rig.processes import corpus
from rig.runtime_api import InvocationError, agency_headers
from rig.secret_stores import Csms, Files, SecretsManager
from rig.tap import Tap
from rig.tls import certificate, certificate_pem, key_pem
from rig.vendors import aws_authorization

TIMERS = {
    "lambda": {"version": "0", "source": "aws.events", "detail-type": "Scheduled Event", "detail": {}},
    "functiongraph": {"version": "v1.0", "trigger_type": "TIMER", "trigger_name": "daily", "user_event": ""},
}


def prepare(site, store, alerts):
    """A ticket key past its life, and a certificate with a month left."""
    site.enter_context(store)
    site.variables = store.variables
    site.configure(secrets=store.settings, alerts=alerts, apps={"staff": None}, meeting=None, broker=None)
    key = rsa.generate_private_key(65537, 2048)
    site.cli("keys", "import", "partner", stdin=key_pem(key) + certificate_pem(certificate(key, "Ending", days=30)))
    site.cli("keys", "init")
    site.cli("keys", "set", "handoff", stdin=site.handoff)
    keys = [key | {"since": "2020-01-01T00:00:00Z"} for key in store.ring("ticket")["keys"]]
    store.write("ticket", json.dumps({"version": 1, "keys": keys}))


def outcomes(answer):
    return [(step["secret"], step["outcome"]) for step in answer["steps"]]


def run_twice(function, store):
    """The first run takes the due steps. A repeated event, as both timers may send, does nothing."""
    expected = [("ticket", "done"), ("saml-partner", "done"), ("saml-partner", "action_needed")]
    assert outcomes(function.invoke(TIMERS[function.cloud])) == expected
    assert outcomes(function.invoke(TIMERS[function.cloud])) == []
    for name in ("ticket", "saml-partner"):
        assert [key["state"] for key in store.ring(name)["keys"]] == ["current", "next"]


def assert_asks_for_the_upload(site, store, message):
    assert "fedbridge keys confirm saml-partner" in message
    assert site.cli("metadata", "partner", "--next").stdout.strip() in message
    for key in store.ring("saml-partner")["keys"]:
        assert key["material"]["rsa"]["private_key"][-40:] not in message


def test_on_lambda_it_turns_keys_in_secrets_manager_and_alerts_by_sns(site, moto):
    sns, sqs, name = moto.client("sns"), moto.client("sqs"), uuid.uuid4().hex
    topic, queue = sns.create_topic(Name=name)["TopicArn"], sqs.create_queue(QueueName=name)["QueueUrl"]
    sns.subscribe(TopicArn=topic, Protocol="sqs", Endpoint=topic.replace(":sns:", ":sqs:"))
    store, tap = SecretsManager(site, moto), site.enter_context(Tap(moto.port))
    prepare(site, store, {"kind": "sns", "topic": topic, "endpoint": tap.url})
    run_twice(start_function(site, "rotate", "lambda", timeout=120), store)

    [message] = sqs.receive_message(QueueUrl=queue, MaxNumberOfMessages=10)["Messages"]
    alert = json.loads(message["Body"])
    assert alert["Subject"] == f"{store.prefix}-saml-partner: action needed"
    assert_asks_for_the_upload(site, store, alert["Message"])
    [publish] = tap.requests
    assert publish.headers["authorization"] == aws_authorization(publish, "testing", "testing", "sns", "us-east-1")


@pytest.mark.parametrize("form", ["triple", "token"])
def test_on_functiongraph_it_turns_keys_in_csms_and_alerts_by_smn(site, form):
    store, key = Csms(site), site.huawei("function-credentials")
    topic = f"urn:smn:cn-north-4:{key['project_id']}:alerts"
    prepare(site, store, {"kind": "smn", "topic": topic, "endpoint": site.api_url})
    headers = agency_headers(key) if form == "triple" else {"X-Cff-Auth-Token": key["token"]}
    variables = dict.fromkeys(store.variables) | {"RUNTIME_PROJECT_ID": key["project_id"]}
    run_twice(start_function(site, "rotate", "functiongraph", headers=headers, timeout=120, **variables), store)

    [alert] = site.huawei("messages")
    assert (alert["topic_urn"], alert["subject"]) == (topic, f"{store.prefix}-saml-partner: action needed")
    assert_asks_for_the_upload(site, store, alert["message"])


@pytest.mark.parametrize("cloud", TIMERS)
def test_a_webhook_alert_is_signed_and_is_sent_again_until_it_arrives(site, cloud):
    store, secret = Files(site), "the receiver's own secret"
    receiver = site.enter_context(Tap(intercept=lambda _: (500, b"")))
    prepare(site, store, {"kind": "webhook", "url": f"{receiver.url}/alerts"})
    site.cli("keys", "set", "alert", stdin=secret)
    function = start_function(site, "rotate", cloud, timeout=120)
    with pytest.raises(InvocationError, match="saml-partner"):
        function.invoke(TIMERS[cloud])
    assert len({request.headers["fedbridge-id"] for request in receiver.take()}) == 1

    receiver.intercept = lambda _: (200, b"")
    assert outcomes(function.invoke(TIMERS[cloud])) == [("saml-partner", "action_needed")]
    [(_, target, headers, body)] = receiver.take()
    signed = f"{headers['fedbridge-id']}.{headers['fedbridge-timestamp']}.".encode() + body
    assert headers["fedbridge-signature"] == "v1=" + hmac.new(secret.encode(), signed, hashlib.sha256).hexdigest()
    alert = json.loads(body)
    assert (target, alert["secret"], alert["kind"]) == ("/alerts", "saml-partner", "action_needed")
    assert_asks_for_the_upload(site, store, alert["message"] + alert["metadata"])


@pytest.mark.parametrize(("cloud", "shape"), [("lambda", "http-v2"), ("functiongraph", "apig")])
def test_only_a_timer_wakes_it_and_one_broken_key_stops_no_other(site, cloud, shape):
    store = Files(site)
    prepare(site, store, None)
    before, function = store.read("ticket"), start_function(site, "rotate", cloud, timeout=120)
    for event in (b"not JSON", [], event_for(shape, "GET", "/", [])):
        with pytest.raises(InvocationError):
            function.invoke(event)
    assert store.read("ticket") == before

    store.write("ticket", "damaged")
    with pytest.raises(InvocationError, match="ticket") as failure:
        function.invoke(TIMERS[cloud])
    assert "saml-partner" not in str(failure.value)
    assert (store.read("ticket"), len(store.ring("saml-partner")["keys"])) == ("damaged", 2)


def test_the_sample_timer_events_wake_it(site):
    samples = {
        "lambda": [corpus("aws", "eventbridge-schedule.json")],
        "functiongraph": [corpus("functiongraph", name) for name in ("timer_event.json", "timer_event_txt.json")],
    }
    store = Files(site)
    prepare(site, store, None)
    due = store.read("ticket")
    for cloud, paths in samples.items():
        function = start_function(site, "rotate", cloud, timeout=120)
        for path in paths:
            store.write("ticket", due)
            assert ("ticket", "done") in outcomes(function.invoke(path.read_bytes()))
