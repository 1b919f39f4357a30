"""Files and secrets as people save and paste them: each form gives the same value, and a wrong file is named."""

import base64
import json
import re
import tomllib

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat
from rig import packages, wiki
from rig.processes import fedbridge
from rig.terminal import Terminal
from rig.tls import certificate, certificate_pem, key_pem

ENTITY = "https://wiki.example/维基"
SETTINGS = """public_url = "https://sso.example"
[login]
url = "https://shop.example/sso"
issuer = "https://shop.example"
[apps.wiki]
profile = "generic"
metadata = "服务.xml"
groups = ["运维"]
"""
SAVED = {
    "plain": lambda text: text.encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank lines": lambda text: ("\n\n" + text + "\n\n").encode(),
    "stray spaces": lambda text: ("  " + text.replace("\n", " \t\n  ")).encode(),
}
KEY = wiki.rsa_key("wiki")
KEY_FORMATS = [PrivateFormat.PKCS8, PrivateFormat.TraditionalOpenSSL]
CERTIFICATE = certificate(KEY, "Former IdP", days=400)
ACCESS, SECRET = "HPUAEXAMPLE0ACCESS01", "0123456789abcdefghijABCDEFGHIJ0123456789"
CSV = f'User Name,Access Key Id,Secret Access Key\n"管理员",{ACCESS},{SECRET}\n'


def private(encoding=Encoding.PEM, form=PrivateFormat.PKCS8, key=KEY):
    return key.private_bytes(encoding, form, serialization.NoEncryption())


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "fedbridge.toml").write_text(SETTINGS)
    (tmp_path / "服务.xml").write_text(wiki.metadata(ENTITY))
    return tmp_path


def stored(folder, name):
    (key,) = json.loads((folder / f"secrets/fedbridge-{name}.json").read_text())["keys"]
    return key["material"]


def refusal(folder, *arguments, **options):
    done = fedbridge(*arguments, cwd=folder, check=False, **options)
    assert (done.returncode, (folder / "secrets").exists()) == (1, False)
    return done.stdout + done.stderr


def assert_request_verifies(folder):
    """This takes the settings' URL and file name, and the metadata's entity ID and key."""
    login = "https://sso.example/saml/wiki/login"
    done = fedbridge("inspect", "--json", wiki.redirect(login, wiki.request(login, issuer=ENTITY)), cwd=folder)
    assert {check["name"]: check["status"] for check in json.loads(done.stdout)["checks"]}["signature"] == "pass"


