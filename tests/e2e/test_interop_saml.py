"""python3-saml, xmlsec1 and xmllint judge what fedbridge signs, and fedbridge reads what they sign."""

import base64
import re
import zlib
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlsplit

import lxml.etree
import pytest
from onelogin.saml2.utils import OneLogin_Saml2_Utils as Utils
from rig.agent import Agent, form_of
from rig.service_provider import Auth, MetadataParser, Saml, ServiceProvider, schema_errors, xmlsec1_verifies
from rig.site import Site

AWKWARD = "A & B <c> \"d\" 'e' ]]> &amp;\r\nnext\rline\n\t张伟 😀"
AWKWARD_ID = '张伟 & <"x">'
WIKI = {
    "profile": "generic",
    "metadata": "wiki.xml",
    "groups": ["staff"],
    "attributes": {"mail": "email", "displayName": "name", "memberOf": "groups"},
    "fixed_attributes": {"urn:example:tenant": ["one", "two"]},
}
APPS = {
    "wiki": WIKI,
    "response": WIKI | {"sign": "response", "metadata": "wiki-lax.xml"},
    "both": WIKI | {"sign": "both"},
    "sealed": WIKI | {"encrypt": True},
    "sealed-both": WIKI | {"encrypt": True, "sign": "both"},
    "by-id": WIKI | {"name_id": "unspecified"},
    "by-post": WIKI | {"metadata": "wiki-post.xml"},
    "customer": {"profile": "huawei-partner", "metadata": "wiki.xml", "bp_id": "bp-1"},
    "employee": {"profile": "huawei-iam", "metadata": "wiki.xml", "idp_id": "fedbridge", "groups": ["staff"]},
}
CIPHERS = {
    "aes128-gcm": "http://www.w3.org/2009/xmlenc11#aes128-gcm",
    **{f"aes{bits}-cbc": f"http://www.w3.org/2001/04/xmlenc#aes{bits}-cbc" for bits in (128, 192, 256)},
}
APPS |= {name: WIKI | {"encrypt": True, "metadata": f"{name}.xml"} for name in CIPHERS}
SIGNED_RESPONSE = {"wantMessagesSigned": True}
ENCRYPTED = {"wantAssertionsEncrypted": True}


@dataclass
class Outcome:
    client: Auth
    document: bytes
    form: dict


class World:
    def __init__(self, site, wiki):
        self.site, self.wiki = site, wiki
        self.metadata = {app: Agent().get(f"{site.url}/saml/{app}/metadata").text for app in APPS}

    def client(self, app="wiki", **options):
        return self.wiki.trusting(self.metadata[app], **options)

    def verifies(self, document, element, app="wiki"):
        return xmlsec1_verifies(document, MetadataParser.parse(self.metadata[app])["idp"]["x509cert"], element)

    def sign_in(self, app="wiki", user="alice", login=None, agent=None, **changes):
        client, agent = self.client(app, **changes), agent or Agent()
        page = agent.get(client.login(return_to="/page?a=1&b=2 3", **login or {}))
        return self.finish(agent, page, client.get_last_request_id(), app, user, **changes)

    def finish(self, agent, page, request_id, app="wiki", user="alice", **changes):
        """Submits each form, up to the one for the service provider."""
        while True:
            assert page.status_code == 200, page.text
            action, form = form_of(page)
            if action == self.wiki.acs:
                break
            typed = {"user": user} if user else {"cancel": "1"}
            page = agent.post(action, data=form | (typed if 'name="user"' in page.text else {}))
        client = self.client(app, form=form, **changes)
        client.process_response(request_id)
        return Outcome(client, base64.b64decode(form["SAMLResponse"]), form)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    wiki = ServiceProvider("https://wiki.test")
    with Site(tmp_path_factory.mktemp("saml")) as site:
        (site.folder / "wiki.xml").write_text(wiki.metadata())
        (site.folder / "wiki-post.xml").write_text(wiki.metadata().replace("HTTP-Redirect", "HTTP-POST"))
        (site.folder / "wiki-lax.xml").write_text(wiki.metadata().replace(' WantAssertionsSigned="true"', ""))
        for name, uri in CIPHERS.items():
            listing = f'<md:EncryptionMethod Algorithm="{uri}"/></md:KeyDescriptor>'
            (site.folder / f"{name}.xml").write_text(wiki.metadata().replace("</md:KeyDescriptor>", listing))
        site.configure(apps=APPS | {"partner": None, "staff": None}).provision().serve()
        site.add_user("awkward", sub=AWKWARD_ID, name=AWKWARD, bp_id=AWKWARD, groups=["staff", "R&D <研发>"])
        yield World(site, wiki)


def accepted(outcome):
    assert outcome.client.get_last_error_reason() is None
    assert outcome.client.is_authenticated()
    return outcome.client


