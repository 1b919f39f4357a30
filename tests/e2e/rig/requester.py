"""A service provider and a site in one object, for tests that choose each byte of a sign-in or make many of them."""

import base64
import secrets
import time
import zlib
from typing import NamedTuple
from urllib.parse import parse_qsl, quote_plus, urlsplit

import jwt
import lxml.html
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from lxml import etree

from rig.gateway import Request, send
from rig.tls import certificate

ENTITY_ID = "https://sp.example/"
ACS = "https://sp.example/acs"
FORM = ("content-type", "application/x-www-form-urlencoded")
# Settings for one partner app with this service provider, and no other flow.
ONLY_SAML = {"apps": {"partner": {"metadata": "requester.xml"}, "staff": None}, "meeting": None, "broker": None}
_RSA_SHA256 = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"


class Departure(NamedTuple):
    """What the browser holds while it is at the site."""

    state: str
    nonce: str
    cookie: str

    @classmethod
    def of(cls, reply):
        assert reply.status in (302, 303), reply.outcome
        query = dict(parse_qsl(urlsplit(reply.header("location")).query))
        return cls(query["state"], query["nonce"], reply.header("set-cookie").partition(";")[0])


def deflate(data):
    return zlib.compress(data, wbits=-15)


def posted(reply):
    """The SAML Response on an auto-POST page, and its RelayState."""
    assert reply.status == 200, reply.outcome
    fields = lxml.html.fromstring(reply.body.decode()).forms[0].fields
    return etree.fromstring(base64.b64decode(fields["SAMLResponse"])), fields.get("RelayState")


def user_of(reply):
    return posted(reply)[0].findtext(".//{*}Attribute[@Name='xUserId']/{*}AttributeValue")


class Requester:
    """Writes its metadata to `requester.xml` in the site's folder."""

    def __init__(self, site):
        self.site, self.key = site, rsa.generate_private_key(65537, 2048)
        der = certificate(self.key, "Test provider", days=3650).public_bytes(serialization.Encoding.DER)
        self.metadata = f"""<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="{ENTITY_ID}">
          <SPSSODescriptor AuthnRequestsSigned="true" protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
            <KeyDescriptor use="signing"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data>
              <X509Certificate>{base64.b64encode(der).decode()}</X509Certificate>
            </X509Data></KeyInfo></KeyDescriptor>
            <AssertionConsumerService index="0" Location="{ACS}"
              Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"/>
          </SPSSODescriptor>
        </EntityDescriptor>"""
        (site.folder / "requester.xml").write_text(self.metadata)

    def xml(self, request_id=None, inner="", age=0):
        request_id = request_id or f"_{secrets.token_hex(16)}"
        issued = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() - age))
        return (
            f'<AuthnRequest xmlns="urn:oasis:names:tc:SAML:2.0:protocol" ID="{request_id}"'
            f' Version="2.0" IssueInstant="{issued}" Destination="{self.site.url}/saml/partner/login">'
            f'<Issuer xmlns="urn:oasis:names:tc:SAML:2.0:assertion">{ENTITY_ID}</Issuer>{inner}</AuthnRequest>'
        ).encode()

    def login(self, xml=None, relay_state=None, escape=quote_plus, deflated=None):
        """A signed request by the Redirect binding."""
        message = base64.b64encode(deflated or deflate(xml or self.xml())).decode()
        pairs = {"SAMLRequest": message, "RelayState": relay_state, "SigAlg": _RSA_SHA256}
        query = "&".join(f"{name}={escape(value)}" for name, value in pairs.items() if value is not None)
        signature = base64.b64encode(self.key.sign(query.encode(), padding.PKCS1v15(), hashes.SHA256())).decode()
        return Request("GET", f"/saml/partner/login?{query}&Signature={escape(signature)}")

    def claims(self, departure, user):
        now = int(time.time())
        usual = {"iss": self.site.shop_url, "aud": f"{self.site.url}/saml/post", "iat": now, "exp": now + 300}
        return usual | {"sub": user, "nonce": departure.nonce}

    def post(self, departure, user="alice", token=None):
        """The browser's return from the site."""
        token = token or jwt.encode(self.claims(departure, user), self.site.handoff)
        body = f"state={departure.state}&token={token}".encode()
        return Request("POST", "/saml/post", (FORM, ("cookie", departure.cookie)), body)

    def begin(self, host, user="alice"):
        """Starts a sign-in at `host`, and gives the request that ends it."""
        return self.post(Departure.of(send(host, self.login())), user)
