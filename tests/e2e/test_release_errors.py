"""Each release's error codes: the same cause still gives the same code and status."""

import base64
import time

import pytest
import yaml
from release import assert_shape, each, each_with, record
from release.world import Browser, query_of, saml_of, served
from rig import wiki
from rig.contract import ROOT
from rig.tap import Tap


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    yield from served(tmp_path_factory)


@pytest.fixture(scope="module")
def broken():
    """The address of a service that refuses everything."""
    with Tap(intercept=lambda _: (403, b"{}")) as tap:
        yield tap.url


def post_request(browser, xml=None, app="open", **fields):
    xml = xml or wiki.request(f"{browser.world.url}/saml/{app}/login")
    return browser.post(f"/saml/{app}/login", data={"SAMLRequest": base64.b64encode(xml.encode())} | fields)


def altered(browser, old, new):
    url = f"{browser.world.url}/saml/wiki/login"
    return browser.get(wiki.redirect(url, wiki.request(url)).replace(old, new))


def redeemed_twice(browser):
    code = browser.terminal_code()
    assert browser.redeem(code).status_code == 200
    return browser.redeem(code)


def meeting(browser, **claims):
    return browser.call("/meeting/signature", "meeting", **claims)


def link(browser, **body):
    return browser.call("/federation/url", "console", {"agency": "ops-admin"} | body)


def with_fault(browser, **fault):
    browser.world.huawei("fault", path="/v2/usg", **fault)
    try:
        return browser.call("/meeting/token", "meeting")
    finally:
        browser.world.huawei("clear-faults")


def customer(browser, **claims):
    return browser.call("/customers/partner", "customer", **claims)


def beside_a_customer(browser, user, name, /, **claims):
    browser.world.huawei("customer", account_type="ZXT", xaccount_id=user, domain_name=name)
    return customer(browser, **claims)


def of_a_customer_who_is_not_listed(browser):
    linked_late(browser, sub="carol", account_name="her-own-name")
    return customer(browser, sub="carol")


def linked_late(browser, sub="late", **claims):
    browser.world.huawei("switches", customer_link_seconds=600, customer_link_times_out=True)
    try:
        return customer(browser, sub=sub, **claims)
    finally:
        browser.world.huawei("switches", customer_link_seconds=0, customer_link_times_out=False)


def signed_in_a_kms(browser):
    ring = (ROOT / "tests/flows/fixtures/ring-v2/saml-in-kms.json").read_bytes()
    (browser.world.folder / "secrets/fedbridge-saml-in-kms.json").write_bytes(ring)
    return browser.come_back(browser.ask("in-kms"))


CAUSES = {
    "not_found": lambda b: b.get("/no/such/route"),
    "unknown_app": lambda b: b.get("/saml/absent/metadata"),
    "method_not_allowed": lambda b: b.delete("/saml/post"),
    "too_large": lambda b: b.get("/saml/wiki/start?" + "&".join(f"p{n}=1" for n in range(1000))),
    "bad_request": lambda b: b.call("/federation/url", "console", {}),
    "repeated_parameter": lambda b: b.get("/saml/wiki/start?service=a&service=b"),
    "origin_not_allowed": lambda b: b.options(
        "/meeting/token", headers={"Origin": "https://other.example", "Access-Control-Request-Method": "POST"}
    ),
    "bad_service": lambda b: link(b, service="https://other.example/"),
    "bad_duration": lambda b: link(b, duration_seconds=1),
    "bad_encoding": lambda b: b.post("/saml/open/login", data={"SAMLRequest": "!"}),
    "bad_xml": lambda b: post_request(b, "<a><b></a>"),
    "doctype_refused": lambda b: post_request(b, "<!DOCTYPE a><a/>"),
    "bad_saml_request": lambda b: b.ask(Version="1.0"),
    "relay_state_too_long": lambda b: post_request(b, RelayState="r" * 30000),
    "unsigned_request": lambda b: post_request(b, app="wiki"),
    "unsupported_algorithm": lambda b: altered(
        b, "2001%2F04%2Fxmldsig-more%23rsa-sha256", "2000%2F09%2Fxmldsig%23rsa-sha1"
    ),
    "bad_signature": lambda b: altered(b, "%2Fpage", "%2Fother"),
    "wrong_issuer": lambda b: b.ask(issuer="urn:other"),
    "wrong_destination": lambda b: b.ask(Destination="https://other.example/"),
    "stale_request": lambda b: b.ask(IssueInstant="2020-01-01T00:00:00Z"),
    "unknown_acs": lambda b: b.ask(AssertionConsumerServiceURL="https://other.example/acs"),
    "unsupported_binding": lambda b: b.ask(ProtocolBinding=f"{wiki.SAML}:bindings:HTTP-Artifact"),
    "bad_ticket": lambda b: b.redeem("not-a-code"),
    "replayed": redeemed_twice,
    "wrong_browser": lambda b: Browser(b.world, "application/json").come_back(b.ask()),
    "bad_verifier": lambda b: b.redeem(b.terminal_code(), verifier="w" * 43),
    "missing_token": lambda b: b.post("/meeting/signature"),
    "bad_token": lambda b: meeting(b, aud="urn:other"),
    "expired_token": lambda b: meeting(b, iat=int(time.time()) - 1200, exp=int(time.time()) - 600),
    "insufficient_scope": lambda b: b.call("/meeting/signature", "console"),
    "login_declined": lambda b: b.come_back(b.ask("partner"), error="access_denied"),
    "bad_user": lambda b: meeting(b, sub="a:b"),
    "not_permitted": lambda b: b.come_back(b.ask(), groups=[]),
    "agency_not_permitted": lambda b: link(b, agency="security-auditor"),
    "too_many_groups": lambda b: b.come_back(b.authorize(), groups=["staff", *(f"{n:040}" for n in range(400))]),
    "misconfigured": lambda b: b.get("/saml/partner/start"),
    "secret_missing": meeting,
    "secret_store_unavailable": meeting,
    "replay_store_unavailable": lambda b: b.come_back(b.ask()),
    "login_unavailable": lambda b: b.ask(),
    "huawei_unavailable": lambda b: with_fault(b, kind="nonsense"),
    "huawei_timeout": lambda b: with_fault(b, kind="stall"),
    "huawei_throttled": lambda b: with_fault(b, kind="status", status=429),
    "huawei_refused": lambda b: with_fault(b, kind="status", status=400),
    "bind_not_delivered": lambda b: b.bind(),
    "account_name_taken": lambda b: beside_a_customer(b, "bob", "taken-name", account_name="taken-name"),
    "customer_not_found": of_a_customer_who_is_not_listed,
    "customer_pending": linked_late,
    "signer_unavailable": signed_in_a_kms,
}
# Its cause takes a minute or more.
ONLY_IN_OPENAPI = {"expired_ticket"}


