"""Chromium with the production cookie: the shop, the functions and Huawei are three HTTPS sites."""

import contextlib
import re
import time
from urllib.parse import parse_qs, urlencode

import jwt
import pytest
from playwright.sync_api import expect
from rig.chromium import HOSTS, choose, enter, expect_console, press, way_out
from rig.service_provider import ServiceProvider
from rig.site import Site
from rig.tls import tls_proxy

pytest_plugins = ["rig.chromium"]
pytestmark = pytest.mark.slow

COOKIE = "__Host-fb-"


@pytest.fixture(scope="module")
def wiki():
    return ServiceProvider("https://wiki.test")


@pytest.fixture(scope="module")
def site(tmp_path_factory, authority, wiki):
    with contextlib.ExitStack() as stack:

        def front(name, port):
            return f"https://{HOSTS[name]}:{stack.enter_context(tls_proxy(authority, port))}"

        site = stack.enter_context(Site(tmp_path_factory.mktemp("sites"), front))
        (site.folder / "wiki.xml").write_text(wiki.metadata())
        site.configure(apps={"wiki": {"profile": "generic", "metadata": "wiki.xml", "groups": ["*"]}})
        yield site.provision().serve()


def test_a_sign_in_crosses_three_sites_with_a_host_cookie(site, visitor):
    page = visitor.open(site.shop_url)
    page.locator("#partner").click()
    expect(page.locator("#user")).to_be_editable()
    [cookie] = visitor.cookies(COOKIE)
    wanted = {"domain": HOSTS["fedbridge"], "path": "/", "secure": True, "httpOnly": True, "sameSite": "None"}
    assert {name: cookie[name] for name in wanted} == wanted

    with page.expect_request(f"{site.url}/saml/post") as posted:
        enter(page, "alice")
    expect_console(page, "partner", "alice")
    assert posted.value.method == "POST"
    assert visitor.cookies(COOKIE) == []


def test_starting_again_keeps_a_first_login_across_three_sites(site, visitor):
    link = f"{site.url}/saml/partner/start?" + urlencode(
        {"first_login": "true", "service": f"{site.huawei_url}/console/ecs"}
    )
    page = visitor.open(link)
    expect(page.locator("#user")).to_be_editable()
    visitor.context.clear_cookies()
    enter(page, "alice")
    expect(page.locator("main.failure")).to_contain_text("wrong_browser")
    expect(way_out(page)).to_have_attribute("href", f"{link}&cookies=check")
    way_out(page).click()
    expect_console(page, "partner", "alice")
    assert page.url == f"{site.huawei_url}/console/ecs"


def test_a_sign_in_needs_no_script(site, visitors):
    page = visitors(java_script_enabled=False).sign_in(f"{site.url}/saml/partner/start")
    page.wait_for_url(f"{site.shop_url}/login")
    press(page, "Continue")
    page.wait_for_url(f"{site.url}/saml/post")
    press(page, "Continue")
    expect_console(page, "partner", "alice")


def test_two_tabs_do_not_collide(site, visitor):
    first, second = (visitor.open(f"{site.url}/saml/partner/start") for _ in range(2))
    assert len(visitor.cookies(COOKIE)) == 2
    for page, user, left in ((first, "alice", 1), (second, "bob", 0)):
        page.bring_to_front()
        enter(page, user)
        expect_console(page, "partner", user)
        assert len(visitor.cookies(COOKIE)) == left


def test_a_sign_in_cannot_be_finished_in_another_browser(site, visitors):
    at_the_shop = visitors().open(f"{site.url}/saml/partner/start").url
    expect(visitors().sign_in(at_the_shop).locator("main.failure")).to_contain_text("wrong_browser")


def test_the_portal_works_across_sites_without_script(site, visitors):
    page = visitors(java_script_enabled=False).sign_in(f"{site.url}/federation/login")
    press(page, "Continue")
    choose(page, "ops-admin")
    expect_console(page, "agency")


def test_the_shops_page_calls_a_json_route_across_sites(site, visitor):
    page = visitor.sign_in(f"{site.shop_url}/login")
    expect(page.locator("#who")).to_have_text("alice")
    page.wait_for_load_state()
    page.locator("#meeting-signature").click()
    expect(page.locator("#meeting-result")).to_contain_text('"userId": "alice"')


