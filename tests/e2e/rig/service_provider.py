"""python3-saml in strict mode as a service provider, and the command-line judges xmlsec1 and xmllint."""

import subprocess
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

import onelogin.saml2
from cryptography.hazmat.primitives.asymmetric import rsa
from onelogin.saml2.auth import OneLogin_Saml2_Auth as Auth
from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml
from onelogin.saml2.idp_metadata_parser import OneLogin_Saml2_IdPMetadataParser as MetadataParser
from onelogin.saml2.settings import OneLogin_Saml2_Settings as Settings

from rig.site import merged
from rig.tls import certificate, certificate_pem, key_pem

# The OASIS schemas, with their imports pointing at local files.
SCHEMAS = Path(onelogin.saml2.__file__).parent / "schemas"


class ServiceProvider:
    """It listens nowhere: a test carries each message to it."""

    def __init__(self, url):
        self.url, self.acs, self.slo, self.entity_id = url, f"{url}/acs", f"{url}/slo", f"{url}/metadata"
        key = rsa.generate_private_key(65537, 2048)
        self.key, self.certificate = key_pem(key).decode(), certificate_pem(certificate(key, "Wiki")).decode()

    def settings(self, **changes):
        sp = {
            "entityId": self.entity_id,
            "assertionConsumerService": {"url": self.acs},
            "singleLogoutService": {"url": self.slo},
            "NameIDFormat": Saml.NAMEID_TRANSIENT,
            "x509cert": self.certificate,
            "privateKey": self.key,
        }
        security = {
            "authnRequestsSigned": True,
            "logoutRequestSigned": True,
            "wantAssertionsSigned": True,
            "wantAttributeStatement": False,
            "requestedAuthnContext": False,
            "rejectDeprecatedAlgorithm": True,
        }
        return merged({"strict": True, "sp": sp, "security": security}, changes)

    def metadata(self):
        settings = Settings(self.settings(security={"wantAssertionsEncrypted": True}), sp_validation_only=True)
        document = settings.get_sp_metadata()
        # The toolkit lists one format, and tests ask for each.
        others = (Saml.NAMEID_PERSISTENT, Saml.NAMEID_EMAIL_ADDRESS)
        more = "".join(f"<md:NameIDFormat>{name}</md:NameIDFormat>" for name in others)
        text = document if isinstance(document, str) else document.decode()
        return text.replace("</md:NameIDFormat>", f"</md:NameIDFormat>{more}")

    def trusting(self, idp_metadata, at=None, form=None, query=None, **changes):
        """The toolkit's object for one request, which arrived at the URL `at`."""
        url = urlsplit(at or self.acs)
        request = {"https": "on", "http_host": url.netloc, "script_name": url.path}
        request |= {"post_data": form or {}, "get_data": query or {}}
        return Auth(request, self.settings(idp=MetadataParser.parse(idp_metadata)["idp"], **changes))


def xmlsec1_verifies(document, certificate_base64, element):
    """Checks the signature of the element with this local name, under this certificate and no other."""
    with tempfile.NamedTemporaryFile("w") as trusted:
        trusted.write(f"-----BEGIN CERTIFICATE-----\n{certificate_base64}\n-----END CERTIFICATE-----\n")
        trusted.flush()
        command = ["xmlsec1", "--verify", "--enabled-key-data", "rsa,key-name", "--pubkey-cert-pem", trusted.name]
        command += ["--enabled-reference-uris", "same-doc", "--id-attr:ID", element]
        command += ["--node-xpath", f"//*[local-name()='{element}']/*[local-name()='Signature']", "-"]
        return subprocess.run(command, input=document, capture_output=True).returncode == 0


def schema_errors(document, schema="protocol"):
    command = ["xmllint", "--nonet", "--noout", "--schema", SCHEMAS / f"saml-schema-{schema}-2.0.xsd", "-"]
    done = subprocess.run(command, input=document, capture_output=True)
    return done.stderr.decode() if done.returncode else None
