"""Alerts to the robots of DingTalk, WeCom, Feishu and Slack, each of which is played here from its own documents."""

import base64
import hmac
import json
import signal
from urllib.parse import parse_qs, urlsplit

import pytest
from rig.processes import wait_until
from rig.server import ONE_APP, Server
from rig.tap import Tap
from rig.terminal import Terminal

SECRET, TOKEN = "SEC0123+/=", "the-robots-token"
PATHS = {
    "dingtalk": f"/robot/send?access_token={TOKEN}",
    "wecom": f"/cgi-bin/webhook/send?key={TOKEN}",
    "feishu": f"/open-apis/bot/v2/hook/{TOKEN}",
    "slack": f"/services/T0/B0/{TOKEN}",
}
REFUSALS = {
    "dingtalk": (200, b'{"errcode":310000,"errmsg":"sign not match"}'),
    "wecom": (200, b'{"errcode":93000,"errmsg":"invalid webhook url"}'),
    "feishu": (200, b'{"code":19021,"msg":"sign match fail"}'),
    "slack": (403, b"invalid_token"),
}


def sign(key, message):
    return base64.b64encode(hmac.digest(key.encode(), message.encode(), "sha256")).decode()


class Robot(Tap):
    def __init__(self, kind):
        super().__init__(intercept=self._answer_as_robot)
        self.kind, self.texts, self.address = kind, [], self.url + PATHS[kind]

    def stored(self, secret=SECRET):
        if self.kind in ("dingtalk", "feishu"):
            return json.dumps({"url": self.address, "secret": secret}, indent=2)
        return self.address if secret == SECRET else self.address.replace(TOKEN, "another")

    def _answer_as_robot(self, request):
        body, query = json.loads(request.body), parse_qs(urlsplit(request.target).query)
        is_right = request.target.startswith(PATHS[self.kind])
        if self.kind == "dingtalk":
            (time,) = query.get("timestamp", [""])
            is_right &= len(time) == 13 and query["sign"] == [sign(SECRET, f"{time}\n{SECRET}")]
        elif self.kind == "feishu":
            time = body.get("timestamp", "")
            is_right &= len(time) == 10 and body["sign"] == sign(f"{time}\n{SECRET}", "")
        if not is_right:
            return REFUSALS[self.kind]
        if self.kind == "slack":
            self.texts.append(body["text"])
            return 200, b"ok"
        if self.kind == "feishu":
            self.texts.append(body["content"][body["msg_type"]])
            return 200, b'{"code":0,"msg":"success"}'
        self.texts.append(body[body["msgtype"]]["content"])
        return 200, b'{"errcode":0,"errmsg":"ok"}'


@pytest.fixture(params=PATHS)
def robot(request, site):
    robot = site.enter_context(Robot(request.param))
    site.configure(**ONE_APP, alerts={"kind": robot.kind}).provision()
    site.cli("keys", "set", "alert", stdin=f"{robot.stored()}\r\n".encode("utf-16"))
    return robot


def test_an_alert_arrives_and_a_refusal_is_a_failure(site, robot):
    done = site.cli("--verbose", "keys", "rotate", "saml-partner", "--force")
    (text,) = robot.texts
    assert ("fedbridge metadata partner --next" in text, site.url in text) == (True, True)
    assert "it was sent" in site.cli("check", "--test-alert", check=False).stdout

    site.cli("keys", "set", "alert", stdin=robot.stored("wrong"))
    refused = site.cli("--verbose", "check", "--test-alert", check=False)
    assert (refused.returncode, "it was sent" in refused.stdout, len(robot.texts)) == (1, False, 2)
    assert TOKEN not in done.stdout + done.stderr + refused.stdout + refused.stderr


def test_a_strangers_words_mention_nobody_and_fit(site, robot):
    server = Server(site)
    for words in ("<!channel><at user_id=all>[x](y)", "/".join(["长" * 80] * 12)):
        site.configure(**ONE_APP, pages={"logo": words})
        robot.texts.clear()
        server.child.send_signal(signal.SIGHUP)
        (text,) = wait_until(lambda: robot.texts, "the alert")
        assert (words[2:9] in text, len(text.encode()) <= 2048) == (True, True)
        assert robot.kind == "dingtalk" or "<" not in text


@pytest.mark.parametrize("robot", ["dingtalk", "wecom", "feishu"], indirect=True)
def test_a_robot_given_as_a_webhook_is_a_failure_and_is_named(site, robot):
    robot.intercept = lambda _: REFUSALS[robot.kind]
    site.configure(**ONE_APP, alerts={"kind": "webhook", "url": robot.address})
    done = site.cli("check", "--test-alert", check=False)
    assert (done.returncode, "it was sent" in done.stdout, f'kind = "{robot.kind}"' in done.stdout) == (1, False, True)


@pytest.mark.parametrize("robot", ["wecom"], indirect=True)
def test_what_is_no_robot_of_this_product_is_not_stored(site, robot):
    with_secret = json.dumps({"url": robot.address, "secret": SECRET})
    for given in (TOKEN * 2, f"http://robot.test/{TOKEN}", robot.url + PATHS["dingtalk"], with_secret):
        done = site.cli("keys", "set", "alert", stdin=given, check=False)
        assert (done.returncode, TOKEN in done.stderr) == (1, False)
    assert site.cli("keys", "set", "alert", "--generate", check=False).returncode == 1
    site.configure(**ONE_APP, alerts={"kind": "wecom", "url": robot.address})
    assert "keys set alert" in site.cli("keys", "status", check=False).stderr


def test_init_asks_a_servers_operator_for_a_robot(site):
    robot = site.enter_context(Robot("dingtalk"))
    flags = ["--cloud=local", "--profile=meeting", f"--public-url={site.url}", f"--issuer={site.shop_url}"]
    flags += ["--app-id=a1", "--groups=staff", "--site=china", f"--huawei-url={site.api_url}", "--keys"]
    with Terminal("init", *flags, cwd=site.folder) as terminal:
        terminal.answer("for alerts", "DingTalk")
        terminal.answer("Make a secret", "")
        terminal.answer("Store the appKey", "n")
        terminal.answer("Store the robot's URL", "")
        for question, reply in (("URL (not shown)", robot.address), ("signing", SECRET)):
            terminal.expect(question)
            terminal.wait_for_no_echo()
            terminal.press(f"{reply}\n")
        assert terminal.finish() == 0
    site.cli("check", "--test-alert", check=False)
    assert len(robot.texts) == 1
