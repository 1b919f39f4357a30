"""The least of a generic service provider: its metadata, and signed requests by the Redirect binding."""

import base64
import datetime
import functools
import uuid
import zlib
from urllib.parse import urlencode

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from rig.tls import certificate

ENTITY = "https://wiki.example/sp"
ACS, SLO = "https://wiki.example/acs", "https://wiki.example/slo"
APP = {"profile": "generic", "metadata": "wiki-sp.xml", "groups": ["staff"], "name_id": "persistent"}
SAML = "urn:oasis:names:tc:SAML:2.0"


@functools.cache
def rsa_key(name):
    """One key for each name, since making one is slow."""
    return rsa.generate_private_key(65537, 2048)


def metadata(entity=ENTITY, days=365):
    der = certificate(rsa_key("wiki"), "Wiki", days=days).public_bytes(serialization.Encoding.DER)
    return f"""<EntityDescriptor xmlns="{SAML}:metadata" entityID="{entity}">
  <SPSSODescriptor AuthnRequestsSigned="true" protocolSupportEnumeration="{SAML}:protocol">
    <KeyDescriptor><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>
{base64.encodebytes(der).decode()}    </X509Certificate></X509Data></KeyInfo></KeyDescriptor>
    <SingleLogoutService Binding="{SAML}:bindings:HTTP-POST" Location="{SLO}"/>
    <AssertionConsumerService Binding="{SAML}:bindings:HTTP-POST" Location="{ACS}" index="0"/>
  </SPSSODescriptor>
</EntityDescriptor>
"""


def aggregate(*entities):
    return f'<EntitiesDescriptor xmlns="{SAML}:metadata">{"".join(map(metadata, entities))}</EntitiesDescriptor>'


def request(destination, kind="AuthnRequest", issuer=ENTITY, inside="", **changes):
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    usual = {"ID": f"_{uuid.uuid4().hex}", "Version": "2.0", "IssueInstant": now, "Destination": destination}
    attributes = " ".join(f'{name}="{value}"' for name, value in (usual | changes).items())
    inside += "<a:NameID>alice</a:NameID>" if kind == "LogoutRequest" else ""
    namespaces = f'xmlns="{SAML}:protocol" xmlns:a="{SAML}:assertion"'
    return f"<{kind} {namespaces} {attributes}><a:Issuer>{issuer}</a:Issuer>{inside}</{kind}>"


def redirect(url, xml):
    packed = base64.b64encode(zlib.compress(xml.encode(), wbits=-15))
    algorithm = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
    query = urlencode({"SAMLRequest": packed, "RelayState": "/page", "SigAlg": algorithm})
    signature = rsa_key("wiki").sign(query.encode(), padding.PKCS1v15(), hashes.SHA256())
    return f"{url}?{query}&{urlencode({'Signature': base64.b64encode(signature)})}"
