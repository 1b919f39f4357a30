"""`fedbridge check`: a sound setup passes, and each single fault is found and given a cure."""

import json
import re
import shutil
import time
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from rig import wiki
from rig.agent import Agent
from rig.processes import BIN, Process, fedbridge, free_port
from rig.site import Site, merged, toml
from rig.tls import certificate, certificate_pem, key_pem, running

CLOSED = "127.0.0.1:9"


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("check")) as site:
        yield site.configure().provision().serve()


class Operator:
    """A copy of the sound setup, to be spoilt in one way."""

    def __init__(self, site, folder):
        self.site, self.folder = site, shutil.copytree(site.folder, folder / "copy")

    def change(self, **changes):
        (self.folder / "fedbridge.toml").write_text(toml(merged(self.site.settings, changes)))

    def cli(self, *arguments, **options):
        return fedbridge(*arguments, cwd=self.folder, **options)

    def secret(self, name):
        return self.folder / f"secrets/fedbridge-{name}.json"

    def findings(self, *flags):
        """What did not pass, by name. The exit status and `ok` must agree with it."""
        done = self.cli("check", "--json", *flags, check=False)
        report = json.loads(done.stdout)
        found = [check for check in report["checks"] if check["status"] in ("warn", "fail")]
        has_failed = any(check["status"] == "fail" for check in found)
        assert (done.returncode, report["ok"]) == (int(has_failed), not has_failed)
        assert all(check["cure"] for check in found)
        return {check["name"]: "{status}: {detail}; {cure}".format(**check) for check in found}

    def named(self, status, *flags):
        """The checks with this status. None may fail."""
        checks = json.loads(self.cli("check", "--json", *flags).stdout)["checks"]
        return {check["name"] for check in checks if check["status"] == status}

    def finds(self, name, *words, flags=()):
        found = self.findings(*flags)
        assert found.keys() == {name}
        assert all(word in found[name] for word in words), found


@pytest.fixture
def operator(world, tmp_path):
    yield Operator(world, tmp_path)
    world.huawei("clear-faults")


def test_a_sound_setup_passes_every_check(operator):
    names = {"settings", "secret saml-partner", "broker at Huawei", "meeting at Huawei", "clock against Huawei"}
    assert names <= operator.named("pass", "--strict")
    output = operator.cli("check", "--strict").stdout
    assert all(name in output for name in names)


def test_a_misspelt_key(operator):
    operator.change(apps={"partner": {"bp_idd": "x"}})
    operator.finds("settings", "fail", "fedbridge.toml", "bp_idd", "`bp_id`")


def test_an_address_is_sent_and_nobody_said_how_far_it_is_trusted(operator):
    login = {"kind": "oidc", "url": None, "client_id": "fb", "client_auth": "none"}
    operator.change(login=login, bearer={})
    operator.finds("login.trust_email", "warn", "verified", flags=["--offline"])
    operator.change(login=login, bearer={}, apps={"partner": None}, meeting=None)
    assert operator.findings("--offline") == {}


CBC = '<EncryptionMethod Algorithm="http://www.w3.org/2001/04/xmlenc#aes256-cbc"/></KeyDescriptor>'
REQUIRED = """<AttributeConsumingService index="0">
  <RequestedAttribute Name="urn:oid:2.5.4.42" FriendlyName="givenName" isRequired="true"/>
</AttributeConsumingService></SPSSODescriptor>"""


@pytest.mark.parametrize(
    ("edits", "spoilt", "cured", "word"),
    [
        ({"</KeyDescriptor>": CBC}, {"encrypt": True}, {}, "AES-CBC"),
        ({"</SPSSODescriptor>": REQUIRED}, {}, {"attributes": {"urn:oid:2.5.4.42": "name"}}, "givenName"),
        ({}, {"attributes": {"eppn": "upn"}}, {"attributes": {"eppn": "upn"}, "scopes": ["corp.example"]}, "scopes"),
        ({'Signed="true"': 'Signed="false"', "<KeyDescriptor": '<KeyDescriptor use="encryption"'}, {}, None, "logout"),
    ],
)
def test_settings_that_do_not_fit_a_service_provider(operator, edits, spoilt, cured, word):
    edited = wiki.metadata()
    for old, new in edits.items():
        edited = edited.replace(old, new)
    file = operator.folder / "wiki-sp.xml"
    file.write_text(edited)
    operator.change(apps={"wiki": wiki.APP | spoilt})
    operator.cli("keys", "init")
    operator.finds("app wiki", "warn", word, flags=["--offline"])
    if cured is None:
        file.write_text(wiki.metadata())
    operator.change(apps={"wiki": wiki.APP | (cured or {})})
    assert operator.findings("--offline") == {}


