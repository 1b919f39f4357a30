"""One conformance suite for every secret store, and then what is particular to each."""

import contextlib
import json
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest
from rig.gateway import Request, send, start_function
from rig.processes import wait_until
from rig.requester import ONLY_SAML, Requester, user_of
from rig.runtime_api import agency_headers
from rig.secret_stores import Csms, Files, SecretsManager
from rig.site import Site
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


def put(world, name, value, **options):
    return world.cli("keys", "set", name, "--no-verify", stdin=value, **options)


def meeting_function(world, cloud="lambda", **options):
    """The function that needs only supplied secrets, so no RSA key has to be made for it."""
    return start_function(world, "meeting-signature", cloud, **options)


def supply(world):
    put(world, "handoff", world.handoff)
    put(world, "meeting", "an appKey")


def ask(world, function):
    return send(function, Request("POST", "/meeting/signature", tuple(world.bearer("meeting").items()))).outcome


def test_init_creates_keys_that_sign_a_user_in_and_never_replaces_them(world, store):
    assert world.cli("keys", "init").stdout.count("created") == 2
    before = [store.read(name) for name in ("ticket", "saml-partner")]
    assert [json.loads(value)["version"] for value in before] == [1, 1]
    assert "created" not in world.cli("keys", "init").stdout
    assert [store.read(name) for name in ("ticket", "saml-partner")] == before

    put(world, "handoff", world.handoff)
    with start_function(world, "saml-login", "lambda") as login, start_function(world, "acs-post", "lambda") as post:
        assert user_of(send(post, world.requester.begin(login))) == "alice"


def test_an_update_keeps_the_former_value_for_a_rollback(world, store):
    first, second = 'first "值" \\', "second"
    put(world, "oidc", first)
    put(world, "oidc", second)
    assert store.values("oidc") == {first: "retired", second: "current"}
    world.cli("keys", "rollback", "oidc")
    assert store.values("oidc") == {first: "current", second: "retired"}


@pytest.mark.parametrize("exists", [False, True], ids=["creating", "updating"])
def test_writers_that_collide_lose_nothing(world, store, exists):
    values = ["one", "two", "three"]
    if exists:
        put(world, "oidc", "zero")
    with store.colliding(len(values)), ThreadPoolExecutor(len(values)) as pool:
        list(pool.map(lambda value: put(world, "oidc", value, FEDBRIDGE_NETWORK__TIMEOUT_SECONDS=60), values))
    stored = store.values("oidc")
    assert stored.keys() == set(values + ["zero"] * exists)
    assert list(stored.values()).count("current") == 1


def test_a_missing_secret_is_named_and_is_found_once_it_exists(world, store):
    put(world, "handoff", world.handoff)
    with meeting_function(world, FEDBRIDGE_SECRETS__CACHE_SECONDS=0) as function:
        assert ask(world, function) == (500, "secret_missing")
        detail = function.process.log("refusal")[-1]["detail"]
        assert f"{store.prefix}-meeting" in detail
        assert "fedbridge keys set meeting" in detail
        put(world, "meeting", "an appKey")
        assert ask(world, function) == (200, None)


def test_a_ring_of_a_newer_version_is_refused_and_left_as_it_is(world, store):
    supply(world)
    newer = json.dumps({"version": 3, "keys": store.ring("meeting")["keys"]})
    store.write("meeting", newer)
    assert store.read("meeting") == newer
    for command in (("set", "meeting", "--no-verify"), ("rotate", "meeting"), ("revoke", "meeting"), ("init",)):
        done = world.cli("keys", *command, stdin="another", check=False)
        assert done.returncode != 0
        assert "version 3" in done.stdout + done.stderr
    with meeting_function(world) as function:
        assert ask(world, function) == (500, "misconfigured")
    assert store.read("meeting") == newer


@only("file", "aws", "csms")
def test_while_the_store_is_down_a_warm_function_serves_and_a_cold_one_refuses(world, store):
    supply(world)
    with meeting_function(world, FEDBRIDGE_SECRETS__CACHE_SECONDS=0) as warm, contextlib.ExitStack() as later:
        assert ask(world, warm) == (200, None)
        with store.down():
            assert ask(world, warm) == (200, None)
            assert "cached" in warm.process.log("warning")[0]["detail"]
            cold = later.enter_context(meeting_function(world))
            assert ask(world, cold) == (503, "secret_store_unavailable")
            assert put(world, "meeting", "another", check=False).returncode != 0
        wait_until(lambda: ask(world, cold) == (200, None), "the function to recover")
    assert store.values("meeting") == {"an appKey": "current"}


@only("file", "aws", "csms")
def test_a_cached_secret_is_not_used_past_its_greatest_age(world, store):
    supply(world)
    with meeting_function(world, FEDBRIDGE_SECRETS__CACHE_SECONDS=1, FEDBRIDGE_SECRETS__STALE_SECONDS=2) as function:
        assert ask(world, function) == (200, None)
        with store.down():
            wait_until(lambda: ask(world, function) == (503, "secret_store_unavailable"), "the cache to run out")


@only("file", "aws", "csms", "csms-refuses-21st-version")
def test_many_updates_all_last_or_fail_aloud(world, store):
    done = [put(world, "oidc", f"value {number}", check=False) for number in range(22)]
    room = 20 if world.huawei("switches")["csms_refuses_21st_version"] else 22
    assert [step.returncode == 0 for step in done] == [number < room for number in range(22)]
    assert store.values("oidc")[f"value {room - 1}"] == "current"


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
    with meeting_function(world, "functiongraph", **no_cache) as function:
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
