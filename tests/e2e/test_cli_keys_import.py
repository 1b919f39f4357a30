"""`fedbridge keys import` of what a former identity provider leaves behind, written by OpenSSL and Java's keytool."""

import base64
import json
import re
import subprocess

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, load_der_private_key
from rig import wiki
from rig.processes import BIN, environment, fedbridge
from rig.terminal import Terminal
from rig.tls import certificate, certificate_pem, key_pem

pytestmark = pytest.mark.slow

SETTINGS = """public_url = "https://sso.example"
login = { url = "https://shop.example/sso", issuer = "https://shop.example" }
apps.wiki = { profile = "generic", metadata = "wiki.xml", groups = ["staff"] }
"""
PASSWORD = "old IdP's $ecret"
KEY, OTHER_KEY = wiki.rsa_key("wiki"), wiki.rsa_key("other")
CERTIFICATE, OTHER_CERTIFICATE = certificate(KEY, "Former IdP", days=400), certificate(OTHER_KEY, "Encryption")

EXPORT = "openssl pkcs12 -export -inkey idp.key -in idp.crt -out made"
PFX = f"{EXPORT} -passout env:PASSWORD"
KEYTOOL = (
    "keytool -importkeystore -noprompt -srckeystore source -srcstorepass:env PASSWORD"
    " -destkeystore made -deststorepass:env PASSWORD -deststoretype"
)
FROM_JAVA = f"{PFX} -name idp && mv made source && {KEYTOOL}"
WINDOWS = f"{PFX} -CSP 'Microsoft Enhanced RSA and AES Cryptographic Provider' -LMK -keysig -iter 2000"
PKCS8 = "openssl pkcs8 -topk8 -in idp.key -out made -passout env:PASSWORD"
TRADITIONAL = "openssl rsa -traditional -in idp.key -out made -passout env:PASSWORD"
EC = "openssl ecparam -genkey -name prime256v1"

ARCHIVES = {
    "openssl 3": PFX,
    "openssl 1": f"{PFX} -legacy",
    "with a chain": f"{PFX} -certfile other.crt",
    "without a MAC": f"{PFX} -nomac",
    "in base64": f"{PFX} && openssl base64 -in made -out text && mv text made",
    "like Windows' TripleDES-SHA1": f"{WINDOWS} -keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1",
    "like Windows' AES256-SHA256": WINDOWS,
    "keytool": f"{FROM_JAVA} PKCS12",
    "keytool of Java 8": f"{FROM_JAVA} PKCS12 -J-Dkeystore.pkcs12.legacy",
}
ENCRYPTED_KEYS = {
    "pkcs8": PKCS8,
    "pkcs8 in DER": f"{PKCS8} -outform DER",
    "pkcs8 with 3DES": f"{PKCS8} -v2 des3 -v2prf hmacWithSHA1",
    "pkcs8 with scrypt": f"{PKCS8} -scrypt -scrypt_N 1024",
    **{f"traditional {cipher}": f"{TRADITIONAL} -{cipher}" for cipher in ("aes128", "aes192", "aes256", "des3")},
    "traditional with CRLF": rf"{TRADITIONAL} -aes256 && sed -i 's/$/\r/' made",
    "traditional on one line": f"{TRADITIONAL} -aes256 && tr -d '\\n' < made > text && mv text made",
}


@pytest.fixture
def folder(tmp_path):
    for name, content in {
        "fedbridge.toml": SETTINGS.encode(),
        "wiki.xml": wiki.metadata().encode(),
        "idp.key": key_pem(KEY),
        "idp.crt": certificate_pem(CERTIFICATE),
        "other.key": key_pem(OTHER_KEY),
        "other.crt": certificate_pem(OTHER_CERTIFICATE),
        "right": f"{PASSWORD}\n".encode(),
        "wrong": f"{PASSWORD}!\n".encode(),
    }.items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


def shell(folder, script, password=PASSWORD):
    variables = environment(PASSWORD=password)
    variables["PATH"] = f"{BIN}:{variables['PATH']}"
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True, "timeout": 120}
    done = subprocess.run(["bash", "-o", "pipefail", "-c", script], cwd=folder, env=variables, **options)
    assert done.returncode == 0, done.stderr


