"""Each release's routes and JSON answers, the handoff, the webhooks and the audit log."""

import base64
import datetime
import hmac
import json
import re
import time
from urllib.parse import parse_qsl, urlsplit

import pytest
from release import added, assert_shape, each, each_with, record
from release.world import SECRET, VERIFIER, Browser, identity, query_of, saml_of, served
from rig import wiki
from rig.agent import form_of
from rig.processes import BIN
from rig.runtime_api import Function, InvocationError
from rig.server import Server

either_method = pytest.mark.parametrize("method", ["GET", "POST"])


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    yield from served(tmp_path_factory)


@pytest.fixture
def browser(world):
    return Browser(world)


def logged(process, release, event, shape=None):
    """The last line of an event, which must have that event's shape and the one named."""
    shapes, line = record(release, "routes")["log"], process.log(event)[-1]
    for name in ("every line", event, shape or event):
        assert_shape(line, shapes[name])
    return line


def assert_webhook(request, shape):
    body, headers = json.loads(request.body), request.headers
    assert_shape(body, shape)
    assert (request.method, headers["content-type"].split(";")[0]) == ("POST", "application/json")
    assert headers["fedbridge-id"] == body["id"]
    assert int(headers["fedbridge-timestamp"]) == pytest.approx(time.time(), abs=120)
    signed = f"{body['id']}.{headers['fedbridge-timestamp']}.".encode() + request.body
    assert headers["fedbridge-signature"] == "v1=" + hmac.digest(SECRET.encode(), signed, "sha256").hex()


@each("routes", "methods")
def test_a_route_takes_its_methods(world, browser, release, key, entry):
    preflight = {"Origin": world.shop_url, "Access-Control-Request-Method": entry[0]}
    with world.changed(**added(release, "routes").get("settings", {})):
        answers = {
            method: browser.request(method, key.format(app="partner"), headers=preflight if method == "OPTIONS" else {})
            for method in entry
        }
    for method, answer in answers.items():
        assert answer.status_code in (200, 204, 302, 400, 401), method
        if method == "OPTIONS":
            assert (answer.status_code, answer.headers["Access-Control-Allow-Origin"]) == (204, world.shop_url)
            assert entry[0] in answer.headers["Access-Control-Allow-Methods"]
            assert "authorization" in answer.headers["Access-Control-Allow-Headers"].lower()


@each("routes", "calls")
def test_a_json_route_gives_the_same_fields(world, browser, release, key, entry):
    method, path, scope, body = entry["request"]
    with world.changed(**entry.get("settings", {})):
        answer = browser.call(path, scope, body, method, corp_id="corp-1")
        assert (answer.status_code, answer.headers["Content-Type"].split(";")[0]) == (200, "application/json")
        assert_shape(answer.json(), entry["answer"])
        if "log" in entry:
            assert_shape(logged(world.server, release, "grant"), entry["log"] | {"route": path})


@each_with("routes", "log", "assertion")
@either_method
def test_a_saml_sign_in(world, browser, release, method):
    departure = browser.ask("partner", ID=f"_{release.name}{method}")
    assert (departure.status_code, departure.headers["Location"].split("?")[0]) == (302, f"{world.shop_url}/sso")
    assert query_of(departure)["return_to"] == f"{world.url}/saml/post"
    page = browser.come_back(departure, method)
    assert (form_of(page)[0], form_of(page)[1]["RelayState"]) == (wiki.ACS, "/page")
    assert saml_of(page).get("InResponseTo") == f"_{release.name}{method}"
    logged(world.server, release, "grant", "assertion")


def test_a_request_by_the_post_binding(world, browser):
    request = base64.b64encode(wiki.request(f"{world.url}/saml/open/login").encode())
    departure = browser.post("/saml/open/login", data={"SAMLRequest": request, "RelayState": "/there"})
    assert departure.status_code == 303
    assert form_of(browser.come_back(departure))[1]["RelayState"] == "/there"


