"""A time counts only for a right answer. A failed check ends the run."""

import base64
import hmac
import html
import json
import re
import subprocess
import zlib
from urllib.parse import parse_qs
from xml.etree import ElementTree

from .fixtures import ACS, ATTRIBUTES, SAML, SP, USER, Job


def require(holds: object, problem: str) -> None:
    if not holds:
        raise SystemExit(f"scripts/bench: {problem}")


def altered(query: str) -> str:
    return query.replace("RelayState=console-home", "RelayState=console-homf")


def sign_in(job: Job, name: str, query: str, answer: str, groups: int = 0) -> int:
    """`answer` is a Response in base64, or a page that posts one. Returns the Response's size."""
    field = re.search(r'name="SAMLResponse" value="([^"]*)"', answer)
    xml = base64.b64decode(html.unescape(field[1]) if field else answer)
    command = ["xmlsec1", "--verify", "--enabled-key-data", "rsa,key-name"]
    command += ["--pubkey-cert-pem", str(job.folder / "idp-cert.pem")]
    command += ["--id-attr:ID", f"{SAML}:assertion:Assertion", "--id-attr:ID", f"{SAML}:protocol:Response", "-"]
    verdict = subprocess.run(command, input=xml, capture_output=True)
    require(verdict.returncode == 0, f"xmlsec1 refuses the response of {name}: {verdict.stderr.decode()}")

    root = ElementTree.fromstring(xml)
    require(len(root.findall(".//{*}Signature")) == 1, f"{name} signs more often than the others")
    request = zlib.decompress(base64.b64decode(parse_qs(query)["SAMLRequest"][0]), wbits=-15)
    require(root.get("InResponseTo") == ElementTree.fromstring(request).get("ID"), f"{name} answers another request")
    require((root.get("Destination"), root.findtext(".//{*}Audience")) == (ACS, SP), f"{name} answers someone else")
    found = {item.get("Name"): [value.text for value in item] for item in root.iterfind(".//{*}Attribute")}
    if groups:
        is_right = found["xUserId"] == [USER] and len(set(found["memberOf"])) == groups
    else:
        is_right = found == {key: [value] for key, value in ATTRIBUTES.items()}
    require(is_right, f"{name} gives the attributes {found}")
    return len(xml)


def meeting(job: Job, answer: str) -> None:
    fields = json.loads(answer)
    signed = f"{fields['appId']}:{USER}:{fields['expireTime']}:{fields['nonce']}"
    expected = hmac.digest(job.app_key.encode(), signed.encode(), "sha256").hex()
    require(fields["signature"] == expected, "the Meeting signature is wrong")
