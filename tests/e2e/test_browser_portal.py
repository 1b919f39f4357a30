"""The portal as people use it: across three HTTPS sites, 150 ms away, in Chromium and in Firefox."""

import contextlib
import json
import time

import pytest
from playwright.sync_api import expect
from rig.chromium import HOSTS, PHONE, enter, expect_console, press, violations
from rig.credentials import Credentials
from rig.firefox import Firefox
from rig.processes import BIN, wait_until
from rig.site import Site
from rig.tap import Tap
from rig.tls import tls_proxy

pytest_plugins = ["rig.chromium"]
pytestmark = pytest.mark.slow

LABELS = {"z": "Accounting", "y": "杭州 灾备中心", "x": "<Lab> & co"} | {f"c{n}": f"Customer {n}" for n in range(497)}
BROKER = {
    "agencies": {},
    "credentials": True,
    "accounts": {
        name: {"account_id": f"{name:0>32}", "label": label, "tags": ["few" if len(name) == 1 else "many"]}
        for name, label in LABELS.items()
    },
}
ACCESS = {
    "few": {"groups": ["staff"], "agencies": ["ops", "audit"], "accounts": ["tag:few"]},
    "all": {"users": ["bob"], "agencies": ["ops", "audit"], "accounts": ["*"]},
    "admin": {"groups": ["staff"], "agencies": ["admin"], "accounts": ["z"], "require_acr": ["mfa"]},
}


def delay(_):
    time.sleep(0.15)


@pytest.fixture(scope="module")
def site(tmp_path_factory, authority):
    with contextlib.ExitStack() as stack:
        taps = {}

        def front(name, port):
            taps[name] = stack.enter_context(Tap(port, intercept=delay))
            inner = int(taps[name].url.rpartition(":")[2])
            return f"https://{HOSTS[name]}:{stack.enter_context(tls_proxy(authority, inner))}"

        site = stack.enter_context(Site(tmp_path_factory.mktemp("portal"), front))
        site.taps = taps
        site.configure(broker=BROKER, access=ACCESS, apps={"staff": {"label": "Staff console"}})
        for name in ("x", "y", "z", "c27"):
            for agency in ("ops", "audit"):
                site.huawei("agency", name=agency, domain_id=f"{name:0>32}")
        yield site.provision().serve()


def portal(site, visitor, user="alice", has_script=True):
    page = visitor.sign_in(site.url, user)
    if not has_script:
        press(page, "Continue")
    expect(choice(page, "z/ops")).to_be_visible()
    page.wait_for_load_state()
    return page


def choice(page, value):
    return page.locator(f"button[value='{value}']")


def expect_agency(site, page, value):
    expect_console(page, "agency")
    account, agency = value.split("/")
    last = site.huawei("sign-ins")[-1]
    assert (last["agency"], site.server.log("grant")[-1]["account"]) == (agency, account)


def double_click(site, page, button):
    """The first click's answer is held back until the second click has been sent."""
    box, posts = button.bounding_box(), []

    def hold(request):
        if request.method == "POST" and len(posts) < 2:
            posts.append(request)
            wait_until(lambda: len(posts) == 2, "the second click")
        delay(request)

    site.taps["fedbridge"].intercept = hold
    page.mouse.move(box["x"] + 9, box["y"] + 9)
    for count in (1, 2):
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        wait_until(lambda count=count: len(posts) == count, "the click")


def test_a_double_click_back_and_a_reload_each_work(site, visitor):
    page = portal(site, visitor)
    double_click(site, page, choice(page, "z/ops"))
    expect_agency(site, page, "z/ops")
    page.go_back()
    choice(page, "y/audit").click()
    expect_agency(site, page, "y/audit")
    page.go_back()
    page.reload()
    choice(page, "x/ops").click()
    expect_agency(site, page, "x/ops")
    assert len([request for request in visitor.requests if request.url.startswith(f"{site.shop_url}/sso")]) == 1


def test_two_choices_open_in_two_tabs_and_two_portals_work_side_by_side(site, visitor):
    page, second = portal(site, visitor), visitor.open(site.url)
    for value in ("z/ops", "y/audit"):
        with visitor.context.expect_page() as opened:
            choice(page, value).click(modifiers=["Control"])
        expect_agency(site, opened.value, value)
    choice(second, "x/audit").click()
    expect_agency(site, second, "x/audit")


