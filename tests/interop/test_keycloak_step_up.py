"""Keycloak asks for a one-time code, and `require_acr` holds on every way in for a user who avoids it."""

import contextlib
import json
import re

import pytest
from playwright.sync_api import expect
from programs.apps import generic_app, last_refusal, last_response
from programs.keycloak import enter_code, enter_password, query_of
from programs.keycloak_recipe import add_caller, connect
from programs.libraries import NodeSaml
from rig.agent import Agent
from rig.chromium import expect_console, press
from rig.credentials import Credentials
from rig.processes import BIN, wait_until
from rig.site import Site

pytest_plugins = ["rig.chromium"]

MFA = {"require_acr": ["mfa"]}
MFA_CLASS = "https://refeds.org/profile/mfa"
WAYS_IN = ("a request from Huawei", "a request from another service", "start", "the broker", "a terminal")


@pytest.fixture(scope="module")
def world(tmp_path_factory, keycloak):
    folder = tmp_path_factory.mktemp("step-up")
    with Site(folder) as site, NodeSaml(folder, disableRequestedAuthnContext=True) as site.wiki:
        apps = {"partner": MFA, "staff": MFA, "wiki": generic_app(site, site.wiki.metadata, sign="both", **MFA)}
        site.realm = connect(site, keycloak, apps=apps, broker=MFA, meeting=MFA)
        site.realm.add_step_up()
        site.wiki.trust(site, "wiki")
        site.portal = add_caller(site, site.realm)
        yield site


@contextlib.contextmanager
def way_in(site, way):
    """Yields the link, and a function that takes the page to the end of a successful sign-in."""

    def reach_the_wiki(page):
        assert site.wiki.outcome(page)["profile"]

    def get_keys(page):
        press(page, "Allow")
        assert json.loads(terminal.finish().stdout)["securitytoken"]

    match way:
        case "a request from Huawei":
            yield f"{site.url}/saml/partner/start", lambda page: expect_console(page, "partner")
        case "a request from another service":
            yield site.wiki.use(), reach_the_wiki
        case "start":
            yield f"{site.url}/saml/staff/start", lambda page: expect_console(page, "virtual_user")
        case "the broker":
            yield f"{site.url}/federation/login?agency=ops-admin", lambda page: expect_console(page, "agency")
        case "a terminal":
            with Credentials([BIN / "fedbridge", "credentials", "--url", site.url, "--app", "staff"]) as terminal:
                yield terminal.link(), get_keys


def without_acr_values(page):
    """Reloads Keycloak's form, as a user who edits the address would."""
    expect(page.locator("#username")).to_be_visible()
    assert query_of(page.url)["acr_values"] == "mfa"
    page.goto(re.sub("&acr_values=[^&]*", "", page.url))
    return page


@contextlib.contextmanager
def refused_for_acr(site):
    grants, refusals = (len(site.server.log(event)) for event in ("grant", "refusal"))
    yield

    def details():
        return [line["detail"] for line in site.server.log("refusal")[refusals:] if "route" in line]

    wait_until(lambda: details() or site.server.log("grant")[grants:], "fedbridge's answer")
    assert site.server.log("grant")[grants:] == []
    assert "acr" in details()[0]


@pytest.mark.parametrize("way", WAYS_IN)
def test_the_user_is_asked_for_a_code_and_gets_in(world, visitor, way):
    with way_in(world, way) as (link, finish):
        finish(enter_code(enter_password(visitor.open(link), world.realm.add_user(has_otp=True))))


@pytest.mark.parametrize("way", WAYS_IN)
def test_a_user_who_avoids_the_code_is_refused(world, visitor, way):
    with way_in(world, way) as (link, _), refused_for_acr(world):
        enter_password(without_acr_values(visitor.open(link)), world.realm.add_user(has_otp=True))


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("GET", "/federation/agencies", None),
        ("POST", "/federation/url", {"agency": "ops-admin"}),
        ("POST", "/federation/token", {"app": "staff", "kind": "unscoped"}),
        ("POST", "/meeting/signature", None),
        ("POST", "/meeting/token", None),
    ],
)
def test_a_bearer_token_counts_only_after_the_code(world, visitor, method, path, body):
    def status(page):
        headers = {"Authorization": f"Bearer {portal.tokens(page)['access_token']}"}
        return Agent().request(method, world.url + path, json=body, headers=headers).status_code

    portal, scope = world.portal, "console token meeting"
    page = enter_password(visitor.open(portal.sign_in_url(scope)), world.realm.add_user(has_otp=True))
    with refused_for_acr(world):
        assert status(page) in (401, 403)
    assert status(enter_code(visitor.open(portal.sign_in_url(scope, acr_values="mfa")))) == 200


def test_a_rule_asks_for_the_code_only_when_its_agency_is_chosen(site, keycloak, visitors):
    rules = {
        "daily": {"groups": ["staff"], "agencies": ["billing-viewer"]},
        "admin": {"groups": ["staff"], "agencies": ["ops-admin"]} | MFA,
    }
    realm = connect(site, keycloak, broker={"agencies": {}}, access=rules)
    realm.add_step_up()

    def granted():
        expect_console(page, "agency")
        return [site.server.log("grant")[-1][field] for field in ("agency", "rule")]

    page = enter_password(visitors().open(site.url), realm.add_user(has_otp=True))
    page.locator("button[value=billing-viewer]").click()
    assert granted() == ["billing-viewer", "daily"]
    page.go_back()
    page.locator("button[value=ops-admin]").click()
    enter_code(page)
    assert (granted(), site.server.log("grant")[-1]["acr"]) == (["ops-admin", "admin"], "mfa")

    avoider = visitors()
    page = enter_password(avoider.open(f"{site.url}/federation/login?agency=ops-admin"), realm.add_user(has_otp=True))
    page.locator("#otp").wait_for()
    (asked,) = (request.url for request in avoider.requests if "acr_values=" in request.url)
    with refused_for_acr(site):
        page.goto(re.sub("&acr_values=[^&]*", "", asked))


def test_a_realm_without_the_second_level_lets_nobody_in(site, keycloak, visitor):
    realm = connect(site, keycloak, apps={"staff": MFA})
    with refused_for_acr(site):
        enter_password(visitor.open(f"{site.url}/saml/staff/start"), realm.add_user())


def test_a_service_steps_a_signed_in_user_up_by_its_request(site, keycloak, visitor):
    with NodeSaml(site.folder) as wiki:
        app = generic_app(site, wiki.metadata, sign="both")
        realm = connect(site, keycloak, apps={"wiki": app}, login={"acr": {"mfa": MFA_CLASS}})
        realm.add_step_up()
        wiki.trust(site, "wiki")
        page = visitor.open(wiki.use(authnContext=[MFA_CLASS]))
        outcome = wiki.outcome(enter_password(without_acr_values(page), realm.add_user(has_otp=True)))
        assert "NoAuthnContext" in outcome["error"]
        assert last_refusal(site)[0] == "saml:NoAuthnContext"
        assert wiki.outcome(enter_code(visitor.open(wiki.use(authnContext=[MFA_CLASS]))))["profile"]
        assert f">{MFA_CLASS}<" in last_response(visitor)
