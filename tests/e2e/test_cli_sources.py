"""`init`, `try`, `check` and the other commands, with a chat product and with several sources."""

import json
import tomllib

import pytest
from rig.agent import Agent
from rig.chat import APPS, GROUPS, SECRET
from rig.processes import fedbridge
from rig.site import ACCOUNT_ID
from rig.trial import Trial, failures, play_the_site

KINDS = pytest.mark.parametrize("kind", APPS)


def checks(site, *flags, **variables):
    done = site.cli("check", "--json", *flags, check=False, **variables)
    return {check["name"]: check for check in json.loads(done.stdout)["checks"]}


def flags_of(kind):
    return ["--client-id", APPS[kind]["client_id"], "--organization", APPS[kind]["organization"]]


@KINDS
def test_init_adds_a_source_that_then_signs_in(site, chat, kind):
    before = site.configure().provision().config.read_text()
    adding = ["init", "--yes", "--source", kind, *flags_of(kind), "--source-groups", "staff=*", "--label", "聊天"]
    steps = site.cli(*adding).stdout
    assert f"fedbridge keys set login-{kind}" in steps
    assert f"fedbridge try --source {kind}" in steps
    assert f"{site.url}/saml/post {site.url}/federation/callback" in steps
    after = site.config.read_text()
    assert after.startswith(before.rstrip())
    assert "overwrites nothing" in site.cli(*adding, check=False).stderr
    assert site.config.read_text() == after

    site.config.write_text(f'{after}endpoint = "{chat.url}"\n')
    site.cli("keys", "set", f"login-{kind}", stdin=f"{SECRET}\r\n")
    site.serve()
    assert "聊天" in Agent().get(f"{site.url}/saml/staff/start").text
    assert Agent().sign_in(f"{site.url}/saml/staff/start?source={kind}", "wang").url.startswith(site.huawei_url)
    assert site.huawei("sign-ins")[-1]["attributes"]["Groups"] == ["staff"]
    found = checks(site, "--url", site.url)
    assert [name for name, check in found.items() if check["status"] == "fail"] == []
    assert found[f"sources.{kind}"]["detail"].startswith(f"it leads to {chat.url}")


@KINDS
def test_init_starts_with_a_chat_product(tmp_path, kind):
    start = ["init", "--yes", "--profile", "broker", "--account-id", ACCOUNT_ID, "--agencies", "ops=sre"]
    start += ["--kind", kind, *flags_of(kind)]
    for more, words in (([], "--source-groups is needed"), (["--source-groups", "sre=研发部"], "department:ID")):
        assert words in fedbridge(*start, *more, cwd=tmp_path, check=False).stderr
    assert "fedbridge keys set login\n" in fedbridge(*start, "--source-groups", "sre=department:7", cwd=tmp_path).stdout
    fedbridge("init", "--yes", "--profile=meeting", "--app-id=a1", "--groups=*", "--issuer=shop", cwd=tmp_path)
    settings = tomllib.loads((tmp_path / "fedbridge.toml").read_text())
    assert (settings["login"]["groups"], settings["bearer"]) == ({"sre": ["department:7"]}, {"issuer": "shop"})
    fedbridge("check", "--settings-only", "--strict", cwd=tmp_path)


@pytest.mark.parametrize(("rule", "is_noted"), [({}, False), ({"require_acr": ["mfa"]}, True)])
def test_check_says_when_no_source_can_meet_a_rule(site, chat, rule, is_noted):
    login = {"url": None, "issuer": None, "logout_url": None} | chat.table("feishu")
    access = {"admin": {"groups": ["staff"], "agencies": ["admin"]} | rule}
    site.configure(login=login, apps=None, meeting=None, broker={"agencies": {}}, access=access)
    found = json.loads(site.cli("check", "--settings-only", "--json").stdout)["checks"]
    assert any((check["name"], check["status"]) == ("access.admin", "note") for check in found) == is_noted


def test_init_corrects_a_discovery_url_and_keeps_two_providers_apart(tmp_path):
    def provider(host):
        return ["--oidc-issuer", f"https://{host}/realms/a/.well-known/openid-configuration", "--client-id", "fb"]

    start = ["--profile=broker", "--account-id", ACCOUNT_ID, "--agencies=ops=sre"]
    fedbridge("init", "--yes", *start, *provider("id.example"), cwd=tmp_path)
    fedbridge("check", "--settings-only", "--strict", cwd=tmp_path)
    more = ["init", "--yes", "--source=guests", "--source-groups=sre=admins", *provider("other.example")]
    assert "/federation/callback?source=guests" in fedbridge(*more, cwd=tmp_path).stdout
    assert tomllib.loads((tmp_path / "fedbridge.toml").read_text())["login"]["issuer"] == "https://id.example/realms/a"
    fedbridge("check", "--settings-only", "--strict", cwd=tmp_path)
    shared = {"FEDBRIDGE_SOURCES__GUESTS__OWN_REDIRECT_URI": "false", "check": False}
    assert fedbridge("check", "--settings-only", "--strict", cwd=tmp_path, **shared).returncode == 1