def test_a_double_click_on_allow_gives_the_terminal_its_keys(site, visitor):
    inner = f"http://127.0.0.1:{site.ports['fedbridge']}"
    with Credentials(
        [BIN / "fedbridge", "credentials", "--url", inner, "--account", "z", "--agency", "ops"]
    ) as terminal:
        page = visitor.sign_in(terminal.link().replace(inner, site.url))
        double_click(site, page, page.get_by_role("button", name="Allow"))
        assert json.loads(terminal.finish().stdout)["securitytoken"]


def test_a_bookmark_signs_in_again_and_goes_there(site, visitors):
    page = portal(site, visitors())
    page.locator("summary").click()
    bookmark = page.get_by_role("link", name="audit, Accounting").get_attribute("href")
    expect_agency(site, visitors().sign_in(bookmark), "z/audit")
    elsewhere = visitors().open(page.url)
    enter(elsewhere, "bob")
    expect(choice(elsewhere, "c27/ops")).to_be_attached()


@pytest.mark.parametrize(("user", "count"), [("alice", 7), ("bob", 1001)])
@pytest.mark.parametrize("locale", ["en", "zh-CN"])
def test_it_fits_a_phone_is_in_order_and_passes_axe(site, visitors, user, count, locale):
    page = portal(site, visitors(locale=locale, viewport=PHONE), user)
    names = page.locator("button").evaluate_all("buttons => buttons.map(button => button.ariaLabel)")
    assert len(set(names)) == len(names) == count
    headings = [text.split("0000")[0].strip() for text in page.locator("form h2").all_text_contents()]
    assert headings[:2] == ["<Lab> & co", "Accounting"]
    assert user == "alice" or headings.index("Customer 9") < headings.index("Customer 10")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    if user == "bob":
        # axe-core takes minutes for a thousand buttons.
        page.get_by_role("searchbox").fill("customer 27")
    assert violations(page) == []


def test_the_keyboard_alone_finds_one_of_five_hundred_accounts(site, visitor):
    page = portal(site, visitor, "bob")
    field = page.get_by_role("searchbox")
    expect(field).to_be_focused()
    page.keyboard.type("nowhere")
    expect(page.get_by_role("status")).not_to_be_empty()
    field.clear()
    page.keyboard.type("杭州灾备")
    expect(page.get_by_role("status")).to_be_empty()
    expect(page.locator("button:visible")).to_have_count(2)
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect_agency(site, page, "y/audit")


def test_it_works_without_script(site, visitors):
    page = portal(site, visitors(java_script_enabled=False), "bob", has_script=False)
    expect(page.get_by_role("searchbox")).to_have_count(0)
    choice(page, "c27/audit").click()
    expect_agency(site, page, "c27/audit")


def test_continue_is_not_offered_while_the_assertion_is_on_its_way(site, visitor):
    seen = []
    visitor.context.expose_function("report", seen.append)
    visitor.context.add_init_script("""
        const submit = HTMLFormElement.prototype.submit;
        HTMLFormElement.prototype.submit = function () {
            const offered = [...document.querySelectorAll("button")].filter(button => button.checkVisibility());
            if (this.SAMLResponse) report(offered.length);
            submit.call(this);
        };""")
    expect_console(visitor.sign_in(f"{site.url}/saml/staff/start"), "virtual_user")
    assert seen == [0]


def test_firefox_signs_in_and_uses_the_portal(site, tmp_path):
    def expect_flow(flow):
        firefox.wait_for(f"{site.huawei_url}/console")
        assert firefox.text("#user")
        assert site.huawei("sign-ins")[-1]["flow"] == flow

    with Firefox(tmp_path) as firefox:
        firefox.send("Navigate", url=site.url)
        firefox.type("input[name=user]", "bob\ue007")
        for account in "zy":
            firefox.click(f"button[value='{account}/ops']")
            expect_flow("agency")
            assert site.server.log("grant")[-1]["account"] == account
            firefox.send("Back")
            if account == "y":
                firefox.send("Refresh")
        firefox.type("search input", "staff cons\ue007")
        expect_flow("virtual_user")
        firefox.send("Navigate", url=f"{site.url}/saml/partner/start")
        expect_flow("partner")
