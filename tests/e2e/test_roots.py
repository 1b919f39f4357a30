"""Whom TLS connections trust: the machine's roots, `ca_file` in each form, and a self-signed server."""

import json

import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, pkcs7
from cryptography.x509 import load_pem_x509_certificate
from rig.tls import Authority, certificate, certificate_pem, tls_proxy


@pytest.fixture
def authority(site):
    authority = Authority(site.folder)
    authority.root = load_pem_x509_certificate(authority.ca_file.read_bytes())
    return authority


def reach(site, authority, ca=None, deploy=None, **variables):
    """What `check` says of the site behind TLS."""
    if ca:
        (site.folder / "trusted").write_bytes(ca)
    with tls_proxy(authority, site.ports["shop"]) as port:
        login = {"url": f"https://127.0.0.1:{port}/help", "logout_url": None}
        site.configure(login=login, network={"ca_file": ca and "trusted"}, deploy=deploy)
        checks = json.loads(site.cli("check", "--json", check=False, **variables).stdout)["checks"]
    return {check["name"]: check for check in checks}


def test_the_command_trusts_what_the_machine_does_and_says_that_functions_will_not(site, authority):
    assert "UnknownIssuer" in reach(site, authority)["login.url"]["detail"]
    found = reach(site, authority, SSL_CERT_FILE=authority.ca_file)
    assert found["login.url"]["status"] == "pass"
    assert "login certificate" not in found
    assert reach(site, authority, deploy={}, SSL_CERT_FILE=authority.ca_file)["login certificate"]["status"] == "warn"
    assert "login certificate" not in reach(site, authority, authority.ca_file.read_bytes(), deploy={})


def test_der_is_read_and_a_bundle_is_named(site, authority):
    assert reach(site, authority, authority.root.public_bytes(Encoding.DER))["login.url"]["status"] == "pass"
    for encoding in (Encoding.DER, Encoding.PEM):
        bundle = pkcs7.serialize_certificates([authority.root], encoding)
        assert "PKCS #7" in reach(site, authority, bundle)["settings"]["detail"]


@pytest.mark.parametrize(
    ("change", "is_listed", "is_trusted"),
    [({}, True, True), ({}, False, False), ({"days": -1}, True, False), ({"hosts": ["other.example"]}, True, False)],
)
def test_a_self_signed_server_is_trusted_by_that_exact_certificate(site, authority, change, is_listed, is_trusted):
    def made(key):
        return certificate_pem(certificate(key, "Provider", is_ca=True, **{"hosts": ["127.0.0.1"]} | change))

    own = made(authority.key)
    authority.cert_file.write_bytes(own)
    listed = own if is_listed else made(ec.generate_private_key(ec.SECP256R1()))
    assert (reach(site, authority, listed)["login.url"]["status"] == "pass") == is_trusted
