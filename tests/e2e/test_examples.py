"""Each program in examples/ plays its part against the real functions."""

import json
import secrets
import sqlite3
import subprocess
import sys
from contextlib import closing
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from rig.agent import Agent, form_of
from rig.contract import ROOT
from rig.processes import Process, environment, free_port, wait_until
from rig.service_provider import ServiceProvider
from rig.site import ACCOUNT_ID, Site
from rig.trial import Trial

EXAMPLES = ROOT / "examples"
HANDOFFS = {
    "python": [sys.executable, EXAMPLES / "python/handoff.py"],
    "node": ["node", EXAMPLES / "node/handoff.mjs"],
    "java": ["java", EXAMPLES / "java/Handoff.java"],
}
LANGUAGES = [name if name == "python" else pytest.param(name, marks=pytest.mark.slow) for name in HANDOFFS]


@pytest.fixture(scope="module")
def wiki():
    return ServiceProvider("https://wiki.test")


@pytest.fixture(scope="module", params=LANGUAGES)
def world(request, tmp_path_factory, wiki):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with Site(tmp_path_factory.mktemp(request.param)) as site:
        (site.folder / "wiki.xml").write_text(wiki.metadata())
        login = {"url": f"{url}/sso", "logout_url": f"{url}/sso/logout", "issuer": url}
        apps = {"staff": None, "wiki": {"profile": "generic", "metadata": "wiki.xml", "groups": ["staff"]}}
        site.configure(login=login, apps=apps).provision().serve()
        variables = {"FEDBRIDGE_URL": site.url, "HANDOFF_SECRET": site.handoff, "PORT": port}
        site.ports["try"] = free_port()
        variables["TRY_URL"] = f"http://127.0.0.1:{site.ports['try']}/saml/post"
        site.enter_context(Process(HANDOFFS[request.param], port, **variables))
        yield site, url


def signed_in(site, user="alice"):
    agent = Agent()
    page = agent.sign_in(f"{site.url}/saml/partner/start", user)
    assert (page.status_code, page.url) == (200, f"{site.huawei_url}/console/"), page.text
    return agent


@pytest.mark.parametrize("user", ["alice", '张伟 "<&>" \\ 😀'])
def test_a_customer_signs_in(world, user):
    site, _ = world
    signed_in(site, user)
    assert site.huawei("sign-ins")[-1]["attributes"]["xUserId"] == [user]


def test_it_passes_a_trial(world):
    site, _ = world
    with Trial(site.folder, port=site.ports["try"]) as trial:
        Agent().sign_in(trial.url)
        assert trial.report()["ok"]


def test_prompt_is_honoured(world, wiki):
    site, _ = world
    client = wiki.trusting(site.cli("metadata", "wiki").stdout)
    assert form_of(Agent().get(client.login(is_passive=True)))[1]["error"] == "login_required"
    agent = signed_in(site)
    assert "token" in form_of(agent.get(client.login(is_passive=True)))[1]
    site.huawei("switches", force_authn=True)
    try:
        assert agent.sign_in(f"{site.url}/saml/partner/start", "bob").url == f"{site.huawei_url}/console/"
    finally:
        site.huawei("switches", force_authn=False)
    assert site.huawei("sign-ins")[-1]["user"] == "bob"


def test_logout_ends_the_session(world, wiki):
    site, example = world
    agent, metadata = signed_in(site), site.cli("metadata", "wiki").stdout
    assert agent.post(f"{example}/token?scope=meeting").status_code == 200
    url = wiki.trusting(metadata).logout("back", "someone")
    while not url.startswith(wiki.slo):
        url = agent.get(url, allow_redirects=False).headers["location"]
    client = wiki.trusting(metadata, at=wiki.slo, query=dict(parse_qsl(urlsplit(url).query)))
    client.process_slo()
    assert client.get_errors() == []
    assert agent.post(f"{example}/token?scope=meeting").status_code == 401


def test_a_bearer_token_opens_its_own_scope(world):
    site, example = world
    agent = signed_in(site)

    def ask(scope):
        token = agent.post(f"{example}/token?scope={scope}").json()["token"]
        return Agent().post(f"{site.url}/meeting/signature", headers={"Authorization": f"Bearer {token}"})

    assert ask("meeting").json()["userId"] == "alice"
    assert ask("console").status_code == 403
    assert agent.post(f"{example}/token?scope=meeting+console").status_code == 400


@pytest.mark.parametrize(("path", "status"), [("/sso", 200), ("/sso/logout", 303)])
def test_only_a_listed_return_to_is_answered(world, path, status):
    site, example = world
    agent = signed_in(site)
    for ending, expected in (("/more", 400), ("?", 400), ("", status)):
        query = urlencode({"return_to": f"{site.url}/saml/post{ending}", "state": '"><b>', "nonce": "n"})
        response = agent.get(f"{example}{path}?{query}", allow_redirects=False)
        assert response.status_code == expected
        assert "<b>" not in response.text


