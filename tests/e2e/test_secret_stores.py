"""The suite of every secret store, and then what is particular to each."""

import json
import stat

import pytest
from rig.gateway import start_function
from rig.requester import ONLY_SAML, Requester
from rig.runtime_api import agency_headers
from rig.secret_stores import Csms, Files, SecretsManager
from rig.site import Site
from rig.store_suite import Basics, ManyUpdates, Outages, ask, put, supply
from rig.vendors import aws_authorization

CSMS_SWITCHES = {
    "csms": {},
    "csms-missing-is-404": {"csms_missing_is_404": True},
    "csms-duplicate-is-400": {"csms_duplicate_is_400": True},
    "csms-refuses-21st-version": {"csms_refuses_21st_version": True},
    "csms-stale-reads": {"csms_stale_reads": 2},
}
NO_KEYS = {"AWS_ACCESS_KEY_ID": None, "AWS_SECRET_ACCESS_KEY": None, "AWS_DEFAULT_REGION": None}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("secrets")) as site:
        site.requester = Requester(site)
        yield site


@pytest.fixture(params=["file", "aws", *CSMS_SWITCHES])
def store(request, world):
    """An empty store, with the world's settings pointing at it."""
    if request.param == "file":
        store = Files(world)
    elif request.param == "aws":
        store = SecretsManager(world, request.getfixturevalue("moto"))
    else:
        store = Csms(world, **CSMS_SWITCHES[request.param])
    with store:
        world.variables = store.variables
        world.configure(secrets=store.settings, replay={"store": "none"}, **ONLY_SAML | {"meeting": {}})
        yield store


def only(*kinds):
    return pytest.mark.parametrize("store", kinds, indirect=True)


class TestBasics(Basics):
    pass


@only("file", "aws", "csms")
class TestOutages(Outages):
    pass


@only("file", "aws", "csms", "csms-refuses-21st-version")
class TestManyUpdates(ManyUpdates):
    pass


@only("file")
def test_only_the_owner_can_read_the_files(world, store):
    put(world, "oidc", "first")
    (store.folder / f"{store.prefix}-oidc.json").chmod(0o644)
    put(world, "oidc", "second")
    assert stat.S_IMODE(store.folder.stat().st_mode) == 0o700
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in store.folder.iterdir()}
    assert modes == {".lock": 0o600} | {f"{store.prefix}-{name}.json": 0o600 for name in ("oidc", "owner")}


@only("aws")
def test_a_secret_made_beforehand_without_a_value_is_filled(world, store):
    store.client.create_secret(Name=f"{store.prefix}-oidc")
    put(world, "oidc", "first")
    assert store.values("oidc") == {"first": "current"}


PROFILES = """
[default]
region = eu-west-1
[profile  keys]
region = cn-north-1
s3 =
  region = us-west-2
[profile process]
region = ap-south-1
credential_process = cat "{answer}"
"""
KEYS = """
[default]
aws_access_key_id = DEFAULT
aws_secret_access_key = default/secret+
[keys]
aws_access_key_id=KEYS
aws_secret_access_key=keys/secret+
aws_session_token=keys/token==
"""


@only("aws")
@pytest.mark.parametrize(
    ("variables", "name", "token", "region"),
    [
        ({}, "default", None, "eu-west-1"),
        ({"AWS_PROFILE": "keys"}, "keys", "keys/token==", "cn-north-1"),
        ({"AWS_PROFILE": "process", "AWS_REGION": "us-east-2"}, "process", "process/token==", "us-east-2"),
        ({"AWS_ACCESS_KEY_ID": "VARIABLE", "AWS_SECRET_ACCESS_KEY": "variable/secret+"}, "variable", None, "eu-west-1"),
    ],
)
def test_the_command_finds_aws_credentials_and_botocore_recomputes_its_signatures(
    world, store, tmp_path, variables, name, token, region
):
    answer = {"AccessKeyId": "PROCESS", "SecretAccessKey": "process/secret+", "SessionToken": "process/token=="}
    (tmp_path / "the answer").write_text(json.dumps(answer | {"Version": 1}))
    (tmp_path / ".aws").mkdir()
    (tmp_path / ".aws/config").write_text(PROFILES.format(answer=tmp_path / "the answer"))
    (tmp_path / ".aws/credentials").write_text(KEYS)
    for value in ("first 值", "second"):
        put(world, "oidc", value, HOME=tmp_path, **NO_KEYS | variables)

    actions = {request.headers["x-amz-target"].partition(".")[2] for request in store.tap.requests}
    assert actions == {"GetSecretValue", "CreateSecret", "PutSecretValue", "UpdateSecretVersionStage"}
    for request in store.tap.requests:
        expected = aws_authorization(request, name.upper(), f"{name}/secret+", "secretsmanager", region)
        assert (request.headers["authorization"], request.headers.get("x-amz-security-token")) == (expected, token)
        assert ("x-amz-security-token" in expected) == bool(token)


@only("aws")
@pytest.mark.parametrize(("profile", "message"), [("absent", "~/.aws/config"), ("failing", "aws sso login")])
def test_a_profile_without_credentials_is_reported_before_any_call(world, store, tmp_path, profile, message):
    (tmp_path / "config").write_text("[profile failing]\nregion = us-east-1\ncredential_process = false\n")
    done = put(world, "oidc", "value", check=False, AWS_PROFILE=profile, AWS_CONFIG_FILE=tmp_path / "config", **NO_KEYS)
    assert (done.returncode != 0, message in done.stderr, store.tap.requests) == (True, True, [])


@only("csms")
def test_the_command_also_reads_the_variables_of_huaweis_terraform_provider(world, store):
    names = ["HW_ACCESS_KEY", "HW_SECRET_KEY", "HW_SECURITY_TOKEN", "HW_PROJECT_ID"]
    world.variables = dict(zip(names, store.variables.values(), strict=True))
    put(world, "oidc", "first")
    assert store.values("oidc") == {"first": "current"}


@only("csms")
@pytest.mark.parametrize("form", ["triple", "token"])
def test_on_functiongraph_each_event_brings_its_own_credentials(world, store, form):
    supply(world)
    world.variables = {"RUNTIME_PROJECT_ID": store.variables["HUAWEICLOUD_SDK_PROJECT_ID"]}
    no_cache = {"FEDBRIDGE_SECRETS__CACHE_SECONDS": 0, "FEDBRIDGE_SECRETS__STALE_SECONDS": 0}
    sent_as, field = ("x-security-token", "securitytoken") if form == "triple" else ("x-auth-token", "token")
    with start_function(world, "meeting-signature", "functiongraph", **no_cache) as function:
        for _ in range(2):
            key = world.huawei("function-credentials")
            function.headers = agency_headers(key) if form == "triple" else {"X-Cff-Auth-Token": key["token"]}
            store.tap.take()
            assert ask(world, function) == (200, None)
            assert {request.headers[sent_as] for request in store.tap.take()} == {key[field]}
        function.headers = {}
        assert ask(world, function) == (503, "secret_store_unavailable")
        assert "agency" in function.process.log("refusal")[-1]["detail"]
        assert store.tap.take() == []