def faulty_settings(broken):
    customers = {"apps": {"partner": {"customers": True}}}
    return {
        **dict.fromkeys(("account_name_taken", "customer_not_found", "customer_pending"), customers),
        "signer_unavailable": {
            "apps": {"in-kms": wiki.APP | {"name_id": None, "signer": "kms"}},
            "kms": {"service": "huawei", "region": "cn-north-4", "endpoint": broken},
        },
        "misconfigured": {"apps": {"partner": {"account_type": None}}},
        "secret_missing": {"secrets": {"prefix": "other"}},
        "secret_store_unavailable": {"secrets": {"store": "aws", "endpoint": broken}},
        "replay_store_unavailable": {"replay": {"store": "dynamodb", "table": "marks", "endpoint": broken}},
        "login_unavailable": {"login": {"kind": "oidc", "issuer": broken, "client_id": "c", "url": None}, "bearer": {}},
        "huawei_timeout": {"network": {"timeout_seconds": 1, "deadline_seconds": 1}},
        "bind_not_delivered": {"apps": {"partner": {"bind_url": broken}}},
    }


@each("errors", "statuses")
def test_a_cause_gives_its_code_and_status(world, broken, release, key, entry):
    if key in ONLY_IN_OPENAPI:
        (file,) = ROOT.glob("docs/**/openapi.yaml")
        assert key in yaml.safe_load(file.read_text())["components"]["schemas"]["ErrorCode"]["enum"]
        return
    with world.changed(**faulty_settings(broken).get(key, {})):
        answer = CAUSES[key](Browser(world, "application/json"))
        line = world.server.log("refusal")[-1]
    former = record(release, "errors")
    assert_shape(line, former["log"])
    assert (answer.status_code, line["code"], line["level"] == "error") == (entry, key, entry >= 500)
    # This one is always a page, whose link ends the terminal's wait.
    if key != "too_many_groups":
        assert_shape(answer.json(), former["body"])
        assert (answer.json()["error"]["code"], answer.json()["error"]["request_id"]) == (key, line["request_id"])


def declined_at_once(browser, departure):
    assert departure.headers["Location"].startswith(f"{browser.world.url}/saml/post?"), query_of(departure)
    return browser.get(departure.headers["Location"])


CONTEXT = "<RequestedAuthnContext><a:AuthnContextClassRef>urn:a</a:AuthnContextClassRef></RequestedAuthnContext>"
SAML_CAUSES = {
    "AuthnFailed": lambda b: b.come_back(b.ask(ForceAuthn="true")),
    "NoPassive": lambda b: b.come_back(b.ask(IsPassive="true"), error="login_required"),
    "NoAuthnContext": lambda b: b.come_back(b.ask(inside=CONTEXT)),
    "InvalidNameIDPolicy": lambda b: declined_at_once(b, b.ask(inside='<NameIDPolicy Format="urn:other"/>')),
    "RequestDenied": lambda b: b.come_back(b.ask(IsPassive="true"), groups=[]),
    "RequestUnsupported": lambda b: declined_at_once(b, b.ask(route="logout", kind="LogoutRequest")),
}


@each_with("errors", "saml")
def test_a_request_that_cannot_be_met_gets_its_saml_status(world, release):
    with world.changed(login={"logout_url": None}):
        for name in record(release, "errors")["saml"]:
            saml = saml_of(SAML_CAUSES[name](Browser(world)))
            assert saml.findall(".//{*}StatusCode")[-1].get("Value") == f"{wiki.SAML}:status:{name}"
            assert world.server.log("refusal")[-1]["code"] == f"saml:{name}"