@KINDS
def test_try_shows_the_ids_to_paste_before_anything_admits_the_user(site, chat, kind):
    table = chat.table(kind) | {"groups": {"nobody-names-this": ["department:0"]}}
    site.configure(sources={"chat": table}).cli("keys", "set", "login-chat", stdin=SECRET)
    with Trial(site.folder, "--source", "chat") as trial:
        Agent().sign_in(trial.url, "wang")
        report = trial.report()
    shown = {claim["name"]: claim["value"] for claim in report["claims"]}
    assert failures(report) == {}
    assert tomllib.loads(f"sre = {shown['groups']}") == {"sre": GROUPS[kind]}
    with Trial(site.folder, "--source", "chat") as trial:
        Agent().sign_in(trial.url, "zhao")
        assert any("the user " in detail for detail in failures(trial.report()).values())


def test_try_and_check_show_feishus_tenant_key(site, chat):
    chat.join(site, "feishu")
    wrong = {"FEDBRIDGE_SOURCES__CHAT__ORGANIZATION": "0"}
    assert checks(site)["sources.chat.organization"]["status"] == "pass"
    found = checks(site, **wrong)["sources.chat.organization"]
    assert found["status"] == "fail"
    assert "2ed0simulated" in found["detail"]
    with Trial(site.folder, "--source", "chat", **wrong) as trial:
        Agent().sign_in(trial.url, "wang")
        assert "2ed0simulated" in failures(trial.report())["user"]


@KINDS
def test_check_proves_the_credentials_and_shows_none(site, chat, kind):
    chat.join(site, kind)
    assert {check["status"] for name, check in checks(site).items() if name.startswith("sources.chat")} == {"pass"}
    chat.control("switches", withheld=["tenant/", "getbyunionid", "getuserinfo"])
    shown = site.cli("check", "--verbose", check=False)
    tokens = [
        call["answer"].get(name) for call in chat.control("calls") for name in ("access_token", "tenant_access_token")
    ]
    assert chat.url.removeprefix("http://") in shown.stderr
    assert not any(secret in shown.stdout + shown.stderr for secret in ["0123456789", *filter(None, tokens)])
    assert {check["status"] for name, check in checks(site).items() if name.startswith("sources.chat")} != {"pass"}
    site.cli("keys", "set", "login-chat", stdin="another-value")
    found = checks(site)["sources.chat credentials"]
    assert found["status"] == "fail"
    assert "login-chat" in found["cure"]
    assert "another-value" not in found["detail"]


def test_a_second_handoff_has_a_secret_of_its_own_with_the_same_rules(site):
    guests = {"kind": "handoff", "url": f"{site.shop_url}/sso", "issuer": site.shop_url, "groups": {"staff": ["*"]}}
    site.configure(sources={"guests": guests}).provision()
    assert "32 or more" in site.cli("keys", "set", "login-guests", stdin="short", check=False).stderr
    assert "same key" in site.cli("keys", "set", "login-guests", stdin=site.handoff).stderr
    assert checks(site)["secret login-guests"]["status"] == "warn"
    made = site.cli("keys", "set", "login-guests", "--generate")
    assert "stays valid until" in made.stderr
    site.handoff = made.stdout.strip()
    with Trial(site.folder, "--source", "guests") as trial:
        play_the_site(site, trial.url)
        found = {check["name"]: check["detail"] for check in trial.report()["checks"]}
    assert (found["user"], found["the sign-in"]) == ("guests/alice", "it would be granted")

    site.configure()
    assert "login-guests" in site.cli("check", "--offline", check=False).stdout
    site.cli("keys", "revoke", "login-guests", "--yes")


def test_explain_gives_a_user_only_what_their_source_could(site, chat):
    rules = {"all": {"groups": ["*"], "agencies": ["a"]}, "sre": {"groups": ["ops-admin", "root"], "agencies": ["b"]}}
    site.configure(sources={"chat": chat.table("wecom")}, broker={"agencies": {}}, access=rules)
    for words, is_allowed in (
        ("a --user wang", True),
        ("a --user chat/wang", False),
        ("a --source chat", False),
        ("b --source chat --groups ops-admin", True),
        ("b --source chat --groups root", False),
    ):
        assert site.cli("access", "explain", *words.split(), check=False).returncode == int(not is_allowed), words


def test_the_domain_file_is_served_before_the_app_has_its_secret(site, chat):
    (site.folder / "WW_verify_Ab1.txt").write_text("Ab1")
    site.configure(sources={"chat": chat.table("wecom") | {"domain_file": "WW_verify_Ab1.txt"}}).provision().serve()
    assert checks(site, "--url", site.url)["WW_verify_Ab1.txt"]["status"] == "pass"
    assert Agent().sign_in(f"{site.url}/saml/partner/start").url.startswith(site.huawei_url)
