"""What an absent setting meant in each release, and the identifiers that other systems store."""

import base64
import datetime
import json
import re
import time
from urllib.parse import parse_qsl

import jwt
import pytest
from cryptography import x509
from jwt.algorithms import RSAAlgorithm
from lxml import etree
from release import each, each_with, record
from release.world import SECRET, Browser, attributes_of, query_of, saml_of, served, with_named_files
from rig import wiki
from rig.agent import form_of
from rig.processes import fedbridge
from rig.tap import Tap

DAY = 86400


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    yield from served(tmp_path_factory)


@pytest.fixture
def browser(world):
    return Browser(world)


def seconds(text):
    return datetime.datetime.fromisoformat(text).timestamp()


def sign_in(browser, app, **claims):
    departure = browser.ask(app) if app == "partner" else browser.get(f"/saml/{app}/start")
    return saml_of(browser.come_back(departure, **claims))


@each("meanings", "assertions")
def test_an_assertion_says_the_same(world, browser, release, key, entry):
    former = record(release, "meanings")
    with world.changed(huawei={"console_url": None}):
        saml = sign_in(browser, key, **former["claims"])
    assert attributes_of(saml) == entry
    assertion, conditions = saml.find("{*}Assertion"), saml.find(".//{*}Conditions")
    assert assertion.findtext("{*}Issuer") == f"{world.url}/saml/{key}/metadata"
    assert key == "staff" or conditions.findtext(".//{*}Audience") == wiki.ENTITY
    issued = seconds(assertion.get("IssueInstant"))
    assert former["every_assertion"] == {
        "signed": [etree.QName(signature.getparent()).localname for signature in saml.iterfind(".//{*}Signature")],
        "algorithm": saml.find(".//{*}SignatureMethod").get("Algorithm"),
        "name_id": saml.find(".//{*}NameID").get("Format"),
        "context": saml.findtext(".//{*}AuthnContextClassRef"),
        "life": seconds(conditions.get("NotOnOrAfter")) - issued,
        "early": issued - seconds(conditions.get("NotBefore")),
        "session_end": saml.find(".//{*}AuthnStatement").get("SessionNotOnOrAfter"),
    }


@each("meanings", "generic_apps")
def test_a_generic_apps_settings_mean_the_same(world, browser, release, key, entry):
    with world.changed(**entry["settings"]):
        page = browser.come_back(browser.get("/saml/wiki/start"), **entry.get("claims", {}))
    saml, (action, fields) = saml_of(page), form_of(page)
    end = saml.find(".//{*}AuthnStatement").get("SessionNotOnOrAfter")
    sent = {
        "to": action,
        "relay_state": fields.get("RelayState"),
        "audience": saml.findtext(".//{*}Audience"),
        "name_id": saml.findtext(".//{*}NameID"),
        "name_id_format": saml.find(".//{*}NameID").get("Format"),
        "session_seconds": end and seconds(end) - seconds(saml.get("IssueInstant")),
        "attributes": attributes_of(saml),
    }
    assert {name: sent[name] for name in entry["sent"]} == entry["sent"]


@each("meanings", "deployed")
def test_deploy_aims_at_the_same_deployment(tmp_path, release, key, entry):
    (with_named_files(tmp_path) / "fedbridge.toml").write_text((release / f"settings/{key}.toml").read_text())
    shown = fedbridge("deploy", "--dry-run", cwd=tmp_path).stdout
    assert [words for words in entry if not re.search(rf" {re.escape(words)}\s", shown)] == []


def test_without_name_id_the_request_chooses_and_then_the_metadata(world, browser):
    email = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress"
    page = browser.come_back(browser.ask(inside=f'<NameIDPolicy Format="{email}"/>'), email="a@example.com")
    assert saml_of(page).findtext(".//{*}NameID") == "a@example.com"
    listing = wiki.metadata().replace("<AssertionConsumer", f"<NameIDFormat>{email}</NameIDFormat><AssertionConsumer")
    (world.folder / "listing.xml").write_text(listing)
    with world.changed(apps={"wiki": {"metadata": "listing.xml"}}):
        assert sign_in(browser, "wiki", email="a@example.com").findtext(".//{*}NameID") == "a@example.com"


def test_who_may_enter(browser):
    assert attributes_of(sign_in(browser, "partner", groups=[], bp_id="bp-2"))["bpId"] == ["bp-2"]
    agencies = browser.call("/federation/agencies", "console", method="GET").json()["agencies"]
    assert sorted(agencies) == ["billing-viewer", "ops-admin"]
    assert browser.call("/meeting/signature", "meeting", {"role": "corp_admin"}).status_code == 403


def test_a_flow_without_its_table_is_off(world, browser):
    with world.changed(meeting=None, broker=None, cors=None, apps={"staff": {"token_metadata": None}}):
        for path, scope in (
            ("/meeting/token", "meeting"),
            ("/federation/url", "console"),
            ("/federation/token", "token"),
        ):
            assert browser.call(path, scope, {}).status_code == 404, path


@each_with("meanings", "lives")
def test_what_is_granted_lives_as_long(browser, release):
    lives, now = record(release, "meanings")["lives"], int(time.time())
    ends = {
        "meeting_signature": browser.call("/meeting/signature", "meeting").json()["expireTime"],
        "console_link": seconds(
            browser.call("/federation/url", "console", {"agency": "ops-admin"}).json()["expires_at"]
        ),
        "keys": seconds(browser.redeem(browser.terminal_code()).json()["expires_at"]),
    }
    for name, end in ends.items():
        assert end - now == pytest.approx(lives[name], abs=60), name
    for extra, status in (0, 200), (1, 401):
        answer = browser.call("/meeting/signature", "meeting", iat=now, exp=now + lives["bearer_token"] + extra)
        assert answer.status_code == status
    for extra, status in (-60, 302), (60, 400):
        issued = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() - lives["clock_skew"] - extra))
        assert browser.ask(IssueInstant=issued).status_code == status