@pytest.mark.slow
@pytest.mark.parametrize(
    ("app", "security", "signed"),
    [
        ("wiki", {}, ["Assertion"]),
        ("response", SIGNED_RESPONSE | {"wantAssertionsSigned": False}, ["Response"]),
        ("both", SIGNED_RESPONSE, ["Assertion", "Response"]),
        ("sealed", ENCRYPTED, []),
        ("sealed-both", ENCRYPTED | SIGNED_RESPONSE, ["Response"]),
    ],
)
def test_each_way_of_signing_carries_awkward_text_unchanged(world, app, security, signed):
    outcome = world.sign_in(app, "awkward", security=security)
    assert accepted(outcome).get_attributes() == {
        "displayName": [AWKWARD],
        "memberOf": ["staff", "R&D <研发>"],
        "urn:example:tenant": ["one", "two"],
    }
    assert outcome.form["RelayState"] == "/page?a=1&b=2 3"
    assert schema_errors(outcome.document) is None
    assert [name for name in ("Assertion", "Response") if world.verifies(outcome.document, name, app)] == signed
    assert ("张伟".encode() in outcome.document) != app.startswith("sealed")


@pytest.mark.parametrize("cipher", CIPHERS)
def test_the_cipher_that_the_metadata_lists_is_used_and_read(world, cipher):
    outcome = world.sign_in(cipher, security=ENCRYPTED)
    assert CIPHERS[cipher].encode() in outcome.document
    assert accepted(outcome).get_attribute("urn:example:tenant") == ["one", "two"]


@pytest.mark.slow
def test_the_judges_refuse_what_was_altered(world):
    outcome = world.sign_in()
    assert world.verifies(outcome.document, "Assertion")
    assert not world.verifies(outcome.document, "Assertion", app="both")
    altered = outcome.document.replace(b"alice@", b"admin@")
    assert not world.verifies(altered, "Assertion")
    client = world.client(form={"SAMLResponse": base64.b64encode(altered)})
    client.process_response()
    assert "Signature validation failed" in client.get_last_error_reason()
    assert "Version" in schema_errors(outcome.document.replace(b' Version="2.0"', b""))


@pytest.mark.slow
def test_the_partner_profile_passes_strict_mode(world):
    outcome = world.sign_in("customer", "awkward")
    attributes = accepted(outcome).get_attributes()
    assert attributes == {
        "xUserId": [AWKWARD_ID],
        "xAccountId": [AWKWARD_ID],
        "bpId": [AWKWARD],
        "email": [],
        "name": [],
        "mobile": [],
    }
    assert outcome.client.get_nameid_nq() == world.wiki.entity_id
    assert schema_errors(outcome.document) is None
    assert world.verifies(outcome.document, "Assertion", "customer")
    assert not world.verifies(outcome.document.replace("张".encode(), "章".encode()), "Assertion", "customer")


@pytest.mark.slow
def test_the_iam_profile_passes_strict_mode(world):
    outcome = world.sign_in("employee", "bob")
    assert accepted(outcome).get_attribute("Groups") == ["staff", "ops-admin"]
    assert schema_errors(outcome.document) is None
    assert world.verifies(outcome.document, "Assertion", "employee")


@pytest.mark.slow
@pytest.mark.parametrize("app", ["wiki", "customer", "employee"])
def test_metadata_meets_the_schema(world, app):
    for document in (world.metadata[app], world.site.cli("metadata", app).stdout):
        assert schema_errors(document.encode(), "metadata") is None


@pytest.mark.parametrize(
    ("name_format", "pattern", "is_stable"),
    [
        (Saml.NAMEID_TRANSIENT, "_[0-9a-f]{40}", False),
        (Saml.NAMEID_PERSISTENT, "[0-9a-f]{64}", True),
        (Saml.NAMEID_EMAIL_ADDRESS, r"alice@example\.com", True),
    ],
)
def test_each_name_id_format(world, name_format, pattern, is_stable):
    first, second, other = (
        accepted(world.sign_in(user=user, sp={"NameIDFormat": name_format})) for user in ("alice", "alice", "bob")
    )
    assert first.get_nameid_format() == name_format
    assert re.fullmatch(pattern, first.get_nameid())
    assert (first.get_nameid() == second.get_nameid()) == is_stable
    assert first.get_nameid() != other.get_nameid()


def test_the_unspecified_name_id_is_the_users_id(world):
    client = accepted(world.sign_in("by-id", "awkward", sp={"NameIDFormat": Saml.NAMEID_UNSPECIFIED}))
    assert (client.get_nameid_format(), client.get_nameid()) == (Saml.NAMEID_UNSPECIFIED, AWKWARD_ID)


@pytest.mark.parametrize("algorithm", [Saml.RSA_SHA384, Saml.RSA_SHA512])
def test_longer_hashes_sign_a_request(world, algorithm):
    accepted(world.sign_in(security={"signatureAlgorithm": algorithm}))


