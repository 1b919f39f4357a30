"""Chromium clicks through `fedbridge demo`, as a newcomer would."""

import json
import re

import pytest
from playwright.sync_api import expect
from rig.chromium import choose, enter, expect_console, expect_terminal, press, way_out
from rig.credentials import Credentials
from rig.processes import BIN, Process, wait_until

pytest_plugins = ["rig.chromium"]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def shop():
    with Process([BIN / "fedbridge", "demo"]) as demo:
        yield wait_until(lambda: re.search(r"http://\S+(?=\n)", demo.output()), "the demo's link", 120)[0]


def follow(visitor, shop, link, user):
    page = visitor.open(shop)
    page.locator(link).click()
    enter(page, user)
    return page


def result(page, button, output):
    page.locator(button).click()
    expect(page.locator(output)).not_to_have_text(re.compile("^…?$"))
    return json.loads(page.locator(output).inner_text())


def test_a_customer_lands_in_their_console(shop, visitor):
    page = follow(visitor, shop, "#partner", "zhang")
    expect_console(page, "partner", "zhang")
    expect(page.locator("#account")).to_have_text("zhang-wei")
    expect(page.locator("#attributes")).to_contain_text("zhang@example.com")
    assert visitor.cookies("fb-") == []


def test_a_new_customer_cancels_starts_again_and_the_shop_gets_the_bind_notice(shop, visitor):
    expect(follow(visitor, shop, "#partner", "li").locator("#reason")).to_contain_text("isFirstLogin")
    visitor.context.clear_cookies()

    page = visitor.open(shop)
    expect(page.locator("#notices")).not_to_contain_text("li-na")
    page.locator("#first-login").click()
    press(page, "Cancel")
    expect(page.locator("header")).to_have_text("Example Shop")
    way_out(page).click()
    enter(page, "li")
    page.wait_for_url("**/saml/partner/bind")
    expect(page.locator(".card > main:not(.failure)")).to_be_visible()
    way_out(page).click()
    expect_console(page, "partner", "li")
    expect(visitor.open(shop).locator("#notices")).to_contain_text(re.compile(r"\bli\b.*\bli-na\b"))


def test_staff_land_in_the_company_console(shop, visitor):
    page = follow(visitor, shop, "#staff", "alice")
    expect_console(page, "virtual_user")
    expect(page.locator("#attributes")).to_contain_text("staff, ops-admin, billing-viewer")


def test_a_customer_is_kept_out_of_the_company_console_and_can_use_another_account(shop, visitor):
    page = follow(visitor, shop, "#staff", "zhang")
    expect(page.locator("main.failure")).to_contain_text("not_permitted")
    expect(page.locator("dd")).to_have_text("zhang@example.com")
    way_out(page).click()
    enter(page, "alice")
    expect_console(page, "virtual_user")


def test_the_portal_offers_the_users_agencies(shop, visitor):
    page = follow(visitor, shop, "#agency", "alice")
    expect(page.locator("button[name=agency]")).to_have_text(["billing-viewer", "ops-admin"])
    choose(page, "billing-viewer")
    expect_console(page, "agency")
    expect(page.locator("#attributes")).to_contain_text("billing-viewer")


def test_one_agency_needs_no_portal(shop, visitor):
    page = follow(visitor, shop, "#agency", "bob")
    expect_console(page, "agency")
    expect(page.locator("#attributes")).to_contain_text("ops-admin")


def test_feishu_lets_a_stranger_through_and_only_the_member_gets_in(shop, visitor):
    page = visitor.open(shop)
    page.locator("#chat").click()
    page.get_by_role("link", name="Feishu").click()
    press(page, "A stranger")
    expect(page.locator("main.failure")).to_contain_text("not_permitted")
    way_out(page).click()
    page.get_by_role("link", name="Feishu").click()
    press(page, "王芳")
    expect_console(page, "agency")
    expect(page.locator("#attributes")).to_contain_text("billing-viewer")


def test_the_shops_buttons_call_the_json_routes(shop, visitor):
    page = visitor.open(shop)
    page.wait_for_load_state()
    with page.expect_response(lambda response: "scope=meeting" in response.url) as asked:
        page.locator("#meeting-signature").click()
    assert asked.value.status == 401
    expect(page.locator("#meeting-result")).to_have_text(asked.value.json()["error"])
    page.locator("#login").click()
    enter(page, "alice")
    expect(page.locator("#who")).to_have_text("alice")
    page.wait_for_load_state()

    signature = result(page, "#meeting-signature", "#meeting-result")
    assert signature["userId"] == "alice"
    assert re.fullmatch("[0-9a-f]{64}", signature["signature"])
    assert result(page, "#meeting-token", "#meeting-result").keys() == {"accessToken", "expireTime"}
    assert result(page, "#credentials", "#token-result").keys() == {"access", "secret", "securitytoken", "expires_at"}
    assert result(page, "#iam-token", "#token-result").keys() == {"token", "expires_at"}


def test_the_command_that_the_shop_shows_signs_a_terminal_in(shop, visitor):
    command = visitor.open(shop).get_by_text("fedbridge credentials").inner_text()
    with Credentials([BIN / "fedbridge", *command.split()[1:], "--no-browser"]) as terminal:
        page = visitor.sign_in(terminal_link := terminal.link())
        press(page, "Allow")
        keys = json.loads(terminal.finish().stdout)
    assert keys.keys() == {"access", "secret", "securitytoken", "expires_at"}
    urls = " ".join(request.url for request in visitor.requests)
    assert "code=" in urls
    assert not [name for name in ("access", "secret", "securitytoken") if keys[name] in urls]
    expect_terminal(page, terminal_link)
    assert "code" not in page.url