def assert_stored(folder):
    (key,) = json.loads((folder / "secrets/fedbridge-saml-wiki.json").read_text())["keys"]
    stored = {name: base64.b64decode(text) for name, text in key["material"]["rsa"].items()}
    assert stored["certificate"] == CERTIFICATE.public_bytes(Encoding.DER)
    assert load_der_private_key(stored["private_key"], None, unsafe_skip_rsa_key_validation=True).private_numbers() == (
        KEY.private_numbers()
    )


def assert_imports(folder, flags, **options):
    """Nothing but the store may be written, here or among the temporary files."""
    before = set(folder.iterdir())
    done = fedbridge("keys", "import", "wiki", *flags.split(), cwd=folder, TMPDIR=folder, **options)
    assert PASSWORD not in done.stdout + done.stderr
    assert set(folder.iterdir()) == before | {folder / "secrets"}
    assert_stored(folder)


def refusal(folder, flags, **options):
    done = fedbridge("keys", "import", "wiki", *flags.split(), cwd=folder, check=False, **options)
    assert (done.returncode, (folder / "secrets").exists(), PASSWORD in done.stderr) == (1, False, False), done.stderr
    return done.stderr


def cure_in(error):
    return re.search("`(.+?)`", error)[1].replace("APP", "wiki").replace("--cert FILE", "--cert idp.crt")


@pytest.mark.parametrize("form", ARCHIVES | ENCRYPTED_KEYS)
def test_an_encrypted_file_opens_with_its_password_alone(folder, form):
    shell(folder, (ARCHIVES | ENCRYPTED_KEYS)[form])
    flags = "--key made" if form in ARCHIVES else "--key made --cert idp.crt"
    missing, wrong = refusal(folder, flags), refusal(folder, f"{flags} --password-file wrong")
    assert ("--password-file" in missing, "--password-file" in wrong, missing != wrong) == (True, True, True)
    assert_imports(folder, f"{flags} --password-file right")


@pytest.mark.parametrize("flags", ["", "-legacy", "-keypbe NONE -certpbe NONE -nomac"])
def test_an_empty_password_is_not_asked_for_and_a_second_import_changes_nothing(folder, flags):
    shell(folder, f"{PFX} {flags}", password="")
    for _ in range(2):
        assert_imports(folder, "", stdin=(folder / "made").read_bytes())


@pytest.mark.parametrize(
    ("password", "saved"),
    [("口令", "口令\r\n".encode("utf-16")), (" padded ", b" padded \n"), ("echoed", b"echoed \r\n")],
    ids=["utf-16", "padded", "from Windows' echo"],
)
def test_a_password_comes_through_a_pipe(folder, password, saved):
    shell(folder, f"LC_ALL=C.UTF-8 {PFX}", password=password)
    assert "--key" in refusal(folder, "--password-file -", stdin=saved)
    assert_imports(folder, "--key made --password-file -", stdin=saved)


@pytest.mark.parametrize(("typed", "status"), [(["typo", PASSWORD], 0), (["typo"] * 3, 1)])
def test_a_typed_password_is_not_shown_and_is_asked_for_once(folder, typed, status):
    shell(folder, PFX)
    with Terminal("keys", "import", "wiki", "--key", "made", "--cert", "made", cwd=folder) as terminal:
        for password in typed:
            terminal.expect(": ")
            terminal.wait_for_no_echo()
            terminal.answer("", password)
        assert terminal.finish() == status
    assert not [password for password in typed if password in terminal.screen]
    assert (folder / "secrets").exists() == (status == 0)


def metadata(signing, encryption):
    keys = "".join(
        f'<KeyDescriptor use="{use}"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>'
        f"{base64.encodebytes(each.public_bytes(Encoding.DER)).decode()}"
        "</X509Certificate></X509Data></KeyInfo></KeyDescriptor>"
        for use, each in (("encryption", encryption), ("signing", signing))
    )
    return (
        '<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="urn:former">'
        f"<IDPSSODescriptor>{keys}</IDPSSODescriptor></EntityDescriptor>"
    )


def test_the_former_metadata_gives_its_signing_certificate(folder):
    (folder / "idp.xml").write_text(metadata(OTHER_CERTIFICATE, CERTIFICATE), encoding="utf-16")
    assert "match" in refusal(folder, "--key idp.key --cert idp.xml")
    assert "service provider" in refusal(folder, "--key idp.key --cert wiki.xml")
    (folder / "idp.xml").write_text(metadata(CERTIFICATE, OTHER_CERTIFICATE), encoding="utf-16")
    assert "--cert" in refusal(folder, "--key idp.xml")
    assert_imports(folder, "--key idp.key --cert idp.xml")


