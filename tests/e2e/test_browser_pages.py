"""Each page in Chromium on a phone: its brand, its way out, and what axe-core finds."""

import contextlib
import json
import struct
import zlib

import pytest
from playwright.sync_api import expect
from rig import packages, wiki
from rig.chromium import PHONE, enter, expect_console, press, violations, way_out
from rig.site import Site
from rig.tap import Tap

pytest_plugins = ["rig.chromium"]
pytestmark = pytest.mark.slow

BRAND = {
    "name": "Example <Shop>",
    "logo": "art/logo.svg",
    # Unreadable as text on white, and under white text.
    "color": "#ffd400",
    "home_url": "https://shop.example/home",
    "support_url": "mailto:help@shop.example",
}
# If its script runs, it turns from green to red and says so to `witness`.
SVG = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 10 10"><rect width="10" height="10" fill="#008000"/>
<script>document.querySelector("rect").setAttribute("fill", "#ff0000"); fetch("{witness}/ran")</script></svg>"""
PIXEL = """image => {
    const canvas = new OffscreenCanvas(1, 1).getContext("2d");
    canvas.drawImage(image, 0, 0, 1, 1);
    return [...canvas.getImageData(0, 0, 1, 1).data];
}"""
GREEN = [0, 128, 0, 255]
TERMINAL = f"/federation/token/authorize?app=staff&port=4000&state=s&code_challenge={'A' * 43}"


@pytest.fixture(scope="module")
def witness():
    with Tap(intercept=lambda _: (200, b"")) as tap:
        yield tap


@pytest.fixture(scope="module")
def site(tmp_path_factory, witness):
    with Site(tmp_path_factory.mktemp("pages")) as site:
        (site.folder / "art").mkdir()
        (site.folder / BRAND["logo"]).write_text(SVG.format(witness=witness.url))
        (site.folder / "wiki-sp.xml").write_text(wiki.metadata())
        apps = {"wiki": wiki.APP | {"require_acr": ["mfa"]}, "partner": {"bind_url": f"{witness.url}/bind"}}
        site.configure(pages=BRAND, apps=apps).provision()
        site.cli("keys", "set", "webhook", stdin="w" * 32)
        metadata = site.cli("metadata", "partner").stdout
        site.huawei("partner", account_type="ZXT", metadata=metadata, notification_url=f"{site.url}/saml/partner/bind")
        for user, claims in {"late": {"iat": 1000, "exp": 1100}, "forged": {"iss": "x"}, "blank": {"sub": " "}}.items():
            site.add_user(user, **claims)
        yield site.serve()


@contextlib.contextmanager
def rebranded(site, pages):
    usual = site.settings
    site.server.stop()
    site.configure(pages=pages).serve()
    try:
        yield
    finally:
        site.server.stop()
        site.configure(**usual).serve()


def tour(site, witness, page):
    """Goes to each page in turn, and yields its name."""

    def visit(path, user=None, cancel=False):
        page.context.clear_cookies()
        page.goto(site.url + path, wait_until="commit")
        if cancel:
            press(page, "Cancel")
        elif user:
            enter(page, user)
        page.locator(".card").wait_for()
        page.wait_for_load_state()

    logout = f"{site.url}/saml/wiki/logout"
    signed_logout = wiki.redirect(logout, wiki.request(logout, "LogoutRequest")).removeprefix(site.url)
    # Our own form would leave its page at once.
    page.add_init_script(
        f"if (location.origin === {json.dumps(site.url)}) HTMLFormElement.prototype.submit = () => {{}}"
    )
    for name, path, user in [
        ("not_found", "/nothing", None),
        ("bad_ticket", "/saml/post?state=junk", None),
        ("bad_request", "/saml/wiki/logout", None),
        ("logout", signed_logout, None),
        ("retry", "/federation/login?retry=1&agency=ops-admin", None),
        ("portal", "/federation/login", "alice"),
        ("consent", TERMINAL, "alice"),
        ("not_permitted in a terminal", TERMINAL, "zhang"),
        ("not_permitted", "/saml/staff/start", "zhang"),
        ("not_permitted without a second factor", "/saml/wiki/start", "alice"),
        ("agency_not_permitted", "/federation/login?agency=security-auditor", "alice"),
        ("expired_token", "/saml/staff/start", "late"),
        ("bad_token", "/saml/staff/start", "forged"),
        ("bad_user", "/saml/staff/start", "blank"),
        ("auto-post", "/saml/staff/start", "alice"),
    ]:
        visit(path, user)
        yield name
    page.reload()
    yield "wrong_browser"
    visit(way_out(page).get_attribute("href").removeprefix(site.url))
    yield "wrong_browser again"
    visit("/saml/partner/start", cancel=True)
    yield "login_declined"

    site.huawei("fault", path="/v3.0", kind="nonsense")
    visit("/federation/login", "bob")
    site.huawei("clear-faults")
    yield "huawei_unavailable"

    visit("/saml/partner/start?first_login=true", "zhang")
    witness.intercept = lambda _: (400, b"")
    with page.expect_navigation(url=f"{site.url}/saml/partner/bind"):
        page.locator("button").dispatch_event("click")
    witness.intercept = lambda _: (200, b"")
    yield "bind_not_delivered"
    with page.expect_navigation():
        page.locator("button").click()
    yield "bind"


@pytest.mark.parametrize("locale", ["en", "zh-CN"])
def test_each_page_is_branded_accessible_and_has_a_way_out(site, witness, visitors, locale):
    page = visitors(locale=locale, viewport=PHONE).context.new_page()
    titles = set()
    for name in tour(site, witness, page):
        if page.locator("main.failure").count():
            assert page.locator("code").inner_text().split()[0] == name.split()[0]
        else:
            assert "_" not in name
        assert page.locator("header").inner_text() == BRAND["name"], name
        assert page.locator("header img").evaluate(PIXEL) == GREEN, name
        links = page.locator("a").evaluate_all("links => links.map(link => link.href)")
        assert (links.count(BRAND["home_url"]), links.count(BRAND["support_url"])) == (1, 1), name
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], name
        assert violations(page) == [], name
        titles.add(page.locator("h1").inner_text())
    assert len(titles) == 18
    assert {any("\u4e00" <= letter <= "\u9fff" for letter in title) for title in titles} == {locale == "zh-CN"}


@pytest.mark.parametrize("pages", [None, {"color": "#fff"}, {"color": "#000"}, {"color": "#777", "name": "W" * 80}])
def test_any_colour_or_none_is_readable(site, visitors, pages):
    with rebranded(site, pages):
        page = visitors(viewport=PHONE).open(f"{site.url}/federation/login?retry=1&agency=ops-admin")
        page.wait_for_load_state()
        assert violations(page) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.parametrize("label", [None, "Staff console"])
def test_the_front_page_without_a_broker_is_accessible(tmp_path, visitors, label):
    with Site(tmp_path) as site:
        site.configure(broker=None, apps={"staff": {"label": label}}).provision().serve()
        page = visitors(viewport=PHONE).open(site.url)
        page.wait_for_load_state()
        assert page.locator("li a").all_inner_texts() == [label] * bool(label)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        assert violations(page) == []


def test_a_script_in_the_logo_does_not_run(site, witness, visitors):
    # Without the page's policy, so that <img> alone is shown to be enough.
    page = visitors(bypass_csp=True).open(f"{site.url}/nothing")
    page.wait_for_load_state("networkidle")
    assert page.locator("img").evaluate(PIXEL) == GREEN
    assert "/ran" not in [request.target for request in witness.take()]

    # The same picture as a document of its own does run it.
    page.goto(page.locator("img").get_attribute("src"))
    expect(page.locator("rect")).to_have_attribute("fill", "#ff0000")


def test_a_png_is_known_by_its_content(site, visitor):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header, pixels = struct.pack(">IIBBBBB", 1, 1, 8, 6, 0, 0, 0), zlib.compress(bytes([0, *GREEN]))
    png = b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", pixels) + chunk(b"IEND", b"")
    logo = site.folder / "really-png.svg"
    logo.write_bytes(png.ljust(64 * 1024, b"\0"))
    with rebranded(site, {"logo": logo.name}):
        page = visitor.open(f"{site.url}/nothing")
        page.wait_for_load_state()
        assert page.locator("img").evaluate(PIXEL) == GREEN
        logo.write_bytes(png.ljust(64 * 1024 + 1, b"\0"))
        assert "64 KiB" in site.cli("metadata", "partner", check=False).stderr


def test_back_from_the_console_is_calm_and_leads_in_again(site, visitor):
    page = visitor.sign_in(f"{site.url}/saml/staff/start")
    expect_console(page, "virtual_user")
    page.go_back(wait_until="commit")
    expect(page.locator("main.failure code")).to_contain_text("wrong_browser")
    way_out(page).click()
    expect_console(page, "virtual_user")


def test_the_logo_travels_in_the_zip(site, tmp_path):
    variables = {"FEDBRIDGE_PUBLIC_URL": "https://sso.example", "FEDBRIDGE_SECRETS__STORE": "aws"}
    site.cli("package", "--bin-dir", packages.stand_ins(tmp_path), **variables)
    files = packages.contents(site.folder / "dist/acs-post.zip")
    assert files["logo.svg"] == (site.folder / BRAND["logo"]).read_bytes()
    assert b'"logo" = "logo.svg"' in files["fedbridge.toml"]