def test_a_rejected_login_token_waits_for_a_click(site, visitor):
    page = visitor.sign_in(f"{site.url}/federation/login", "bob")
    expect_console(page, "agency")
    [link] = [request.url for request in visitor.requests if "/authui/federation/login" in request.url]

    visitor.requests.clear()
    page.goto(link.replace("logintoken=", "logintoken=x"), wait_until="networkidle")
    assert page.url.startswith(f"{site.url}/federation/login?")
    assert len(visitor.requests) == 2
    way_out(page).click()
    expect_console(page, "agency")


@pytest.mark.parametrize(
    "relay_state",
    [
        "\"'><script>alert(1)</script>&amp;&#10;",
        " a+b %20 %zz /?x=1&y=2#z\t\\ ",
        "张伟 😀 e\u0301 \u2028 \u0085 \u00a0",
        "two\r\nlines",
        "x" * 2048,
    ],
    ids=["markup", "escapes", "unicode", "crlf", "longest"],
)
def test_relay_state_comes_back_identical(site, wiki, visitor, relay_state):
    client = wiki.trusting(site.cli("metadata", "wiki").stdout)
    visitor.context.route(wiki.acs, lambda route: route.fulfill(body="Received"))
    page = visitor.open(client.login(return_to=relay_state))
    with page.expect_request(wiki.acs) as posted:
        enter(page, "alice")
    assert parse_qs(posted.value.post_data)["RelayState"] == [relay_state]


def test_the_policy_stops_any_other_script(site, visitor):
    page = visitor.sign_in(f"{site.url}/federation/login")
    expect(page.locator("button[name=agency]")).to_have_count(2)
    add_script = "document.body.append(Object.assign(document.createElement('script'), {text: 'window.ran = true'}))"
    with page.expect_console_message():
        page.evaluate(add_script)
    assert page.evaluate("window.ran") is None
    # This also shows that the other tests would notice a violation.
    assert "script-src" in visitor.violations.pop()


def test_the_confirm_page_cannot_be_framed(site, visitor):
    page = visitor.sign_in(f"{site.shop_url}/login")
    expect(page.locator("#who")).to_have_text("alice")
    query = f"app=staff&port=4000&state=s&code_challenge={'A' * 43}"
    page.goto(f"{site.url}/federation/token/authorize?{query}", wait_until="commit")
    expect(page.get_by_role("button", name="Allow")).to_be_visible()

    # The shop's answer is posted into a frame on fedbridge's own site, so no cookie rule can be what stops it.
    at_the_shop = visitor.open(f"{site.shop_url}/logout")
    at_the_shop.goto(f"{site.url}/federation/token/authorize?{query}")
    form = at_the_shop.locator("form").evaluate("form => Object.fromEntries(new FormData(form))")
    now = int(time.time())
    claims = {"iss": site.shop_url, "aud": form["return_to"], "nonce": form["nonce"], "iat": now, "exp": now + 300}
    token = jwt.encode(claims | {"sub": "alice", "groups": ["staff"]}, site.handoff)
    framing = f"""<iframe name="inner"></iframe><form method="post" target="inner" action="{form["return_to"]}">
        <input name="state" value="{form["state"]}"><input name="token" value="{token}"><button>Go</button></form>"""
    visitor.context.route(f"{site.url}/framing", lambda route: route.fulfill(body=framing, content_type="text/html"))
    page.goto(f"{site.url}/framing")
    with page.expect_response(form["return_to"]) as framed, page.expect_console_message():
        press(page, "Go")
    assert framed.value.status == 200
    assert "frame-ancestors" in visitor.violations.pop()
    expect(page.frame_locator("iframe").get_by_role("button", name="Allow")).to_have_count(0)


@pytest.mark.parametrize(
    ("locale", "language", "letters"), [("en-GB", "en", "^[^一-鿿]+$"), ("zh-CN", "zh-CN", "^[^a-z]+$")]
)
def test_a_page_follows_the_language_and_fits_a_phone(site, visitors, locale, language, letters):
    visitor = visitors(locale=locale, viewport={"width": 320, "height": 568})
    page = visitor.open(f"{site.url}/saml/post?state=junk")
    expect(page.locator("main.failure code")).to_contain_text("bad_ticket")
    expect(page.locator("h1")).to_have_text(re.compile(letters))
    page.wait_for_load_state()
    expect(page.locator("html")).to_have_attribute("lang", language)
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    assert len(visitor.requests) == 1
