"""Two realms of Keycloak as two sources. Each has a user with the same ID claim, name, address and groups."""

import json
import secrets

import pytest
from playwright.sync_api import expect
from programs.keycloak import GROUP_MAPPER, enter_password, query_of
from programs.keycloak_recipe import CALLBACKS, connect
from rig.chromium import expect_console, press
from rig.credentials import Credentials
from rig.processes import BIN
from rig.site import Site

pytest_plugins = ["rig.chromium"]


@pytest.fixture(scope="module")
def world(tmp_path_factory, keycloak):
    with Site(tmp_path_factory.mktemp("sources")) as site:
        site.guests, secret = keycloak.new_realm(), secrets.token_hex()
        uris = [f"{site.url}{path}?source=guests" for path in CALLBACKS]
        client = {"clientId": "fedbridge", "secret": secret, "redirectUris": uris, "protocolMappers": [GROUP_MAPPER]}
        site.guests.admin("POST", "/clients", client)
        claims = {"sub": "preferred_username"}
        guests = {"kind": "oidc", "issuer": site.guests.issuer, "client_id": "fedbridge"}
        guests |= {"label": "Contractors", "groups": {"billing-viewer": ["ops-admin"]}, "claims": claims}
        changes = {"login": {"label": "Staff", "claims": claims}, "broker": {"credentials": True}}
        site.realm = connect(site, keycloak, sources={"guests": guests}, **changes)
        site.cli("keys", "set", "login-guests", stdin=secret)
        for realm in (site.realm, site.guests):
            realm.add_user(username="alice", email="alice@example.com")
        yield site


def test_each_realms_alice_has_only_what_her_source_gives(world, visitors):
    names = []
    for label, agency in (("Staff", "ops-admin"), ("Contractors", "billing-viewer")):
        page = visitors().open(f"{world.url}/federation/login")
        page.get_by_role("link", name=label).click()
        expect_console(enter_password(page, "alice"), "agency")
        assert world.huawei("sign-ins")[-1]["agency"] == agency
        names.append(world.server.log("grant")[-1]["user"])
    assert names == ["alice", "guests/alice"]
    for link in ("federation/login?agency=ops-admin&", "saml/staff/start?", "saml/partner/start?"):
        page = enter_password(visitors().open(f"{world.url}/{link}source=guests"), "alice")
        expect(page.locator("main.failure")).to_contain_text("not_permitted")


def test_a_terminal_signs_in_at_the_second_realm(world, visitor):
    with Credentials([BIN / "fedbridge", "credentials", "--url", world.url, "--agency", "billing-viewer"]) as terminal:
        page = visitor.open(terminal.link())
        page.get_by_role("link", name="Contractors").click()
        press(enter_password(page, "alice"), "Allow")
        assert json.loads(terminal.finish().stdout)["securitytoken"]
    assert world.server.log("grant")[-1]["source"] == "guests"


def test_a_code_that_one_realm_gives_for_the_others_sign_in_is_refused(world, visitor):
    own, theirs = (visitor.open(f"{world.url}/federation/login?source={name}").url for name in ("login", "guests"))
    page = enter_password(visitor.open(own.replace(query_of(own)["state"], query_of(theirs)["state"])), "alice")
    expect(page.locator("main.failure")).to_contain_text("bad_token")
    assert "another source's" in world.server.log("refusal")[-1]["detail"]


def test_check_tells_a_wrong_secret_from_the_right_one(world):
    def status():
        checks = json.loads(world.cli("check", "--json", check=False).stdout)["checks"]
        return [check["status"] for check in checks if check["name"] in ("login client", "sources.guests client")]

    assert status() == ["pass", "pass"]
    world.cli("keys", "set", "login-guests", stdin="wrong")
    assert status() == ["pass", "fail"]
    world.cli("keys", "rollback", "login-guests", "--yes")
