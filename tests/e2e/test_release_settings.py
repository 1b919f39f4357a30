"""Each release's settings files still load, and each of their keys still has its variable."""

import json
import tomllib

import pytest
from release import RELEASES, each, flattened, nested
from release.world import with_named_files
from rig import wiki
from rig.processes import fedbridge
from rig.site import merged, toml


def each_file(pattern):
    files = [file for release in RELEASES for file in sorted(release.glob(f"settings/{pattern}.toml"))]
    return pytest.mark.parametrize("file", files, ids=lambda file: f"{file.parents[1].name}-{file.stem}")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return with_named_files(tmp_path_factory.mktemp("settings"))


def load(folder, text, key="", **variables):
    """Has `inspect` verify a request to the app that `key` belongs to: it needs the settings, and no store."""
    settings = tomllib.loads(text)
    if "public_url" not in settings:
        variables = {"FEDBRIDGE_PUBLIC_URL": "https://sso.example.com"} | variables
    if "apps" not in settings:
        text += '\n[apps.wiki]\nprofile = "generic"\nmetadata = "app-sp.xml"\ngroups = ["*"]\n'
        settings = tomllib.loads(text)
    app = key.split(".")[1] if key.startswith("apps.") else next(iter(settings["apps"]))
    url = f"{settings.get('public_url', 'https://sso.example.com')}/saml/{app}/login"
    (folder / "fedbridge.toml").write_text(text)
    request = wiki.redirect(url, wiki.request(url))
    # An app without metadata has no key to verify a signature with.
    request = request.partition("&SigAlg")[0] if "acs_url" in settings["apps"][app] else request
    return fedbridge("inspect", request, "--app", app, "--json", cwd=folder, check=False, **variables)


def assert_loads(done, what=""):
    assert done.returncode == 0, f"{what} {done.stdout}{done.stderr}"
    assert "pass" in {check["status"] for check in json.loads(done.stdout)["checks"]}


def variable(key):
    return "FEDBRIDGE_" + key.replace(".", "__").replace("-", "_").upper()


def as_text(value):
    return ",".join(value) if isinstance(value, list) else value if isinstance(value, str) else json.dumps(value)


@each_file("*")
def test_a_file_loads(folder, file):
    assert_loads(load(folder, file.read_text()))


@each_file("every-key-*")
def test_variables_replace_every_value(folder, file):
    """Each value in the file is spoilt, so it loads only if every variable is read."""
    values = flattened(tomllib.loads(file.read_text()))
    spoilt = toml(nested(dict.fromkeys(values, "") | {"public_url": values["public_url"]}))
    variables = {variable(key): as_text(value) for key, value in values.items()}
    for app in nested(values)["apps"]:
        assert_loads(load(folder, spoilt, f"apps.{app}", **variables))
    assert load(folder, spoilt).returncode == 1


@each_file("every-key-*")
def test_no_key_is_ignored(folder, file):
    values = flattened(tomllib.loads(file.read_text()))
    assert_loads(load(folder, toml(nested(values))))
    for key in values.keys() - {"public_url"}:
        assert load(folder, toml(nested(values | {key: 0.5})), key).returncode == 1, f"{key} takes a value of no use"


@each("settings", "values")
def test_each_choice_and_each_end_of_a_range_loads(folder, release, key, entry):
    settings = tomllib.loads((release / f"settings/{key}.toml").read_text())
    for name, values in entry.items():
        for value in values:
            assert_loads(load(folder, toml(merged(settings, nested({name: value}))), name), f"{name} = {value}:")