@pytest.mark.parametrize("form", [*SAVED, "gbk"])
def test_settings_and_metadata(folder, form):
    save, name = (SAVED[form], "utf-8") if form in SAVED else (lambda text: text.encode("gbk"), "GBK")
    (folder / "fedbridge.toml").write_bytes(save(f"# encoding: {name}\n{SETTINGS}"))
    (folder / "服务.xml").write_bytes(save(f'<?xml version="1.0" encoding="{name}"?>\n{wiki.metadata(ENTITY)}'))
    assert_request_verifies(folder)
    # `package` edits the settings, so they must read the same afterwards.
    fedbridge("package", "--bin-dir", packages.stand_ins(folder / "bin"), cwd=folder)
    code = packages.unpack(folder / "dist/saml-login.zip", folder / "code")
    assert tomllib.loads((code / "fedbridge.toml").read_text())["apps"]["wiki"]["groups"] == ["运维"]
    assert_request_verifies(code)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("fedbridge.toml", SETTINGS.encode("gbk"), "line 7 .*UTF-8"),
        ("fedbridge.toml", SETTINGS.encode("utf-32"), "UTF-32"),
        ("服务.xml", wiki.metadata(ENTITY).encode("gbk"), "line 1 .*UTF-8"),
        ("服务.xml", wiki.metadata().replace("SPSSO", "IDPSSO").encode(), "identity provider"),
        ("服务.xml", b"\n<!DOCTYPE html>\n<html><body>Sign in</body></html>", "HTML"),
        ("服务.xml", certificate_pem(CERTIFICATE), "PEM"),
        ("服务.xml", wiki.metadata()[:400].encode(), "well-formed"),
        ("服务.xml", b"", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_ambiguous_or_wrong_file_is_named(folder, name, content, message):
    (folder / name).write_bytes(content)
    error = refusal(folder, "keys", "init")
    assert (name in error, bool(re.search(message, error))) == (True, True), error


PEM_FORMS = SAVED | {
    "spaces for newlines": lambda pem: pem.replace("\n", " ").encode(),
    "escaped newlines": lambda pem: json.dumps(pem.replace("\n", "\r\n")).encode(),
    "no newlines": lambda pem: pem.replace("\n", "").encode(),
    "bare base64": lambda pem: "".join(pem.splitlines()[1:-1]).encode(),
    "wrapped base64": lambda pem: "\r\n".join(pem.splitlines()[1:-1]).encode(),
    "bag attributes": lambda pem: f"Bag Attributes\n    localKeyID: 01 00\n{pem}".encode(),
    "der": lambda pem: base64.b64decode("".join(pem.splitlines()[1:-1])),
}


def import_flags(folder, key, cert):
    (folder / "idp.key").write_bytes(key)
    (folder / "idp.crt").write_bytes(cert)
    return ["keys", "import", "wiki", "--key", "idp.key", "--cert", "idp.crt"]


def assert_imported(folder):
    material = stored(folder, "saml-wiki")["rsa"]
    assert base64.b64decode(material["certificate"]) == CERTIFICATE.public_bytes(Encoding.DER)
    assert base64.b64decode(material["private_key"]) in [private(Encoding.DER, form) for form in KEY_FORMATS]


@pytest.mark.parametrize("kind", KEY_FORMATS, ids=["pkcs8", "pkcs1"])
@pytest.mark.parametrize("form", PEM_FORMS)
def test_a_key_and_its_certificate(folder, form, kind):
    key, cert = (PEM_FORMS[form](pem.decode()) for pem in (private(form=kind), certificate_pem(CERTIFICATE)))
    fedbridge(*import_flags(folder, key, cert), cwd=folder)
    assert_imported(folder)


def test_a_key_and_a_chain_in_one_stream(folder):
    issuer = certificate_pem(certificate(wiki.rsa_key("other"), "CA"))
    fedbridge("keys", "import", "wiki", stdin=issuer + certificate_pem(CERTIFICATE) + private(), cwd=folder)
    assert_imported(folder)


def test_the_swap_names_the_flags_and_not_the_contents(folder):
    error = refusal(folder, *import_flags(folder, certificate_pem(CERTIFICATE), private()))
    assert "--key idp.key" in error
    assert "--cert" in error
    assert "MII" not in error


WRONG_KEYS = {
    "match": lambda: key_pem(wiki.rsa_key("other")),
    "encrypted": lambda: KEY.private_bytes(Encoding.PEM, KEY_FORMATS[0], serialization.BestAvailableEncryption(b"p")),
    "OpenSSH": lambda: private(form=PrivateFormat.OpenSSH),
    "public key": lambda: KEY.public_key().public_bytes(Encoding.PEM, serialization.PublicFormat.PKCS1),
    "elliptic-curve": lambda: private(form=KEY_FORMATS[1], key=ec.generate_private_key(ec.SECP256R1())),
    "2048": lambda: key_pem(rsa.generate_private_key(65537, 1024)),
    "SAML metadata": lambda: wiki.metadata().encode(),
    "--cert": lambda: private() * 2,
    "PFX": lambda: b"<html>Not found</html>",
}


@pytest.mark.parametrize("message", WRONG_KEYS)
def test_a_wrong_key_file_is_named(folder, message):
    assert message in refusal(folder, *import_flags(folder, WRONG_KEYS[message](), certificate_pem(CERTIFICATE)))


CSV_FORMS = {name: save(CSV) for name, save in SAVED.items()} | {
    "gbk": CSV.encode("gbk"),
    "semicolons": CSV.replace(",", ";").encode(),
    "unicode text": CSV.replace(",", "\t").encode("utf-16"),
    "spaces after commas": CSV.replace(",", " , ").encode(),
    "title and empty rows": f"sep=,\nMy keys,,\n,,\n{CSV},,\n".encode(),
    "other column order": f"Secret Access Key,Access Key Id\n{SECRET},{ACCESS}".encode(),
    "chinese headings": f"用户名,访问密钥ID,秘密访问密钥\n管理员,{ACCESS},{SECRET}".encode("utf-8-sig"),
    "json": json.dumps({"access": ACCESS, "secret": SECRET}, indent=2).encode("utf-16"),
}


@pytest.mark.parametrize("form", CSV_FORMS)
def test_huaweis_credentials(folder, form):
    fedbridge("keys", "set", "broker", "--no-verify", stdin=CSV_FORMS[form], cwd=folder)
    assert stored(folder, "broker") == {"access_key": {"access": ACCESS, "secret": SECRET}}


WRONG_CREDENTIALS = {
    "empty": "\ufeff\r\n",
    " 2 ": CSV + f"other,{ACCESS}2,{SECRET}\n",
    " 0 ": CSV.splitlines()[0],
    "`Access Key Id`": CSV.splitlines()[1],
    "secret access key": CSV.replace(SECRET, ""),
    "spreadsheet": "PK\x03\x04" + CSV,
    "temporary": json.dumps({"credential": {"access": ACCESS, "secret": SECRET, "securitytoken": "t"}}),
    "line 1": json.dumps({"access": ACCESS, "secret": SECRET})[:-1],
}


@pytest.mark.parametrize("message", WRONG_CREDENTIALS)
def test_wrong_credentials_are_named_and_not_repeated(folder, message):
    error = refusal(folder, "keys", "set", "broker", "--no-verify", stdin=WRONG_CREDENTIALS[message])
    assert (message in error, SECRET in error) == (True, False), error


VALUE = base64.b64encode(bytes(range(96))).decode()
PASTED = {name: save(VALUE + "\n") for name, save in SAVED.items()} | {
    "wrapped": base64.encodebytes(bytes(range(96))),
    "from a web page": f"\u00a0{VALUE}\u200b".encode(),
}


@pytest.mark.parametrize("form", PASTED)
def test_a_pasted_secret(folder, form):
    fedbridge("keys", "set", "handoff", stdin=PASTED[form], cwd=folder)
    assert stored(folder, "handoff") == {"text": VALUE}


def test_quotes_around_a_secret_are_kept_with_a_warning(folder):
    assert "quotes" in fedbridge("keys", "set", "handoff", stdin=f'"{VALUE}" \r\n', cwd=folder).stderr
    assert stored(folder, "handoff") == {"text": f'"{VALUE}"'}


@pytest.mark.parametrize("pasted", [f"HANDOFF_SECRET={SECRET}", f"export SSO='{SECRET}=='", f'secret = "{SECRET}"'])
def test_a_secret_with_its_name_is_stored_only_when_that_is_meant(folder, pasted):
    error = refusal(folder, "keys", "set", "handoff", stdin=pasted)
    assert ("NAME=" in error, "--literal" in error, SECRET[:16] in error) == (True, True, False)
    assert "warning" not in fedbridge("keys", "set", "handoff", "--literal", stdin=pasted, cwd=folder).stderr
    assert stored(folder, "handoff") == {"text": pasted}


@pytest.mark.parametrize(("value", "is_doubted"), [(f"{SECRET}ab==", False), (f"x7Q={SECRET}", True)])
def test_a_secret_with_an_equals_sign_is_stored_whole(folder, value, is_doubted):
    assert ("NAME=" in fedbridge("keys", "set", "handoff", stdin=value, cwd=folder).stderr) == is_doubted
    assert stored(folder, "handoff") == {"text": value}


@pytest.mark.parametrize("flags", [[], ["--literal"]])
def test_quotes_pasted_at_the_prompt_are_stored_only_when_that_is_meant(folder, flags):
    with Terminal("keys", "set", "handoff", *flags, cwd=folder) as terminal:
        terminal.expect("handoff")
        terminal.wait_for_no_echo()
        terminal.answer(":", f'"{SECRET}"')
        assert terminal.finish() == (0 if flags else 1)
    assert SECRET not in terminal.screen
    if flags:
        assert stored(folder, "handoff") == {"text": f'"{SECRET}"'}
    else:
        assert ("--literal" in terminal.screen, (folder / "secrets").exists()) == (True, False)


@pytest.mark.parametrize("name", [SECRET, f"handoff={SECRET}"])
def test_a_secret_in_place_of_the_name_is_not_repeated(folder, name):
    error = refusal(folder, "keys", "set", name)
    assert ("< FILE" in error, SECRET in error) == (True, False)


@pytest.mark.parametrize(("pasted", "message"), [("\r\n", "empty"), (SECRET[:31], " 32 "), (CSV, "2 lines")])
def test_what_is_no_secret_is_refused_and_not_repeated(folder, pasted, message):
    error = refusal(folder, "keys", "set", "handoff", stdin=pasted)
    assert (message in error, SECRET[:16] in error) == (True, False), error