def test_the_site_is_told_what_the_request_asks(browser):
    assert query_of(browser.ask(ForceAuthn="true"))["prompt"] == "login"
    assert query_of(browser.ask(IsPassive="true"))["prompt"] == "none"
    context = "<a:AuthnContextClassRef>urn:example:mfa</a:AuthnContextClassRef>"
    with browser.world.changed(login={"acr": {"mfa": "urn:example:mfa"}}):
        departure = browser.ask(inside=f"<RequestedAuthnContext>{context}</RequestedAuthnContext>")
        assert query_of(departure)["acr_values"] == "mfa"
        assert (
            saml_of(browser.come_back(departure, acr="mfa")).findtext(".//{*}AuthnContextClassRef") == "urn:example:mfa"
        )


def test_start_takes_its_parameters(world, browser):
    service = f"{world.huawei_url}/console/ecs"
    link = browser.get("/saml/partner/start", params={"service": service, "first_login": "true"})
    assert query_of(link) == {"xAccountType": "ZXT", "isFirstLogin": "true", "service": service}
    page = browser.come_back(browser.get("/saml/wiki/start", params={"service": "https://wiki.example/a"}))
    assert form_of(page)[1]["RelayState"] == "https://wiki.example/a"


def test_metadata(world, browser):
    answer = browser.get("/saml/partner/metadata")
    assert answer.headers["Content-Type"].split(";")[0] == "application/samlmetadata+xml"
    assert f'Location="{world.url}/saml/partner/login"' in answer.text


@each_with("routes", "log", "logout")
def test_a_logout(world, browser, release):
    departure = browser.ask(route="logout", kind="LogoutRequest")
    assert departure.headers["Location"].startswith(f"{world.shop_url}/logout?")
    page = browser.get(query_of(departure)["return_to"], params={"state": query_of(departure)["state"]})
    assert form_of(page)[0] == wiki.SLO
    assert saml_of(page).find(".//{*}StatusCode").get("Value").endswith(":Success")
    logged(world.server, release, "logout")


@either_method
def test_a_console_sign_in(world, browser, method):
    service = f"{world.huawei_url}/console/ecs"
    departure = browser.get("/federation/login", params={"agency": "ops-admin", "service": service})
    assert query_of(departure)["return_to"] == f"{world.url}/federation/callback"
    assert query_of(browser.come_back(departure, method))["service"] == service
    portal = browser.come_back(browser.get("/federation/login"), method)
    assert query_of(browser.press(portal, agency="billing-viewer"))["logintoken"]
    assert world.server.log("grant")[-1]["agency"] == "billing-viewer"
    assert browser.get("/federation/login?retry=1").status_code == 200


@each("routes", "redeemed")
@either_method
def test_a_terminal_sign_in(world, browser, method, release, key, entry):
    departure = browser.authorize()
    assert query_of(departure)["return_to"] == f"{world.url}/federation/token/callback"
    back = browser.press(browser.come_back(departure, method))
    assert (urlsplit(back.headers["Location"])[:3], query_of(back)["state"]) == (("http", "127.0.0.1:50000", "/"), "s")
    logged(world.server, release, "grant", "terminal code")
    assert_shape(browser.redeem(query_of(back)["code"], kind=key).json(), entry)


@each("routes", "agency_keys")
def test_a_terminal_sign_in_under_an_agency(world, browser, release, key, entry):
    former = record(release, "routes")
    with world.changed(**former["settings"]):
        departure = browser.authorize("/federation/credentials/authorize", **entry["query"])
        assert query_of(departure)["return_to"] == f"{world.url}/federation/callback"
        order = {"code": query_of(browser.press(browser.come_back(departure)))["code"], "code_verifier": VERIFIER}
        keys = browser.post("/federation/credentials/redeem", json=order | entry["order"]).json()
        assert_shape(logged(world.server, release, "grant"), entry["query"] | {"granted": "credentials"})
    assert_shape(keys, former["redeemed"]["credentials"])
    life = datetime.datetime.fromisoformat(keys["expires_at"]).timestamp() - time.time()
    assert life == pytest.approx(entry["seconds"], abs=120)


