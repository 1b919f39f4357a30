"""One conformance suite for every replay store."""

import contextlib
import json
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from rig import obs
from rig.gateway import send, start_function
from rig.processes import BIN, Process, free_port
from rig.requester import ONLY_SAML, Departure, Requester, user_of
from rig.runtime_api import agency_headers
from rig.site import Site
from rig.stores import Redis, redis_cluster
from rig.tap import Tap
from rig.tls import Authority
from rig.vendors import aws_authorization

SHARED = ["dynamodb", "obs", "redis", "redis-tls-password", "redis-user-database"]
PASSWORD = "a pass$word, 密码"
# The ticket's life, and twice the clock skew.
KEPT_SECONDS = 900 + 2 * 300


class Memory(contextlib.ExitStack):
    def __init__(self):
        super().__init__()
        self.settings = {"store": "memory"}


class DynamoDb(contextlib.ExitStack):
    def __init__(self, moto):
        super().__init__()
        self.tap, self.client = self.enter_context(Tap(moto.port)), moto.client("dynamodb")
        self.settings = moto.replay_table(uuid.uuid4().hex) | {"endpoint": self.tap.url}

    def items(self):
        return self.client.scan(TableName=self.settings["table"])["Items"]

    def lives(self):
        return [int(item["expires"]["N"]) - time.time() for item in self.items()]

    def stop(self):
        self.tap.intercept = lambda _: (500, b"{}")

    def start(self):
        self.tap.intercept = None


class RedisStore(contextlib.ExitStack):
    def __init__(self, database=0, **options):
        super().__init__()
        self.database, self.options = database, options | {"port": free_port()}
        self.start()
        url = self.server.url.replace("//", f"//{options['user']}@") if "user" in options else self.server.url
        self.settings = {"store": "redis", "url": f"{url}/{database}" if database else url}

    def lives(self):
        keys = self.server.ask("KEYS", "*", database=self.database)
        return [int(self.server.ask("TTL", key, database=self.database)[0]) for key in keys]

    def stop(self):
        self.server.stop()

    def start(self):
        self.server = self.enter_context(Redis(**self.options))


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("replay"), **obs.VARIABLES) as site:
        site.requester, site.authority = Requester(site), Authority(site.folder)
        yield site.configure(**ONLY_SAML).provision()


def in_tiers(*kinds):
    return [pytest.param(kind, marks=pytest.mark.slow) if kind.startswith("redis") else kind for kind in kinds]


@pytest.fixture(params=in_tiers("memory", *SHARED))
def store(request, world):
    """An empty store, with the world's settings pointing at it."""
    make = {
        "memory": Memory,
        "dynamodb": lambda: DynamoDb(request.getfixturevalue("moto")),
        "obs": obs.Bucket,
        "redis": RedisStore,
        "redis-tls-password": lambda: RedisStore(password=PASSWORD, authority=world.authority),
        "redis-user-database": lambda: RedisStore(password=PASSWORD, user="bridge", database=3),
    }
    with make[request.param]() as store:
        network = {"ca_file": "ca.pem", "timeout_seconds": 25, "deadline_seconds": 25}
        world.configure(replay=store.settings, network=network, **ONLY_SAML)
        (world.folder / "secrets/fedbridge-redis.json").unlink(missing_ok=True)
        if request.param.startswith("redis-"):
            world.cli("keys", "set", "redis", stdin=PASSWORD)
        yield store


@pytest.fixture
def serve(world, store):
    """Starts a server, and gives its port."""

    def start(**variables):
        port = free_port()
        command = [BIN / "fedbridge", "serve", "--config", world.config, "--listen", f"127.0.0.1:{port}"]
        start.last = store.enter_context(Process(command, port, **obs.VARIABLES | variables))
        return port

    return start


def only(*kinds):
    return pytest.mark.parametrize("store", in_tiers(*kinds), indirect=True)


def test_a_ticket_works_once_and_so_does_a_request(world, serve):
    port, requester = serve(), world.requester
    login = requester.login()
    first, second = (requester.post(Departure.of(send(port, login))) for _ in range(2))
    assert user_of(send(port, first)) == "alice"
    assert [send(port, post).outcome for post in (first, second)] == [(409, "replayed")] * 2
    assert user_of(send(port, requester.begin(port))) == "alice"


def test_of_fifty_concurrent_uses_across_two_processes_exactly_one_succeeds(world, store, serve):
    # A store in memory is for one process.
    ports = [serve()] * 2 if isinstance(store, Memory) else [serve(), serve()]
    post, together = world.requester.begin(ports[0]), threading.Barrier(50)

    def use(number):
        together.wait()
        return send(ports[number % 2], post).outcome

    with ThreadPoolExecutor(50) as pool:
        assert Counter(pool.map(use, range(50))) == {(200, None): 1, (409, "replayed"): 49}


@only(*SHARED)
def test_a_use_on_one_cloud_is_seen_on_the_other(world, store):
    login, first = (store.enter_context(start_function(world, name, "lambda")) for name in ("saml-login", "acs-post"))
    second = store.enter_context(start_function(world, "acs-post", "functiongraph"))
    post = world.requester.begin(login)
    assert [send(function, post).outcome for function in (first, second)] == [(200, None), (409, "replayed")]


@only(*SHARED)
def test_only_a_proven_user_causes_a_write_and_it_outlives_the_ticket(world, store, serve):
    port, started = serve(), time.time()
    departure = Departure.of(send(port, world.requester.login()))
    assert send(port, world.requester.post(departure._replace(nonce="another"))).outcome == (401, "bad_token")
    assert store.lives() == []
    assert send(port, world.requester.post(departure)).status == 200
    [life] = store.lives()
    assert (
        KEPT_SECONDS - (time.time() - started) <= life <= (86400 if isinstance(store, obs.Bucket) else KEPT_SECONDS + 2)
    )


