"""What `fedbridge package` writes, and what it refuses."""

import hashlib
import json
import os
import re
import shutil
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml
from rig import packages, wiki
from rig.contract import ROOT, ROUTES
from rig.processes import fedbridge
from rig.site import ACCOUNT_ID, merged, toml
from rig.template import Stack
from rig.terraform import Deployment
from rig.tls import Authority

URL = "https://sso.partner.example"
SETTINGS = {
    "public_url": URL,
    "secrets": {"store": "aws"},
    "login": {"url": "https://shop.example/sso", "issuer": "https://shop.example"},
    "huawei": {"account_id": ACCOUNT_ID},
    "apps": {"wiki": wiki.APP},
}
STAFF = wiki.APP | {"profile": "huawei-iam", "name_id": None, "idp_id": "fedbridge", "token_metadata": "wiki-sp.xml"}
PARTNER = {
    "profile": "huawei-partner",
    "metadata": "wiki-sp.xml",
    "account_type": "ZXT",
    "bp_id": "1",
    "customers": True,
}
MEETING = {"app_id": ACCOUNT_ID, "groups": ["*"]}


@pytest.fixture(scope="module")
def headers(tmp_path_factory):
    return packages.stand_ins(tmp_path_factory.mktemp("headers"))


@pytest.fixture
def package(tmp_path, headers):
    (tmp_path / "wiki-sp.xml").write_text(wiki.metadata())

    def run(*flags, binaries=headers, check=True, **changes):
        (tmp_path / "fedbridge.toml").write_text(toml(merged(SETTINGS, changes)))
        return fedbridge("package", "--bin-dir", binaries, *flags, cwd=tmp_path, check=check)

    return run


def written(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
def test_small_zips_with_their_checksums(package, tmp_path):
    binaries = packages.static_binaries()
    output = package(binaries=binaries).stdout
    for name in ROUTES:
        path = tmp_path / f"dist/{name}.zip"
        size, digest = path.stat().st_size, hashlib.sha256(path.read_bytes()).hexdigest()
        assert size <= packages.ZIP_LIMIT
        assert f"{digest}  {size / 1e6:.2f} MB  dist/{name}.zip" in output
        modes = {entry.filename: entry.external_attr >> 16 & 0o777 for entry in zipfile.ZipFile(path).infolist()}
        assert modes == {"bootstrap": 0o755, "fedbridge.toml": 0o644, "fedbridge.sha256": 0o644, "wiki-sp.xml": 0o644}
        assert packages.contents(path)["bootstrap"] == (binaries / name).read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("name", [*ROUTES, "fedbridge"])
def test_a_binary_holds_no_path_of_this_machine(name):
    binary = (packages.static_binaries() / name).read_bytes()
    assert b"/crates/tokio-" in binary
    for path in (ROOT, os.environ.get("CARGO_HOME", Path.home() / ".cargo"), "/registry/src", "/toolchains"):
        assert binary.count(f"{path}/".encode()) == 0, path


def test_the_same_inputs_give_the_same_bytes_anywhere_and_at_any_time(package, tmp_path, tmp_path_factory, headers):
    package()
    copy = tmp_path_factory.mktemp("elsewhere")
    shutil.copytree(headers, copy / "bin")
    for name in ("fedbridge.toml", "wiki-sp.xml"):
        shutil.copy(tmp_path / name, copy)
    for path in copy.rglob("*.*"):
        os.utime(path, (1e9, 1e9))
        path.chmod(0o600)
    flags = ["--config", copy / "fedbridge.toml", "--bin-dir", copy / "bin", "--out", copy / "out"]
    fedbridge("package", *flags, cwd=tmp_path, TZ="Asia/Shanghai", FEDBRIDGE_PUBLIC_URL="https://other.example")
    assert written(copy / "out") == written(tmp_path / "dist")
    assert {entry.date_time[0] for entry in zipfile.ZipFile(copy / "out/rotate.zip").infolist()} == {1980}


def test_no_secret_goes_in(package, tmp_path):
    package(secrets=None)
    before = written(tmp_path / "dist")
    fedbridge("keys", "init", cwd=tmp_path)
    fedbridge("keys", "set", "handoff", stdin="h" * 32, cwd=tmp_path)
    assert "secrets.store" in package(secrets=None).stderr
    assert written(tmp_path / "dist") == before


def test_a_private_key_beside_the_ca_is_refused(package, tmp_path):
    authority = Authority(tmp_path)
    package(network={"ca_file": "ca.pem"})
    assert packages.contents(tmp_path / "dist/rotate.zip")["ca.pem"] == authority.ca_file.read_bytes()
    authority.ca_file.write_bytes(authority.ca_file.read_bytes() + authority.key_file.read_bytes())
    done = package("--out", "second", network={"ca_file": "ca.pem"}, check=False)
    assert (done.returncode, (tmp_path / "second").exists()) == (1, False)
    assert "private key" in done.stderr


def test_an_aggregate_is_cut_down_and_files_from_anywhere_load_from_the_zip(package, tmp_path, headers):
    entities = [f"https://sp{number}.example/" for number in range(50)]
    (tmp_path / "联盟").mkdir()
    (tmp_path / "联盟/wiki-sp.xml").write_text(wiki.aggregate(*entities))
    apps = {f"app{n}": wiki.APP | {"metadata": "联盟/wiki-sp.xml", "sp_entity_id": entities[n]} for n in (7, 30)}
    package(apps=apps)
    code = packages.unpack(tmp_path / "dist/saml-login.zip", tmp_path / "code")
    named = {
        name: app["metadata"] for name, app in tomllib.loads((code / "fedbridge.toml").read_text())["apps"].items()
    }
    assert named["app7"] == named["app30"] != named["wiki"]
    assert [entity for entity in entities if entity in (code / named["app7"]).read_text()] == entities[7:31:23]
    assert (code / named["wiki"]).read_bytes() == (tmp_path / "wiki-sp.xml").read_bytes()
    fedbridge("package", "--bin-dir", headers, cwd=code)
    again, first = (packages.contents(folder / "dist/saml-login.zip") for folder in (code, tmp_path))
    assert again.pop("fedbridge.sha256") != first.pop("fedbridge.sha256")
    assert again == first


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pubilc_url": URL}, "public_url"),
        ({"public_url": "http://sso.partner.example"}, "https"),
        ({"apps": {"wiki": {"metadata": "absent.xml"}}}, "absent.xml"),
        ({"apps": {"wiki": {"groups": None}}}, "groups"),
        ({"login": None}, "[login]"),
    ],
)
def test_settings_that_cannot_load_are_refused(package, tmp_path, changes, message):
    done = package(check=False, **changes)
    assert (done.returncode, (tmp_path / "dist").exists()) == (1, False)
    assert message in done.stderr