@each_with("routes", "prompted")
def test_a_link_can_ask_for_a_new_sign_in(world, browser, release):
    former = record(release, "routes")
    with world.changed(**former["settings"]):
        for route, query in former["prompted"].items():
            for prompt in "login", None:
                asked = query | {"prompt": prompt}
                departure = browser.authorize(route, **asked) if query else browser.get(route, params=asked)
                assert query_of(departure).get("prompt") == prompt, route


@each_with("routes", "returned_refusal")
def test_a_terminal_can_ask_to_hear_of_a_refusal_at_once(browser, release):
    back = browser.come_back(browser.authorize(app="staff", on_refusal="return"), groups=[])
    url = urlsplit(back.headers.get("Location") or back.headers["Refresh"].partition("url=")[2])
    assert url.netloc == "127.0.0.1:50000"
    assert_shape(dict(parse_qsl(url.query)), record(release, "routes")["returned_refusal"])


@each_with("routes", "customers")
def test_a_customer_is_created_once_and_confirmed(world, browser, release):
    former = record(release, "routes")["customers"]
    with world.changed(**record(release, "routes")["settings"]):
        made, found = (browser.call("/customers/partner", "customer", sub=release.name).json() for _ in range(2))
        link = f"/customers/partner?account_id={made['account_id']}"
        own = browser.call(link, "customer", method="GET", sub=release.name).json()
        lines = world.server.log("grant")
        others = browser.call(link, "customer", method="GET", sub="bob").json()
    assert_shape([made, found], [former["account"] | {"account_id": made["account_id"]}])
    assert_shape([own, others], [former["link"]])
    assert_shape(lines, [former["log"]])
    assert (made["created"], found["created"], own["linked"], others["linked"]) == (True, False, True, False)
    assert [line["granted"] for line in lines] == former["granted"]


def test_a_terminal_is_told_of_a_refusal(browser):
    assert query_of(browser.press(browser.come_back(browser.authorize()), cancel="1"))["error"] == "access_denied"


@each_with("routes", "log", "warning")
def test_a_value_that_is_left_out_is_logged(world, browser, release):
    before = len(world.server.log("warning"))
    saml_of(browser.come_back(browser.ask("partner"), mobile="not a number"))
    assert len(world.server.log("warning")) > before
    logged(world.server, release, "warning")


@each_with("routes", "webhooks", "bind")
def test_the_bind_webhook(world, browser, release):
    assert browser.bind().status_code == 200
    assert_webhook(world.hooks.take()[-1], record(release, "routes")["webhooks"]["bind"])
    logged(world.server, release, "bind")


@each_with("routes", "webhooks", "test")
def test_the_test_alert(world, release):
    world.hooks.take()
    world.cli("check", "--test-alert", check=False)
    (request,) = world.hooks.take()
    assert_webhook(request, record(release, "routes")["webhooks"]["test"])


@each_with("routes", "admin")
def test_the_admin_address(world, release):
    former = record(release, "routes")["admin"]
    world.server.stop()
    try:
        world.server = server = Server(world, "--rotate")
        server.wait_for_runs(1)
        assert [server.admin(path).status_code for path in former["paths"]] == [200] * len(former["paths"])
        lines = re.findall(r"^(\w+)(\S*) \S+$", server.admin("/metrics").text, re.MULTILINE)
    finally:
        world.restart()
    found = {name: set(re.findall(r'(\w+)="', labels)) for name, labels in lines}
    for name, labels in former["metrics"].items():
        assert found[name] >= set(labels), name


@each_with("routes", "webhooks", "alert")
def test_the_alert_webhook_and_the_log_of_a_rotation(world, release):
    world.cli("keys", "import", "open", stdin=identity(f"after {release.name}"))
    with Function("lambda", [BIN / "rotate"], FEDBRIDGE_CONFIG=world.config) as rotate:
        rotate.invoke({"source": "aws.events"})
        with pytest.raises(InvocationError):
            rotate.invoke([])
        for event in ("rotation", "rotation_run", "failure"):
            logged(rotate.process, release, event)
    assert_webhook(world.hooks.take()[-1], record(release, "routes")["webhooks"]["alert"])
    world.cli("keys", "confirm", "saml-open")
