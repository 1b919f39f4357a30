"""Under each release's settings, the same users get in by each way, and the same users are refused."""

import pytest
from release import each
from release.world import Browser, served


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    yield from served(tmp_path_factory)


def through_the_site(browser, departure, claims):
    """Goes on as far as the user is let: through the site, and past the page on which a terminal's user agrees."""
    if departure.is_redirect:
        page = browser.come_back(departure, **claims)
        if page.status_code == 200 and "SAMLResponse" not in page.text:
            browser.press(page)


def with_a_token(browser, path, scope, body, claims):
    claims = dict(claims)
    browser.call(path, claims.pop("scope", scope), body, **claims)


def attempt(browser, way, claims):
    match way.split():
        case ["start", app]:
            through_the_site(browser, browser.get(f"/saml/{app}/start"), claims)
        case ["ask", app]:
            through_the_site(browser, browser.ask(app), claims)
        case ["terminal", app]:
            through_the_site(browser, browser.authorize(app=app), claims)
        case ["console", *choice]:
            through_the_site(browser, browser.get("/federation/login", params=agency(*choice)), claims)
        case ["keys", *choice]:
            departure = browser.authorize("/federation/credentials/authorize", **agency(*choice))
            through_the_site(browser, departure, claims)
        case ["link", *choice]:
            with_a_token(browser, "/federation/url", "console", agency(*choice), claims)
        case ["token", app]:
            with_a_token(browser, "/federation/token", "token", {"app": app, "kind": "unscoped"}, claims)
        case ["customer", app]:
            with_a_token(browser, f"/customers/{app}", "customer", None, claims)
        case ["meeting"]:
            with_a_token(browser, "/meeting/signature", "meeting", None, claims)
        case _:
            pytest.fail(f"there is no way in called {way}")


def agency(name, account=None):
    return {"agency": name} | ({"account": account} if account else {})


def outcome(world, way, claims):
    before = len(world.server.log())
    attempt(Browser(world), way, claims)
    (line,) = (line for line in world.server.log()[before:] if line["event"] in ("grant", "refusal"))
    return "granted" if line["event"] == "grant" else line["code"]


@each("access", "rules")
def test_the_same_users_get_in(world, release, key, entry):
    with world.changed(**entry["settings"]):
        assert [[way, claims, outcome(world, way, claims)] for way, claims, _ in entry["tries"]] == entry["tries"]
