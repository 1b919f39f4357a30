"""Headless Chromium that can reach loopback and nothing else.

Test modules import its helpers before `pytest_plugins` loads its fixtures, hence PYTEST_DONT_REWRITE.
"""

import base64
import contextlib
import hashlib
import os
import shutil
from urllib.parse import parse_qsl, urlsplit

import pytest
from cryptography.hazmat.primitives import serialization
from playwright.sync_api import expect, sync_playwright

from rig.paths import ROOT
from rig.processes import environment
from rig.tls import Authority

# Three registrable domains, so each step between them is cross-site.
HOSTS = {"fedbridge": "sso.test", "shop": "shop.test", "huawei": "huawei.test"}
PATIENCE_MS = 60_000
PHONE = {"width": 320, "height": 568}

expect.set_options(timeout=PATIENCE_MS)


@contextlib.contextmanager
def launch(home, authority):
    key = authority.key.public_key()
    public = key.public_bytes(serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo)
    flags = [
        "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        f"--ignore-certificate-errors-spki-list={base64.b64encode(hashlib.sha256(public).digest()).decode()}",
        "--no-proxy-server",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-domain-reliability",
        "--disable-sync",
        "--no-pings",
        "--disable-gpu",
    ]
    program = shutil.which("chromium")
    assert program, "chromium is not on PATH; run scripts/setup, and mark the test `slow`"
    with sync_playwright() as playwright:
        # Chromium's sandbox refuses to run as root.
        options = {"args": flags, "env": environment(HOME=home), "chromium_sandbox": os.geteuid() != 0}
        with playwright.chromium.launch(executable_path=program, **options) as browser:
            yield browser


class Visitor:
    """One browser profile, with every URL that it asked for and every Content Security Policy violation."""

    def __init__(self, browser, **options):
        self.context = browser.new_context(**options)
        self.context.set_default_timeout(PATIENCE_MS)
        self.requests, self.violations = [], []
        self.context.on("request", lambda request: self.requests.append(request))
        self.context.on("console", self._note)

    def _note(self, message):
        if "Content Security Policy" in message.text:
            self.violations.append(message.text)

    def open(self, url):
        page = self.context.new_page()
        page.goto(url, wait_until="commit")
        return page

    def sign_in(self, url, user="alice"):
        page = self.open(url)
        enter(page, user)
        return page

    def cookies(self, prefix):
        return [cookie for cookie in self.context.cookies() if cookie["name"].startswith(prefix)]


def enter(page, user):
    """Fills in a site's sign-in form."""
    page.locator("input[name=user]").fill(user)
    press(page, "Sign in")


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def choose(page, agency):
    """In the portal, where a button's name ends in its account's."""
    page.get_by_role("button", name=f"{agency}, ").click()


def way_out(page):
    """The first link that one of our pages offers."""
    return page.locator(".card > main > a").first


def expect_console(page, flow, user=None):
    """Waits for the simulated console."""
    expect(page.locator("#flow")).to_have_attribute("data-flow", flow)
    if user:
        expect(page.locator("#user")).to_have_text(user)


def expect_terminal(page, link):
    """Waits for the last page of the `fedbridge credentials` that printed `link`."""
    port = int(dict(parse_qsl(urlsplit(link).query))["port"])
    page.wait_for_url(lambda url: urlsplit(url).port == port and not urlsplit(url).query)
    expect(page.locator(".card h1")).to_be_visible()


def violations(page):
    """axe-core's, under all of its default rules, in the light and the dark scheme."""
    page.evaluate((ROOT / ".tools/node_modules/axe-core/axe.min.js").read_text())
    found = []
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        results = page.evaluate("axe.run()")
        assert "color-contrast" in [rule["id"] for rule in results["passes"]]
        found += [(scheme, rule["id"], node["html"]) for rule in results["violations"] for node in rule["nodes"]]
    return found


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"), HOSTS.values())


@pytest.fixture(scope="module")
def browser(tmp_path_factory, authority):
    with launch(tmp_path_factory.mktemp("chromium"), authority) as browser:
        yield browser


@pytest.fixture
def visitors(browser):
    """Makes visitors. The test fails if one of them is left with a policy violation."""
    made = []

    def make(**options):
        made.append(Visitor(browser, **options))
        return made[-1]

    yield make
    for visitor in made:
        visitor.context.close()
    assert [text for visitor in made for text in visitor.violations] == []


@pytest.fixture
def visitor(visitors):
    return visitors()
