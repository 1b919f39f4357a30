"""The chat products' own SDKs, and Logto's connectors, judge our calls and the simulator's answers."""

import base64
import hashlib
import json
import re
import subprocess
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from programs import installed
from rig.agent import Agent
from rig.chat import APPS, SECRET, Chat
from rig.processes import environment

HERE = Path(__file__).parent
VERIFIER = "v" * 43


@pytest.fixture
def chat():
    with Chat() as chat:
        yield chat


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), env=environment(), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def calls(chat):
    """Since the last look, by path. What is random in each is blanked."""
    found = {}
    for call in chat.control("calls"):
        sent = {part: call[part] for part in ("method", "query", "token", "body")}
        # An SDK sends `{}` with a GET.
        text = json.dumps(sent | {"body": call["body"] or None}, sort_keys=True)
        found[call["path"]] = re.sub(r'(?<="code_verifier": ")[\w-]{43}|[0-9a-f]{32}', "…", text)
    return found


def ours(site, chat, kind):
    """The address of the product's page, and the calls of one sign-in and one `check`."""
    chat.join(site, kind).serve().cli("check", check=False)
    link = f"{site.url}/saml/staff/start?source=chat"
    assert Agent().sign_in(link, "wang").url.startswith(site.huawei_url)
    return Agent().get(link, allow_redirects=False).headers["location"], calls(chat)


def query_of(url):
    return dict(parse_qsl(urlsplit(url).query))


def replay(chat, kind, page):
    challenge = base64.urlsafe_b64encode(hashlib.sha256(VERIFIER.encode()).digest()).decode().rstrip("=")
    query = query_of(page) | ({"code_challenge": challenge} if kind == "feishu" else {})
    back = Agent().post(f"{page.split('?')[0]}?{urlencode(query)}", data={"user": "wang"}, allow_redirects=False)
    given = APPS[kind] | {"url": chat.url, "secret": SECRET, "redirect_uri": query["redirect_uri"]}
    given |= {"code": query_of(back.headers["location"])["code"], "verifier": VERIFIER}
    return run(installed("chat-sdks") / "bin/python", HERE / "chat_sdks/replay.py", kind, input=json.dumps(given))


def test_feishus_sdk_sends_each_of_our_calls_and_reads_the_answers(site, chat):
    chat.control("switches", only_v3=True)
    page, sent = ours(site, chat, "feishu")
    read = replay(chat, "feishu", page)
    assert read == ["on_wang", "2ed0simulated", "2ed0simulated", True, "wang@corp.example", ["od-7", "g77"], False]
    assert calls(chat) == sent
    assert len(sent) == 6


def test_dingtalks_sdk_sends_each_of_our_calls_that_it_has(site, chat):
    chat.control("switches", strict_token_call=True)
    page, sent = ours(site, chat, "dingtalk")
    assert replay(chat, "dingtalk", page) == ["unwang", "ding0simulated", 7200, True]
    assert calls(chat) == {path: call for path, call in sent.items() if not path.startswith("/topapi/")}


@pytest.mark.parametrize(
    ("kind", "connector", "settings", "known_as", "same_calls"),
    [
        ("wecom", "wecom", {"corpId": "organization", "agentId": "client_id", "appSecret": ""}, "WANG", 3),
        ("dingtalk", "dingtalk-web", {"clientId": "client_id", "clientSecret": ""}, "unwang", 2),
        # It uses Feishu's older calls.
        ("feishu", "feishu-web", {"appId": "client_id", "appSecret": ""}, "ou_wang", 0),
    ],
)
def test_logto_signs_in_at_the_simulator(site, chat, kind, connector, settings, known_as, same_calls):
    _, sent = ours(site, chat, kind)
    settings = json.dumps({name: APPS[kind].get(key, SECRET) for name, key in settings.items()})
    found = run("node", HERE / "logto/sign_in.mjs", installed("logto"), connector, settings, chat.port, "wang")
    assert found["id"] == known_as
    assert sum(sent.get(path) == call for path, call in calls(chat).items()) == same_calls