def test_a_secret_that_others_can_read(operator):
    operator.secret("handoff").chmod(0o644)
    operator.finds("secret handoff", "warn", "0644", "chmod")


def test_oidc_users_known_by_another_claim(operator):
    login = {"kind": "oidc", "url": None, "client_id": "fb", "client_auth": "none", "trust_email": "verified"}
    operator.change(login=login, bearer={})
    assert operator.findings("--offline") == {}
    operator.change(login=login | {"claims": {"sub": "email"}}, bearer={})
    operator.finds("login.claims.sub", "warn", '"email"', flags=["--offline"])


def test_no_settings(operator):
    (operator.folder / "fedbridge.toml").unlink()
    operator.finds("settings", "fail", "fedbridge init")


@pytest.mark.parametrize(("name", "cure"), [("ticket", "keys init"), ("handoff", "keys set handoff")])
def test_a_missing_secret(operator, name, cure):
    operator.secret(name).unlink()
    operator.finds(f"secret {name}", "fail", "missing", cure)
    assert f"fedbridge {cure}" in operator.cli("check", "--offline", check=False).stdout


def test_a_damaged_secret(operator):
    operator.secret("handoff").write_text(operator.secret("handoff").read_text()[:-20])
    operator.finds("secret handoff", "fail")
    assert operator.site.handoff[:20] not in operator.cli("check", check=False).stdout


def test_a_key_that_does_not_match_its_certificate(operator):
    ours, other = (json.loads(operator.secret(f"saml-{app}").read_text()) for app in ("partner", "staff"))
    ours["keys"][0]["material"]["rsa"]["certificate"] = other["keys"][0]["material"]["rsa"]["certificate"]
    operator.secret("saml-partner").write_text(json.dumps(ours))
    operator.finds("secret saml-partner", "fail", "match")


@pytest.mark.parametrize(("days", "status"), [(-2, "fail"), (30, "warn")])
def test_our_certificates_end(operator, days, status):
    operator.secret("saml-partner").unlink()
    key = wiki.rsa_key("wiki")
    old = certificate(key, "Old", days=days)
    operator.cli("keys", "import", "partner", stdin=key_pem(key) + certificate_pem(old))
    found = operator.findings()["secret saml-partner"]
    assert all(word in found for word in (f"{status}:", f"{old.not_valid_after_utc:%F}", "keys rotate saml-partner"))


@pytest.mark.parametrize("days", [-2, 30])
def test_a_service_providers_certificate_ends(operator, days):
    operator.change(apps={"wiki": wiki.APP})
    (operator.folder / "wiki-sp.xml").write_text(wiki.metadata(days=days))
    shutil.copy(operator.secret("saml-staff"), operator.secret("saml-wiki"))
    operator.cli("keys", "init")
    operator.finds("app wiki", "warn", "certificate", "metadata")


def test_an_unreachable_secret_store(operator):
    operator.change(secrets={"store": "aws", "endpoint": f"http://{CLOSED}"})
    operator.finds("secret store", "fail", "[secrets]")


@pytest.mark.slow
def test_the_replay_store(operator, redis):
    operator.change(replay={"store": "redis", "url": redis.url})
    assert operator.findings() == {}
    operator.change(replay={"store": "redis", "url": f"redis://{CLOSED}"})
    operator.finds("replay store", "fail", "[replay]")


def test_a_warning_fails_only_a_strict_check(operator):
    operator.change(replay={"store": "none"})
    operator.finds("replay store", "warn", "`none`")
    operator.finds("replay store", "fail", flags=["--strict"])