def test_an_unsolicited_response_is_accepted(world):
    agent = Agent()
    page = agent.get(f"{world.site.url}/saml/wiki/start", params={"service": f"{world.wiki.url}/page"})
    outcome = world.finish(agent, page, None)
    assert accepted(outcome).get_attribute("mail") == ["alice@example.com"]
    assert outcome.form["RelayState"] == f"{world.wiki.url}/page"


def test_a_signed_in_user_passes_is_passive_and_is_asked_again_under_force_authn(world):
    agent = Agent()
    accepted(world.sign_in(agent=agent))
    passive = accepted(world.sign_in(user="bob", login={"is_passive": True}, agent=agent))
    forced = accepted(world.sign_in(user="bob", login={"force_authn": True}, agent=agent))
    assert passive.get_attribute("mail") + forced.get_attribute("mail") == ["alice@example.com", "bob@example.com"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("status", "change"),
    [
        ("NoPassive", {"login": {"is_passive": True}}),
        ("AuthnFailed", {"user": None}),
        ("InvalidNameIDPolicy", {"sp": {"NameIDFormat": Saml.NAMEID_KERBEROS}}),
        ("NoAuthnContext", {"security": {"requestedAuthnContext": [Saml.AC_SMARTCARD]}}),
        ("RequestUnsupported", {"login": {"name_id_value_req": "bob"}}),
    ],
)
def test_an_error_status_is_signed_and_understood(world, status, change):
    outcome = world.sign_in(**change)
    assert not outcome.client.is_authenticated()
    assert outcome.client.get_last_error_reason().endswith(f"urn:oasis:names:tc:SAML:2.0:status:{status}")
    assert schema_errors(outcome.document) is None
    assert world.verifies(outcome.document, "Response")


def post_signed(world, agent, path, request, alter=lambda signed: signed):
    """Sends a request by the POST binding, with an enveloped signature made by xmlsec."""
    algorithms = {"sign_algorithm": Saml.RSA_SHA256, "digest_algorithm": Saml.SHA256}
    signed = alter(Utils.add_sign(request, world.wiki.key, world.wiki.certificate, **algorithms))
    form = {"SAMLRequest": base64.b64encode(signed), "RelayState": "posted"}
    return agent.post(f"{world.site.url}/saml/wiki/{path}", data=form, allow_redirects=False)


def test_a_post_request_signed_by_xmlsec_is_accepted_unless_altered(world):
    client, agent = world.client(), Agent()
    client.login(force_authn=True)
    request = client.get_last_request_xml()
    refused = post_signed(world, agent, "login", request, lambda it: it.replace(b'Authn="true"', b'Authn="false"'))
    assert refused.status_code in (400, 403)
    assert "bad_signature" in refused.text

    page = agent.get(post_signed(world, agent, "login", request).headers["location"])
    outcome = world.finish(agent, page, client.get_last_request_id())
    accepted(outcome)
    assert outcome.form["RelayState"] == "posted"


@pytest.mark.slow
@pytest.mark.parametrize("binding", ["redirect", "post"])
def test_logout_ends_the_sites_session_and_is_answered(world, binding):
    agent, client = Agent(), world.client()
    session = accepted(world.sign_in(agent=agent))
    url = client.logout("posted", session.get_nameid(), session.get_session_index())
    if binding == "post":
        url = post_signed(world, agent, "logout", client.get_last_request_xml()).headers["location"]
    while not url.startswith(world.wiki.slo):
        url = agent.get(url, allow_redirects=False).headers["location"]
    query = dict(parse_qsl(urlsplit(url).query))

    def errors(query):
        answered = world.client(at=world.wiki.slo, query=query, security=SIGNED_RESPONSE)
        answered.process_slo(request_id=client.get_last_request_id())
        return answered.get_errors()

    assert errors(query) == []
    assert query["RelayState"] == "posted"
    assert "invalid_logout_response_signature" in errors(query | {"RelayState": "other"})
    assert schema_errors(zlib.decompress(base64.b64decode(query["SAMLResponse"]), -15)) is None
    assert "NoPassive" in world.sign_in(login={"is_passive": True}, agent=agent).client.get_last_error_reason()


@pytest.mark.slow
def test_a_logout_response_by_post_is_signed_in_the_xml(world):
    page = Agent().get(world.client("by-post").logout("back", "someone"))
    action, form = form_of(page)
    document = base64.b64decode(form["SAMLResponse"])
    assert (action, form["RelayState"]) == (world.wiki.slo, "back")
    assert lxml.etree.fromstring(document).find(".//{*}StatusCode").get("Value") == Saml.STATUS_SUCCESS
    assert schema_errors(document) is None
    assert world.verifies(document, "LogoutResponse", "by-post")
