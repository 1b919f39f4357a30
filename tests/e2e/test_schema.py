"""`fedbridge schema`, under another project's validator."""

import json
import tomllib

import jsonschema
import pytest
from rig.paths import ROOT
from rig.processes import fedbridge
from rig.reader import BLOCK


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(fedbridge("schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


def problems(validator, text):
    """Editors give a TOML date to the schema as text."""
    settings = json.loads(json.dumps(tomllib.loads(text), default=str))
    return [error.message for error in validator.iter_errors(settings)]


def test_it_takes_all_settings_of_the_manual_and_of_each_release(validator):
    texts = [path.read_text("utf-8-sig") for path in (ROOT / "tests").rglob("fedbridge.toml")]
    for page in (ROOT / "docs").rglob("*.md"):
        texts += [code for language, code in BLOCK.findall(page.read_text()) if language == "toml" and code[0] == "["]
    assert len(texts) > 20
    assert [problem for text in texts for problem in problems(validator, text)] == []


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("max_seconds = 900", "max_seconds = 899"),
        ("max_seconds = 900", "max_second = 900"),
        ("credentials = true", "credentials = 1"),
        ('site = "china"', 'site = "chine"'),
        ('tags = ["prod"]', 'tag = ["prod"]'),
        ('tags = ["prod"]', "tags = [true]"),
        ("[pages]", "[page]"),
    ],
)
def test_it_refuses_what_the_reader_refuses(validator, tmp_path, right, wrong):
    text = """public_url = "https://sso.test"
        login = { url = "https://shop.test/sso", issuer = "https://shop.test" }
        huawei = { account_id = "1", site = "china" }
        [broker]
        agencies = {}
        credentials = true
        max_seconds = 900
        accounts.a = { account_id = 2, tags = ["prod"] }
        [pages]"""
    for settings, status in ((text, 0), (text.replace(right, wrong), 1)):
        (tmp_path / "fedbridge.toml").write_text(settings)
        assert fedbridge("access", "list", cwd=tmp_path, check=False).returncode == status
        assert len(problems(validator, settings)) == status
