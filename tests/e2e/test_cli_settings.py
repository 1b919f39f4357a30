"""Mistakes that people make in the settings: each is named with its cure, and no secret is repeated.

Those that only the file's text decides are in tests/flows/src/settings_mistakes.rs.
"""

import re

import pytest
from rig import packages, wiki
from rig.processes import fedbridge

SETTINGS = """public_url = "https://sso.example"
[login]
url = "https://shop.example/sso"
issuer = "https://shop.example"
[apps.wiki]
profile = "generic"
metadata = "wiki.xml"
groups = ["staff"]
[saml]
key_bits = 2048
"""
SECRET = "hunter2-hunter2"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "wiki.xml").write_text(wiki.metadata())
    return tmp_path


def load(folder, text, status=1, **variables):
    """What the command says about the settings."""
    (folder / "fedbridge.toml").write_bytes(text.encode())
    done = fedbridge("keys", "status", cwd=folder, check=False, **variables)
    assert (done.returncode, SECRET in done.stdout + done.stderr) == (status, False), done.stderr
    return done.stderr


def with_line(table, line):
    header = f"[{table}]\n"
    return SETTINGS.replace(header, f"{header}{line}\n") if header in SETTINGS else f"{SETTINGS}{header}{line}\n"


def test_a_secret_at_the_top_or_in_a_variable_or_in_broken_toml(folder):
    assert "keys set NAME" in load(folder, f'secret = "{SECRET}"\n{SETTINGS}')
    assert "`secrets`" in load(folder, with_line("secret", 'store = "file"'))
    assert "keys set oidc" in load(folder, SETTINGS, FEDBRIDGE_LOGIN__CLIENT_SECRET=SECRET)
    for line in (f"secret = {SECRET}", f'secret = "{SECRET}', f'secret = "{SECRET}"\nsecret = "{SECRET}"'):
        assert "fedbridge.toml, line" in load(folder, with_line("login", line))


@pytest.mark.parametrize(
    "path", [r"C:\Users\me\wiki.xml", r"C:\sso\wiki.xml", r"C:\temp\new.xml", r"sp\files.xml", r"sp\x64.xml", "sp\\"]
)
def test_a_windows_path_in_double_quotes(folder, path):
    error = load(folder, SETTINGS.replace("wiki.xml", path))
    assert ("line 7" in error, "single quotes" in error) == (True, True), error
    (folder / path).write_text(wiki.metadata())
    load(folder, SETTINGS.replace('"wiki.xml"', f"'{path}'"), status=0)
    load(folder, SETTINGS.replace("wiki.xml", path.replace("\\", "\\\\")), status=0)


@pytest.mark.parametrize(("written", "message"), [(r"C:\temp", "single quotes"), ("s3://keys", "URL")])
def test_a_folder_with_a_mistaken_name_is_used_only_if_it_exists(folder, written, message):
    text = with_line("secrets", f'dir = "{written}"')
    assert message in load(folder, text)
    (folder / written.replace(r"\t", "\t")).mkdir(parents=True)
    load(folder, text, status=0)


def test_every_unknown_key_is_reported_at_once_in_the_files_order(folder):
    text = SETTINGS + "[meetings]\n"
    for right, wrong in (('url = "https://shop', 'ulr = "https://shop'), ("issuer", "isuer"), ("groups", "group")):
        text = text.replace(right, wrong)
    expected = [(3, "login.ulr", "url"), (4, "login.isuer", "issuer"), (8, "apps.wiki.group", "groups")]
    named = [re.search(r"fedbridge.toml\D+(\d+).*`(.+)`.*`(.+)`", line) for line in load(folder, text).splitlines()]
    assert [(int(found[1]), found[2], found[3]) for found in named] == [*expected, (11, "meetings", "meeting")]


def test_lone_carriage_returns_end_lines(folder):
    text = f"# A comment\n{SETTINGS}".replace("\n", "\r")
    assert "line 5: `login.isuer`" in load(folder, text.replace("issuer", "isuer"))
    load(folder, text, status=0)
    fedbridge("package", "--bin-dir", packages.stand_ins(folder / "bin"), cwd=folder)
    code = packages.unpack(folder / "dist/saml-login.zip", folder / "code")
    assert (code / "fedbridge.toml").read_bytes() == text.replace("\r", "\n").encode()


@pytest.mark.parametrize("meant", ["REPLAY__TABLE", "APPS__MY_APP__TOKEN_METADATA", "LOGIN__CLAIMS__SUB"])
def test_a_variable_with_single_underscores_is_ignored_with_a_warning(folder, meant):
    written = f"FEDBRIDGE_{meant.replace('__', '_')}"
    said = load(folder, SETTINGS, status=0, **{written: SECRET})
    assert re.search(rf"warning: .*{written}\b.*FEDBRIDGE_{meant}\b", said)


def test_the_warning_comes_with_the_error_that_it_explains(folder):
    text = with_line("replay", 'store = "dynamodb"')
    said = load(folder, text, FEDBRIDGE_REPLAY_TABLE="marks")
    assert ("FEDBRIDGE_REPLAY__TABLE" in said, "`replay.table`" in said) == (True, True)
    assert "warning" not in load(folder, text, status=0, FEDBRIDGE_REPLAY_TABLE="a", FEDBRIDGE_REPLAY__TABLE="marks")


def test_other_variables_get_no_warning(folder):
    names = ["URL", "BIN", "PUBLIC_URL", "EXPIRES_AT", "DEPLOY_TOKEN", "HANDOFF_SECRET"]
    variables = {f"FEDBRIDGE_{name}": "https://sso.example" for name in names}
    assert "warning" not in load(folder, SETTINGS, status=0, FEDBRIDGE_CONFIG="fedbridge.toml", **variables)