@only(*SHARED)
def test_a_store_that_is_down_gives_503_and_service_returns_with_it(world, store, serve):
    port = serve()
    assert send(port, world.requester.begin(port)).status == 200
    post = world.requester.begin(port)
    store.stop()
    assert send(port, post).outcome == (503, "replay_store_unavailable")
    store.start()
    assert [send(port, post).status for _ in range(2)] == [200, 409]

    # A restart between two requests leaves a dead connection in hand, and costs no sign-in.
    store.stop()
    store.start()
    assert send(port, world.requester.begin(port)).status == 200


@only("redis-tls-password", "redis-user-database")
def test_a_wrong_redis_password_gives_503_until_it_is_mended(world, serve):
    world.cli("keys", "set", "redis", stdin="not the password")
    port = serve(FEDBRIDGE_SECRETS__CACHE_SECONDS=0)
    post = world.requester.begin(port)
    assert send(port, post).outcome == (503, "replay_store_unavailable")
    assert "fedbridge keys set redis" in serve.last.output()
    assert "not the password" not in serve.last.output()
    world.cli("keys", "set", "redis", stdin=PASSWORD)
    assert send(port, post).status == 200


@only("redis-tls-password")
def test_a_redis_under_an_unknown_authority_is_not_trusted(world, store, serve, tmp_path):
    port = serve(FEDBRIDGE_NETWORK__CA_FILE=Authority(tmp_path).ca_file)
    assert send(port, world.requester.begin(port)).outcome == (503, "replay_store_unavailable")
    assert "certificate" in serve.last.log("refusal")[-1]["detail"]
    assert store.lives() == []


@only("dynamodb")
def test_botocore_recomputes_the_signature_of_a_put(world, store, serve):
    port = serve(AWS_SESSION_TOKEN="a/token==")
    assert send(port, world.requester.begin(port)).status == 200
    [put] = store.tap.requests
    assert put.headers["authorization"] == aws_authorization(put, "testing", "testing", "dynamodb", "us-east-1")
    assert "x-amz-security-token" in put.headers["authorization"]


@only("dynamodb")
def test_a_missing_table_gives_503_and_is_named(world, serve):
    port = serve(FEDBRIDGE_REPLAY__TABLE="absent")
    assert send(port, world.requester.begin(port)).outcome == (503, "replay_store_unavailable")
    assert "absent" in serve.last.log("refusal")[-1]["detail"]


@only("obs")
@pytest.mark.parametrize("form", ["triple", "token"])
def test_obs_works_with_either_kind_of_agency_credentials(world, store, form):
    key = world.huawei("function-credentials")
    store.secrets = {key["access"]: key["secret"]} if form == "triple" else {"FROMTOKEN": "exchanged"}
    issued = {"access": "FROMTOKEN", "secret": "exchanged", "securitytoken": "st", "expires_at": "2099-01-01T00:00:00Z"}
    iam = store.enter_context(Tap(intercept=lambda _: (201, json.dumps({"credential": issued}).encode())))
    headers = agency_headers(key) if form == "triple" else {"X-Cff-Auth-Token": key["token"]}
    variables = dict.fromkeys(obs.VARIABLES) | {"FEDBRIDGE_HUAWEI__IAM_URL": iam.url}
    login = store.enter_context(start_function(world, "saml-login", "lambda"))
    function = store.enter_context(start_function(world, "acs-post", "functiongraph", headers=headers, **variables))
    post = world.requester.begin(login)
    assert [send(function, post).outcome for _ in range(2)] == [(200, None), (409, "replayed")]
    assert all(request.headers["x-obs-security-token"] for request in store.requests)
    assert [request.headers["x-auth-token"] for request in iam.requests] == ([key["token"]] if form == "token" else [])


@only("obs")
@pytest.mark.parametrize(
    ("answer", "cure"),
    [
        ((200, b""), "append"),
        (obs.error(409, "OperationAborted"), "OperationAborted"),
        (obs.error(404, "NoSuchBucket"), "replay.bucket"),
        (obs.error(403, "AccessDenied"), "obs:object:PutObject"),
    ],
)
def test_any_other_answer_of_obs_refuses_the_sign_in_and_is_not_retried(world, store, serve, answer, cure):
    store.intercept, port = lambda _: answer, serve()
    assert send(port, world.requester.begin(port)).outcome == (503, "replay_store_unavailable")
    assert cure in serve.last.log("refusal")[-1]["detail"]
    assert len(store.requests) == 1


def verdict(world):
    checks = json.loads(world.cli("check", "--offline", "--json", check=False).stdout)["checks"]
    return next(f"{check['status']}: {check['detail']}" for check in checks if check["name"] == "replay store")


@only(*SHARED)
def test_check_races_the_store(world, store):
    found = verdict(world)
    assert (found[:4], "races" in found) == ("pass", True)


@only("obs")
@pytest.mark.parametrize(("mode", "said"), [("racy", "at once"), ("overwriting", "append")])
def test_check_fails_a_bucket_that_lets_two_win(world, store, mode, said):
    store.mode = mode
    found = verdict(world)
    assert found.startswith("fail")
    assert said in found


@pytest.mark.slow
def test_a_redis_cluster_works_whichever_node_has_the_key(world, tmp_path):
    with contextlib.ExitStack() as stack:
        nodes = redis_cluster(stack, tmp_path)
        world.configure(replay={"store": "redis", "url": nodes[0].url}, **ONLY_SAML)
        (world.folder / "secrets/fedbridge-redis.json").unlink(missing_ok=True)
        assert [verdict(world)[:4] for _ in range(3)] == ["pass"] * 3
        assert all(int(node.ask("DBSIZE")[0]) for node in nodes)
