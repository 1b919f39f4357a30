"""Apache's mod_auth_mellon, which is built on Lasso, guards a page with fedbridge as its identity provider."""

import base64
from urllib.parse import parse_qs

import pytest
from playwright.sync_api import expect
from rig.chromium import enter
from rig.mellon import Mellon
from rig.site import Site

pytest_plugins = ["rig.chromium"]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=["assertion", "both"])
def world(request, tmp_path_factory):
    with Site(tmp_path_factory.mktemp("mellon")) as site, Mellon() as mellon:
        (site.folder / "wiki.xml").write_text(mellon.metadata)
        wiki = {
            "profile": "generic",
            "metadata": "wiki.xml",
            "groups": ["staff"],
            "attributes": {"mail": "email", "displayName": "name", "memberOf": "groups"},
            "encrypt": True,
            "sign": request.param,
        }
        site.configure(apps={"partner": None, "staff": None, "wiki": wiki}).provision().serve()
        site.add_user("wei", email="wei@example.com", name="张伟 & Co", groups=["staff", "editors"])
        mellon.start(site.cli("metadata", "wiki").stdout)
        yield site, mellon
        print(mellon.errors())


def test_chromium_signs_in_with_an_encrypted_assertion_and_signs_out(world, visitor):
    site, mellon = world
    page = visitor.open(f"{mellon.url}/private.html")
    with page.expect_response(f"{mellon.url}/mellon/postResponse") as consumed:
        enter(page, "wei")
    assert consumed.value.status == 303, mellon.errors()
    expect(page.locator("#mail")).to_have_text("wei@example.com")
    expect(page.locator("#name")).to_have_text("张伟 & Co")
    expect(page.locator("#groups")).to_have_text("staff;editors")
    sent = base64.b64decode(parse_qs(consumed.value.request.post_data)["SAMLResponse"][0]).decode()
    assert "aes256-gcm" in sent
    assert "wei@example.com" not in sent

    page.get_by_role("link", name="Sign out").click()
    expect(page.locator("h1")).to_have_text("Goodbye")
    assert ":error]" not in mellon.errors()
    assert site.server.log("logout")
    # Both sessions have ended: the shop would otherwise let the user straight back in.
    page.goto(f"{mellon.url}/private.html")
    expect(page.locator("input[name=user]")).to_be_visible()