class Binding:
    """The bind webhook behind fedbridge, with the simulator as Huawei."""

    def __init__(self, site):
        port, secret = free_port(), secrets.token_hex(32)
        self.site, self.url, self.database = site, f"http://127.0.0.1:{port}/", site.folder / "notices.sqlite"
        site.configure(apps={"staff": None, "partner": {"bind_url": self.url, "customers": True}}).provision()
        site.cli("keys", "set", "webhook", stdin=secret)
        metadata, bind = site.cli("metadata", "partner").stdout, f"{site.url}/saml/partner/bind"
        site.huawei(
            "partner", account_type="ZXT", metadata=metadata, notification_url=bind, bp_ids=["bp-1", "reseller"]
        )
        site.serve()
        self.variables = {"FEDBRIDGE_URL": site.url, "HANDOFF_SECRET": site.handoff, "SITE_URL": site.shop_url}
        variables = self.variables | {
            "WEBHOOK_SECRET": secret,
            "DATABASE": self.database,
            "RETRY_SECONDS": 0.2,
            "PORT": port,
            "RESELLERS": '{"resold": "reseller"}',
        }
        command = [sys.executable, EXAMPLES / "python/bind_webhook.py"]
        self.webhook = site.enter_context(Process(command, port, **variables))

    def notice(self, user):
        """The form that Huawei has a new customer's browser post."""
        self.site.add_user(user, account_name=user, bp_id="reseller" if user == "resold" else None)
        agent = Agent()
        page = agent.get(f"{self.site.url}/saml/partner/start?first_login=true")
        for _ in ("shop", "fedbridge", "Huawei"):
            action, fields = form_of(page)
            page = agent.post(action, data=fields | ({"user": user} if "nonce" in fields else {}))
        return form_of(page)

    def deliver(self, notice):
        action, fields = notice
        page = Agent().post(action, data=fields)
        assert page.status_code == 200, page.text
        return page

    def links(self, user):
        return [line for line in self.webhook.log() if line["linked"] == user]

    def rows(self, user):
        with closing(sqlite3.connect(self.database)) as database:
            return database.execute("SELECT confirmed FROM notices WHERE user_id = ?", [user]).fetchall()


@pytest.fixture(scope="module")
def binding(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("bind")) as site:
        yield Binding(site)


def test_a_resellers_customer_is_confirmed_under_that_reseller(binding):
    binding.deliver(binding.notice("resold"))
    wait_until(lambda: binding.links("resold"), "the notice to be confirmed")


@pytest.mark.parametrize("reading", ["base64", "parameter", "json"])
def test_a_bind_notice_is_confirmed_and_a_repeat_is_dropped(binding, reading):
    binding.site.huawei("switches", bind_signs=reading)
    user = f"customer-{reading}"
    notice = binding.notice(user)
    assert user in binding.deliver(notice).text
    wait_until(lambda: binding.rows(user) == [(1,)], "the notice to be confirmed")
    binding.deliver(notice)
    assert binding.rows(user) == [(1,)]
    (account,) = (own for own in binding.site.huawei("customers") if own["xaccount_id"] == user)
    assert [link["domain_id"] for link in binding.links(user)] == [account["customer_id"]]


def test_an_account_is_created_once_with_no_huawei_key(binding):
    command = [sys.executable, EXAMPLES / "python/customers.py", "partner", "王 10042"]
    first, second = (json.loads(subprocess.check_output(command, env=environment(**binding.variables))) for _ in "12")
    assert (first["created"], second) == (True, first | {"created": False})


def test_a_notice_links_nobody_until_huawei_confirms_it(binding):
    site, path = binding.site, "/v2/partners/sub-customers/query"
    notice = binding.notice("patient")
    site.huawei("clear-logs")
    site.huawei("fault", kind="status", status=200, path=path, body=json.dumps({"count": 0, "customer_infos": []}))
    binding.deliver(notice)
    wait_until(lambda: site.huawei("calls").get(f"POST {path}", 0) >= 2, "a second question to Huawei")
    assert binding.links("patient") == []
    site.huawei("clear-faults")
    wait_until(lambda: binding.links("patient"), "the link")


def test_the_webhook_refuses_an_unsigned_notice(binding):
    notice = {"id": "1", "user_id": "stranger", "domain_id": ACCOUNT_ID}
    assert Agent().post(binding.url, json=notice).status_code == 401
    assert binding.rows("stranger") == []