def test_binaries_that_a_cloud_could_not_start_are_refused(package, tmp_path, headers):
    assert "arm64" in package("--arch", "arm64", check=False).stderr
    shutil.copytree(headers, tmp_path / "bin")
    shutil.copy(shutil.which("true"), tmp_path / "bin/rotate")
    assert re.search("rotate:.*static", package(binaries=tmp_path / "bin", check=False).stderr)
    assert not (tmp_path / "dist").exists()


@pytest.mark.parametrize("url", [URL + "/sso", URL + ":8443", "http://127.0.0.1:8080"])
def test_a_public_url_that_the_templates_refuse_gets_a_warning(package, tmp_path, url):
    assert package().stderr == ""
    assert url in package(public_url=url).stderr
    with pytest.raises(ValueError, match="PublicUrl"):
        Stack(**yaml.safe_load((tmp_path / "dist/parameters.yaml").read_text()))


def test_the_public_url_may_be_absent(package, tmp_path):
    package(public_url=None)
    stack = Stack(**yaml.safe_load((tmp_path / "dist/parameters.yaml").read_text()))
    assert stack.outputs["PublicUrl"] == stack.attribute("Api", "ApiEndpoint")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "functions"),
    [
        ({}, {"saml-login", "acs-post", "rotate"}),
        (
            {"apps": None, "meeting": MEETING, "alerts": {"kind": "webhook", "url": "https://shop.example/alerts"}},
            {"meeting-signature", "rotate"},
        ),
        ({"apps": {"staff": STAFF, "ops": STAFF, "partner": PARTNER}, "meeting": MEETING, "broker": {}}, set(ROUTES)),
    ],
)
def test_both_templates_deploy_what_the_settings_turn_on(package, tmp_path, tmp_path_factory, changes, functions):
    output = package(secrets={"prefix": "acme"}, **changes).stdout
    assert {name for name in ROUTES if f"{name}.zip  (off)" not in output} == functions
    stack = Stack(**yaml.safe_load((tmp_path / "dist/parameters.yaml").read_text()))
    given = json.loads((tmp_path / "dist/fedbridge.tfvars.json").read_text())
    module = Deployment(tmp_path_factory.mktemp("terraform"), region="cn-north-4", **given)
    on_huawei = {function["name"]: json.loads(function["user_data"]) for function in module.resources("fgs_function")}
    assert stack.functions.keys() == {name.removeprefix("fedbridge-") for name in on_huawei} == functions
    for variables in (stack.functions["rotate"].variables, on_huawei["fedbridge-rotate"]):
        assert (variables["FEDBRIDGE_PUBLIC_URL"], variables["FEDBRIDGE_SECRETS__PREFIX"]) == (URL, "acme")
        assert ("FEDBRIDGE_ALERTS__TOPIC" in variables) == ("alerts" not in changes)
        # The packaged settings must still load under each template's variables.
        code = packages.unpack(tmp_path / "dist/rotate.zip", tmp_path / "code")
        assert '"absent"' in fedbridge("metadata", "absent", cwd=code, check=False, **variables).stderr