@pytest.mark.parametrize(("offset", "word"), [(0, None), (900, "behind"), (-900, "ahead")])
def test_clock_drift(operator, offset, word):
    class OtherClock(SimpleHTTPRequestHandler):
        def date_time_string(self, _=None):
            return super().date_time_string(time.time() + offset)

        def translate_path(self, _):
            return str(operator.folder / "huawei-sp.xml")

    with running(ThreadingHTTPServer(("127.0.0.1", 0), OtherClock)) as server:
        url = f"http://127.0.0.1:{server.server_port}"
        operator.change(huawei={"auth_url": url}, login={"url": url}, apps={"staff": None})
        found = operator.findings()
    assert found.keys() == ({"clock against Huawei", "clock against the site"} if word else set())
    assert all(part in finding for finding in found.values() for part in ("fail", word, "NTP"))


@pytest.mark.parametrize(("name", "value"), [("meeting", "wrong"), ("broker", '{"access":"A1","secret":"wrong"}')])
def test_credentials_that_huawei_refuses(operator, name, value):
    operator.cli("keys", "set", name, "--no-verify", stdin=value)
    operator.finds(f"{name} at Huawei", "fail", f"keys set {name}")


def test_iam_has_another_certificate(operator):
    operator.cli("keys", "set", "iam-admin", stdin=json.dumps(operator.site.huawei("user", name="admin")))
    assert operator.findings() == {}
    shutil.copy(operator.secret("saml-partner"), operator.secret("saml-staff"))
    operator.finds("IAM's copy of staff's metadata", "fail", "fedbridge metadata staff")


def test_metadata_that_differs_from_the_published_file(operator):
    path = operator.folder / "huawei-sp.xml"
    path.write_text(path.read_text().replace("SAMLAssertionConsumer", "FormerConsumer"))
    ((name, finding),) = operator.findings().items()
    assert name.startswith("metadata of")
    assert all(word in finding for word in ("fail", "consumer", "/authui/saml/metadata.xml"))


def test_huawei_out_of_reach_is_a_warning_and_offline_calls_nobody(operator):
    operator.site.huawei("fault", kind="status", status=503, path="/authui/saml/metadata.xml")
    (finding,) = operator.findings().values()
    assert (finding.startswith("warn:"), "/authui/saml/metadata.xml" in finding, "503" in finding) == (True,) * 3
    operator.site.huawei("clear-logs")
    assert (operator.findings("--offline"), operator.site.huawei("calls")) == ({}, {})


def test_a_rotation_that_is_not_running(operator):
    ring = json.loads(operator.secret("ticket").read_text())
    ring["keys"][0]["since"] = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() - 40 * 86400))
    operator.secret("ticket").write_text(json.dumps(ring))
    operator.finds("rotation of ticket", "warn", "`rotate`")


@pytest.mark.parametrize(
    ("changes", "name", "word"),
    [
        ({"apps": {"partner": {"account_type": None}}}, "app partner", "account_type"),
        ({"apps": {"partner": {"account_type": "ZTX"}}}, "partner at the service provider", "account_type"),
        ({"apps": {"partner": {"bp_id": "YOUR_PARTNER_ID"}}}, "apps.partner.bp_id", "placeholder"),
        ({"apps": {"staff": {"idp_id": "absent"}}}, "staff at the service provider", "absent"),
        ({"broker": {"agencies": {"ops-admin": ["a"], "ops-admn": ["b"]}}}, "agency ops-admn", "fedbridge iam plan"),
    ],
)
def test_a_value_that_loads_and_cannot_work(operator, changes, name, word):
    operator.change(**changes)
    operator.finds(name, word)


def test_a_handoff_page_that_is_not_there(operator):
    operator.change(login={"url": f"{operator.site.shop_url}/ssso"})
    operator.finds("login.url", "fail", "404")


def test_an_accounts_name_in_place_of_its_id(operator):
    operator.change(huawei={"account_id": "example-corp"})
    operator.finds("huawei.account_id", "fail", "example-corp", flags=["--offline"])


def test_an_entity_id_that_is_left_from_a_rehearsal(operator):
    operator.change(public_url="https://sso.example", apps={"partner": {"entity_id": "http://127.0.0.1:8080/id"}})
    assert "http://127.0.0.1:8080/id" in operator.findings("--offline")["apps.partner.entity_id"]


