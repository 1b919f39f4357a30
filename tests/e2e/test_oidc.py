"""Chromium signs in with npm's oidc-provider as the source of users."""

import json
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from jwt.algorithms import ECAlgorithm, RSAAlgorithm
from playwright.sync_api import expect
from rig.chromium import choose, enter, expect_console, press
from rig.contract import ROOT
from rig.credentials import Credentials
from rig.mellon import Mellon
from rig.processes import BIN, Process, free_port
from rig.site import Site
from rig.trial import Trial

pytest_plugins = ["rig.chromium"]
pytestmark = pytest.mark.slow

# Each of these characters must be escaped before Basic authentication joins the two halves.
SECRET = "a secret: with+odd%41/characters&more"
USERS = {
    "alice": {
        "email": "alice@example.com",
        "email_verified": True,
        "preferred_username": "alice-archer",
        "realm_access": {"roles": ["staff", "ops-admin", "billing-viewer"]},
    },
    "unverified": {"email": "someone-else@example.com", "email_verified": False, "preferred_username": "new-user"},
}
CLIENTS = {
    "basic": {"client_secret": SECRET},
    "post": {"client_secret": SECRET, "token_endpoint_auth_method": "client_secret_post"},
    "none": {"token_endpoint_auth_method": "none", "id_token_signed_response_alg": "ES256"},
}


def start_provider(site):
    port = free_port()
    paths = ("/saml/post", "/federation/callback", "/federation/token/callback")
    addresses = [site.url + path for path in paths]
    site.ports["try"] = free_port()
    addresses.append(f"http://127.0.0.1:{site.ports['try']}/saml/post")
    common = {"redirect_uris": addresses, "post_logout_redirect_uris": addresses[:1]}
    settings = {
        "port": port,
        "users": USERS,
        "clients": [common | client | {"client_id": name} for name, client in CLIENTS.items()],
        "keys": [
            RSAAlgorithm.to_jwk(rsa.generate_private_key(65537, 2048), as_dict=True),
            ECAlgorithm.to_jwk(ec.generate_private_key(ec.SECP256R1()), as_dict=True),
        ],
    }
    for key in settings["keys"]:
        key.pop("key_ops", None)
    command = ["node", Path(__file__).parent / "rig/oidc_provider.mjs"]
    module = ROOT / ".tools/node_modules/oidc-provider/lib/index.js"
    site.provider = site.enter_context(Process(command, port, OIDC_PROVIDER=module, OIDC_SETTINGS=json.dumps(settings)))
    return f"http://127.0.0.1:{port}"


def configure(site, issuer, apps, **login):
    claims = {"groups": "realm_access.roles", "account_name": "preferred_username"}
    usual = {"kind": "oidc", "issuer": issuer, "client_id": "basic", "claims": claims, "url": None, "logout_url": None}
    site.configure(login=usual | login, apps=apps, meeting=None)
    site.cli("keys", "init")
    site.cli("keys", "set", "oidc", stdin=SECRET)
    site.cli("keys", "set", "broker", "--no-verify", stdin=json.dumps(site.broker_key))
    site.huawei("partner", account_type="ZXT", bp_ids=["bp-1"], metadata=site.cli("metadata", "partner").stdout)


@pytest.fixture(scope="module")
def mellon():
    with Mellon() as mellon:
        yield mellon


@pytest.fixture(scope="module")
def world(tmp_path_factory, mellon):
    with Site(tmp_path_factory.mktemp("oidc")) as site:
        (site.folder / "wiki.xml").write_text(mellon.metadata)
        wiki = {"profile": "generic", "metadata": "wiki.xml", "groups": ["staff"], "attributes": {"mail": "email"}}
        configure(site, start_provider(site), {"wiki": wiki})
        site.huawei("identity-provider", id="fedbridge", metadata=site.cli("metadata", "staff").stdout)
        mellon.start(site.cli("metadata", "wiki").stdout)
        yield site.serve()


def told(site):
    return site.huawei("sign-ins")[-1]["attributes"]


def test_a_customer_signs_in_with_claims_from_userinfo(world, visitor):
    calls = len(world.provider.log("/me"))
    expect_console(visitor.sign_in(f"{world.url}/saml/partner/start"), "partner", "alice")
    assert (told(world)["email"], told(world)["name"]) == (["alice@example.com"], ["alice-archer"])
    assert len(world.provider.log("/me")) == calls + 1
    [asked] = [urlsplit(request.url).query for request in visitor.requests if "/auth?" in request.url]
    assert dict(parse_qsl(asked))["code_challenge_method"] == "S256"


def test_a_trial_shows_the_providers_claims(world, visitor):
    with Trial(world.folder, port=world.ports["try"]) as trial:
        expect(visitor.sign_in(trial.url).locator("body")).to_contain_text("alice-archer")
        report = trial.report()
    assert report["ok"]
    assert {"name": "email (userinfo)", "value": '"alice@example.com"'} in report["claims"]
    assert {"name": "name", "value": "alice-archer"} in report["attributes"]


def test_an_unverified_address_is_not_passed_on(world, visitor):
    expect_console(visitor.sign_in(f"{world.url}/saml/partner/start", "unverified"), "partner", "unverified")
    assert (told(world)["email"], told(world)["name"]) == ([""], ["new-user"])


def test_the_portal_reads_groups_from_a_nested_claim(world, visitor):
    page = visitor.sign_in(f"{world.url}/federation/login")
    expect(page.locator("button[name=agency]")).to_have_text(["billing-viewer", "ops-admin"])
    choose(page, "ops-admin")
    expect_console(page, "agency")
    assert world.huawei("sign-ins")[-1]["agency"] == "ops-admin"


def test_a_terminal_signs_in(world, visitor):
    with Credentials([BIN / "fedbridge", "credentials", "--url", world.url, "--app", "staff"]) as terminal:
        press(visitor.sign_in(terminal.link()), "Allow")
        assert json.loads(terminal.finish().stdout)["securitytoken"]
    assert told(world)["Groups"] == USERS["alice"]["realm_access"]["roles"]


def test_cancelling_at_the_provider_is_explained(world, visitor):
    page = visitor.open(f"{world.url}/saml/partner/start")
    press(page, "Cancel")
    expect(page.locator("main.failure")).to_contain_text("login_declined")


def test_force_authn_makes_the_provider_ask_again(world, visitor):
    start = f"{world.url}/saml/partner/start"
    expect_console(visitor.sign_in(start), "partner", "alice")
    expect_console(visitor.open(start), "partner", "alice")
    world.huawei("switches", force_authn=True)
    try:
        expect_console(visitor.sign_in(start), "partner", "alice")
    finally:
        world.huawei("switches", force_authn=False)


def test_logout_ends_the_providers_session(world, mellon, visitor):
    page = visitor.sign_in(f"{mellon.url}/private.html")
    expect(page.locator("#mail")).to_have_text("alice@example.com")
    page.get_by_role("link", name="Sign out").click()
    press(page, "Sign out")
    expect(page.locator("h1")).to_have_text("Goodbye")
    page.goto(f"{mellon.url}/private.html")
    enter(page, "unverified")
    expect(page.locator("main.failure")).to_contain_text("not_permitted")


@pytest.mark.parametrize("method", ["post", "none"])
def test_the_other_ways_to_authenticate_the_client(site, visitor, method):
    configure(site, start_provider(site), {"staff": None}, client_id=method, client_auth=method)
    expect_console(visitor.sign_in(f"{site.serve().url}/saml/partner/start"), "partner", "alice")
