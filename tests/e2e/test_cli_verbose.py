"""`--verbose` shows each outside call, and nothing that is secret."""

import json
import re
from urllib.parse import urlsplit

from rig.processes import fedbridge
from rig.secret_stores import SecretsManager
from rig.tap import Tap


def calls(done):
    return re.findall(r"^call: (\w+) ([^/ ]+)(\S*): (.+?), \d+ ms(?:, request (\S+))?$", done.stderr, re.M)


def test_each_call_to_huawei_has_a_line_without_its_query_or_keys(site):
    tap = site.enter_context(Tap(site.ports["huawei"]))
    site.configure(huawei={"iam_url": tap.url}).provision()
    assert calls(site.cli("check", check=False)) == []
    tap.exchanges.clear()
    done = site.cli("check", "--verbose", check=False)
    host = urlsplit(tap.url).netloc
    shown = sorted((method, path, status) for method, place, path, status, _ in calls(done) if place == host)
    made = [(sent.method, urlsplit(sent.target).path, str(status)) for sent, status, _ in tap.exchanges]
    assert shown == sorted(made)
    assert any("?" in sent.target for sent, *_ in tap.exchanges)
    for secret in ("?", site.broker_key["secret"], site.meeting_app["app_key"], site.handoff):
        assert secret not in done.stderr


def test_a_line_has_the_other_sides_request_id(site, moto):
    store = site.enter_context(SecretsManager(site, moto))
    store.tap.intercept = lambda _: (403, b"{}", ("x-amzn-requestid", "7f3a-19"))
    site.configure(secrets=store.settings)
    done = site.cli("--verbose", "keys", "status", "--json", check=False)
    assert {call[3:] for call in calls(done)} == {("403", "7f3a-19")}
    assert json.loads(done.stdout)["secrets"]


def test_the_path_of_an_alert_url_is_a_credential(site):
    robot = site.enter_context(Tap(intercept=lambda _: (200, b"{}")))
    site.configure(alerts={"kind": "webhook", "url": f"{robot.url}/hook/k3y?token=t0ken"}).provision()
    site.cli("keys", "set", "alert", stdin="a" * 32)
    done = site.cli("check", "--test-alert", "--verbose", check=False)
    assert len(robot.take()) == 1
    assert [call[3] for call in calls(done) if call[1] == urlsplit(robot.url).netloc] == ["200"]
    assert ("k3y" in done.stderr, "t0ken" in done.stderr) == (False, False)


def test_a_call_that_fails_has_a_line_too():
    done = fedbridge("check", "--url", "http://127.0.0.1:9", "--verbose", check=False)
    assert [call[:3] for call in calls(done)] == [("GET", "127.0.0.1:9", "/saml/post")]


def test_the_demo_also_prints_its_audit_log():
    done = fedbridge("demo", "--check", "--verbose")
    assert "grant" in [json.loads(line)["event"] for line in done.stdout.splitlines() if line.startswith("{")]
    assert calls(done)