@each("meanings", "sites")
def test_start_leads_to_the_same_huawei_site(world, browser, release, key, entry):
    with world.changed(huawei={"site": None if key == "absent" else key, "auth_url": None, "console_url": None}):
        link = browser.get("/saml/partner/start")
    assert [link.headers["Location"].split("?")[0], query_of(link)["service"]] == entry
    assert query_of(link)["isFirstLogin"] == "false"


@each_with("meanings", "oidc_scopes")
def test_oidc_asks_userinfo_and_sends_an_address_that_has_no_flag(world, browser, release):
    key, answers = wiki.rsa_key("idp"), {}
    with Tap(intercept=lambda request: (200, json.dumps(answers[request.target]).encode())) as provider:
        names = ("authorization_endpoint", "token_endpoint", "userinfo_endpoint", "jwks_uri")
        discovery = {name: f"{provider.url}/{name}" for name in names}
        answers["/.well-known/openid-configuration"] = discovery | {"issuer": provider.url}
        answers["/jwks_uri"] = {"keys": [RSAAlgorithm.to_jwk(key.public_key(), as_dict=True)]}
        answers["/userinfo_endpoint"] = {"sub": "alice", "email": "a@example.com", "phone_number": "+8613900000000"}
        with world.changed(login={"kind": "oidc", "issuer": provider.url, "client_id": "c", "url": None}, meeting=None):
            asked, now = query_of(browser.ask("partner")), int(time.time())
            claims = {"iss": provider.url, "aud": "c", "sub": "alice", "nonce": asked["nonce"], "iat": now}
            token = jwt.encode(claims | {"exp": now + 300}, key, "RS256")
            answers["/token_endpoint"] = {"id_token": token, "access_token": "a", "token_type": "Bearer"}
            page = browser.get(
                asked["redirect_uri"], params={"state": asked["state"], "code": "k", "iss": provider.url}
            )
    assert asked["redirect_uri"] == f"{world.url}/saml/post"
    assert set(asked["scope"].split()) == set(record(release, "meanings")["oidc_scopes"])
    sent = attributes_of(saml_of(page))
    assert (sent["email"], sent["mobile"]) == (["a@example.com"], ["0086-13900000000"])
    (exchange,) = (request for request in provider.requests if request.target == "/token_endpoint")
    pair = base64.b64decode(exchange.headers["authorization"].removeprefix("Basic ")).decode()
    assert parse_qsl(pair.replace(":", "=", 1)) == [("c", SECRET)]


@each_with("meanings", "rotation")
def test_keys_rotate_as_often(world, release):
    with world.changed(apps={"new": world.settings["apps"]["wiki"]}):
        world.cli("keys", "init")
        for secret in ("another handoff secret, of 32 bytes or more", world.handoff):
            world.cli("keys", "set", "handoff", stdin=secret)
        listed = {item["name"]: item for item in json.loads(world.cli("keys", "status", "--json").stdout)["secrets"]}
        metadata = etree.fromstring(world.cli("metadata", "new").stdout.encode())

    def days_to(moment):
        return moment and round((seconds(moment) - time.time()) / DAY)

    certificate = x509.load_der_x509_certificate(base64.b64decode(metadata.findtext(".//{*}X509Certificate")))
    former = record(release, "meanings")["rotation"]
    assert former == {
        "key_bits": certificate.public_key().key_size,
        "certificate_days": days_to(certificate.not_valid_after_utc.isoformat()),
        "handoff_overlap_days": days_to(listed["handoff"]["keys"][-1]["expires"]),
        "days_to_next_step": {name: days_to(listed[name]["next_step_at"]) for name in former["days_to_next_step"]},
    }


@each("meanings", "user_names")
def test_a_user_has_the_same_derived_name(world, browser, release, key, entry):
    assert attributes_of(sign_in(browser, "staff", sub=key))["UserName"] == [entry]
    link = browser.call("/federation/url", "console", {"agency": "ops-admin"}, sub=key).json()["url"]
    assert link.startswith(world.huawei_url)
    browser.get(link)
    assert entry in world.huawei("sign-ins")[-1]["user"]


@each_with("meanings", "account_names")
def test_a_customer_has_the_same_derived_account_name(world, browser, release):
    with world.changed(apps={"partner": {"customers": True}}):
        for user, name in record(release, "meanings")["account_names"].items():
            assert browser.call("/customers/partner", "customer", sub=user).json()["account_name"] == name


@each_with("meanings", "persistent_name_ids")
def test_a_user_has_the_same_persistent_name_id(world, browser, release):
    moment, material = "2026-01-01T00:00:00Z", {"random": base64.b64encode(bytes(range(32))).decode()}
    key = {"id": "000000000000", "state": "current", "created": moment, "since": moment, "material": material}
    (world.folder / "secrets/fedbridge-pairwise.json").write_text(json.dumps({"version": 1, "keys": [key]}))
    with world.changed(apps={"wiki": {"name_id": "persistent"}}):
        for user, name_id in record(release, "meanings")["persistent_name_ids"].items():
            assert sign_in(browser, "wiki", sub=user).findtext(".//{*}NameID") == name_id