def test_what_was_not_tried_is_listed(operator):
    names = {"your site's token", "partner: bp_id", "the deployment"}
    assert names <= operator.named("skip", "--strict")
    output = operator.cli("check", "--strict").stdout
    assert all(name in output for name in names)


class TestFromOutside:
    def test_the_deployment_has_other_settings(self, operator):
        flags, file = ["--url", operator.site.url], operator.folder / "fedbridge.toml"
        file.write_text(file.read_text(), encoding="utf-16", newline="\r\n")
        assert "its settings" in operator.named("pass", *flags)
        operator.change(apps={"staff": {"groups": ["admins"]}})
        operator.finds("its settings", "warn", flags=flags)

    def test_the_deployment_has_other_metadata(self, operator):
        file = operator.folder / "huawei-sp.xml"
        file.write_text(file.read_text().replace("SAMLAssertionConsumer", "NextConsumer"))
        operator.finds("its settings", "warn", flags=["--url", operator.site.url])

    def test_a_stranger_learns_only_that_a_guess_is_wrong(self, operator):
        url = f"{operator.site.url}/saml/partner/metadata"
        assert "fedbridge-settings" not in Agent().get(url).headers
        assert Agent().get(url, headers={"Fedbridge-Settings": "0" * 64}).headers["fedbridge-settings"] == "different"

    def test_a_sound_deployment_passes_with_no_secret_and_with_no_settings(self, operator, tmp_path):
        shutil.rmtree(operator.folder / "secrets")
        passed = operator.named("pass", "--url", operator.site.url + "/", "--strict")
        assert {"partner: metadata", "staff: tickets", "/meeting/signature", "staff: terminal sign-in"} <= passed
        operator.folder = tmp_path
        assert "partner: start" in operator.named("pass", "--url", operator.site.url)

    def test_nothing_is_there(self, operator):
        operator.finds("deployment", "fail", "DNS", flags=["--url", f"http://{CLOSED}"])

    def test_another_server_is_there(self, operator):
        assert "404" in operator.findings("--url", operator.site.shop_url)["partner: login"]

    def test_the_deployment_has_another_public_url(self, operator):
        found = operator.findings("--url", operator.site.url.replace("127.0.0.1", "localhost"))
        assert "public_url" in found["partner: metadata"]

    def test_the_deployment_lacks_an_app(self, operator):
        operator.change(apps={"second": operator.site.settings["apps"]["partner"]})
        assert "unknown_app" in operator.findings("--url", operator.site.url)["second: metadata"]

    @pytest.mark.parametrize(
        ("secret", "name"),
        [("ticket", "partner: tickets"), ("saml-staff", "staff: metadata"), ("handoff", "/meeting/signature")],
    )
    def test_the_deployment_cannot_read_a_secret(self, operator, secret, name):
        port = free_port()
        operator.change(public_url=f"http://127.0.0.1:{port}")
        operator.secret(secret).unlink()
        with Process([BIN / "fedbridge", "serve", "--listen", f"127.0.0.1:{port}"], port, operator.folder):
            assert "docs/reference/errors.md" in operator.findings("--url", f"http://127.0.0.1:{port}")[name]


def test_a_wrong_account_type_is_a_failure(operator):
    operator.change(apps={"partner": {"account_type": "ZTX"}})
    assert operator.findings()["partner at the service provider"].startswith("fail")


@pytest.mark.parametrize(("name_id", "is_warned"), [(None, True), ("persistent", False)])
def test_an_app_that_lets_an_unsigned_request_choose_the_name(operator, name_id, is_warned):
    plain = re.sub(r"<(\w+:)?NameIDFormat>.*?</(\w+:)?NameIDFormat>", "", wiki.metadata(), flags=re.DOTALL)
    (operator.folder / "wiki.xml").write_text(re.sub(r'AuthnRequestsSigned="\w+"', "", plain))
    app = {"profile": "generic", "metadata": "wiki.xml", "groups": ["staff"], "name_id": name_id}
    operator.change(apps={"wiki": app})
    assert ("`name_id`" in str(operator.findings("--settings-only"))) == is_warned