def test_the_certificate_chooses_among_the_keys_of_a_store(folder):
    shell(folder, f"{PFX.replace('idp.', 'other.')} -name encryption && mv made source")
    shell(folder, f"{PFX} -name signing && {KEYTOOL} PKCS12")
    assert "--cert" in refusal(folder, "--key made --password-file right")
    assert_imports(folder, "--key made --password-file right --cert idp.crt")


@pytest.mark.parametrize("form", ["PEM", "DER"])
def test_a_p7b_file_gives_a_certificate_and_no_key(folder, form):
    shell(folder, f"openssl crl2pkcs7 -nocrl -certfile other.crt -certfile idp.crt -outform {form} -out made")
    assert "private key" in refusal(folder, "--key made")
    assert_imports(folder, "--key idp.key --cert made")


@pytest.mark.parametrize("kind", ["JKS", "JCEKS"])
def test_the_cure_for_a_java_key_store_works(folder, kind):
    shell(folder, f"{FROM_JAVA} {kind} && mv made FILE")
    cure = cure_in(refusal(folder, "--key FILE"))
    shell(folder, f"{cure} -srcstorepass:env PASSWORD -deststorepass:env PASSWORD")
    assert_imports(folder, "--key idp.p12 --password-file right")


@pytest.mark.parametrize(
    "script",
    [
        f"{PFX} -legacy -keypbe PBE-SHA1-RC4-128",
        f"{PKCS8} -v1 PBE-SHA1-3DES",
        f"{PKCS8} -v1 PBE-MD5-DES -provider default -provider legacy",
        f"{TRADITIONAL} -camellia128",
    ],
    ids=["rc4", "3des", "des", "camellia"],
)
def test_the_cure_for_a_rare_cipher_works(folder, script):
    shell(folder, f"{script} && mv made FILE")
    cure = cure_in(refusal(folder, "--key FILE --password-file right"))
    shell(folder, cure.replace(" | ", " -passin env:PASSWORD | "))
    assert_stored(folder)


@pytest.mark.parametrize(
    ("script", "kind"),
    [
        (f"{EC} -out made", "elliptic-curve"),
        (f"{EC} -noout -outform DER -out made", "elliptic-curve"),
        (f"{EC} | openssl pkey -out made", "elliptic-curve"),
        (f"{EC} | openssl pkey -aes256 -passout env:PASSWORD -out made", "elliptic-curve"),
        (f"{EC} | openssl ec -aes256 -passout env:PASSWORD -out made", "elliptic-curve"),
        (f"{EC} -out idp.key && openssl req -x509 -key idp.key -subj /CN=a -out idp.crt && {PFX}", "elliptic-curve"),
        ("openssl genpkey -algorithm ed25519 -outform DER -out made", "elliptic-curve"),
        ("openssl genpkey -algorithm rsa-pss -out made", "RSA-PSS"),
    ],
    ids=["pem", "der", "pkcs8", "encrypted pkcs8", "traditional", "pfx", "ed25519", "pss"],
)
def test_a_key_of_another_algorithm_is_named(folder, script, kind):
    shell(folder, script)
    error = refusal(folder, "--key made --password-file right")
    assert (kind in error, "fedbridge keys init" in error) == (True, True), error


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (f"{PFX} -nokeys", "private key"),
        (f"{PFX} -nocerts", "--cert"),
        (f"{PFX} && truncate -s 900 made", "damaged"),
        (f"{TRADITIONAL} -aes256 && sed -i '6s/^....//' made", "damaged"),
        ("openssl pkey -in idp.key -pubout -outform DER -out made", "public key"),
        ("gzip -c idp.key > made", "PFX"),
        ("touch made", "empty"),
    ],
    ids=lambda value: "" if "made" in value else value,
)
def test_an_incomplete_file_is_named(folder, script, message):
    shell(folder, script)
    assert message in refusal(folder, "--key made --password-file right")


def test_a_trusted_certificate_is_read(folder):
    shell(folder, "openssl x509 -in idp.crt -trustout -addtrust serverAuth -setalias idp -out made")
    assert "TRUSTED CERTIFICATE" in (folder / "made").read_text()
    shell(folder, "fedbridge keys import wiki --key idp.key --cert made")
    assert_stored(folder)
