"""The admin address of `fedbridge serve`: health, readiness and metrics."""

import base64
import json
import re
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography import x509
from rig import tour, wiki
from rig.agent import Agent
from rig.gateway import Request, send
from rig.processes import wait_until
from rig.secret_stores import Csms
from rig.server import ONE_APP, Server
from rig.site import Site
from rig.stores import Redis
from rig.tap import Tap

PATHS = ("/healthz", "/readyz", "/metrics")


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("admin")) as site:
        (site.folder / "wiki-sp.xml").write_text(wiki.metadata())
        yield site.configure(**tour.SETTINGS, saml={"key_bits": 2048}).provision()


@pytest.fixture
def serve(world):
    servers = []

    def start(**variables):
        servers.append(Server(world, **variables))
        return servers[-1]

    yield start
    for server in servers:
        server.stop()


def counted(server, name):
    return {series: value for series, value in server.metrics().items() if series.startswith(name) and value}


def ends(metadata):
    texts = re.findall(r"X509Certificate>([^<]+)</", metadata)
    return {x509.load_der_x509_certificate(base64.b64decode(text)).not_valid_after_utc.timestamp() for text in texts}


def test_each_address_serves_only_its_own_paths(world, serve):
    server = serve()
    assert [server.admin(path).status_code for path in PATHS] == [200] * 3
    assert [server.admin(path, "HEAD").status_code for path in PATHS] == [200] * 3
    assert [server.admin(path, "POST").status_code for path in PATHS] == [405] * 3
    assert [Agent().get(world.url + path).status_code for path in PATHS] == [404] * 3
    metadata = "/saml/partner/metadata"
    assert (Agent().get(world.url + metadata).status_code, server.admin(metadata).status_code) == (200, 404)


def test_the_counters_agree_with_the_log_after_every_flow(world, serve):
    server = serve()
    for flow in tour.FLOWS:
        flow(world, Agent)
    login = f"{world.url}/saml/wiki/login"
    Agent().get(login)
    policy = '<NameIDPolicy Format="urn:example:unknown"/>'
    assert "SAMLResponse" in Agent().get(wiki.redirect(login, wiki.request(login, inside=policy))).text

    grants = Counter(
        f"grants_total{{app={line.get('app', '')},granted={line['granted']}}}" for line in server.log("grant")
    )
    assert len(grants) >= 8
    assert counted(server, "grants") == grants
    assert counted(server, "refusals") == {
        "refusals_total{app=wiki,code=bad_request,status=400}": 1,
        "refusals_total{app=wiki,code=saml:InvalidNameIDPolicy,status=200}": 1,
    }
    durations = counted(server, "request_duration")
    assert durations["request_duration_seconds_count{route=/meeting/token}"] == 1
    assert durations["request_duration_seconds_sum{route=/meeting/token}"] > 0
    assert "alice" not in server.admin("/metrics").text


def test_junk_adds_no_series(world, serve):
    server, port = serve(), world.ports["fedbridge"]
    before, bearer = server.metrics().keys(), tuple(world.bearer("token").items())
    junk = [f"junk{uuid.uuid4().hex}" for _ in range(10)]
    for word in junk:
        requests = [
            Request("GET", f"/{word}"),
            Request("GET", f"/saml/{word}/login"),
            Request("GET", f"/saml/{word}/metadata"),
            Request(word.upper(), "/saml/partner/login"),
            Request("GET", f"/saml/partner/start?service={word}"),
            Request("GET", f"/saml/post?state={word}.{word}"),
            Request("POST", "/federation/token", bearer, json.dumps({"app": word, "kind": "unscoped"}).encode()),
            Request("POST", "/meeting/signature", (("authorization", f"Bearer {word}"),)),
        ]
        assert all(send(port, request).status >= 400 for request in requests)
        assert server.admin(f"/{word}").status_code == 404
    assert server.metrics().keys() == before
    assert sum(counted(server, "refusals").values()) == len(junk) * len(requests)


def test_each_certificates_end_is_the_one_in_the_metadata(world, serve):
    world.cli("keys", "rotate", "saml-wiki", "--force")
    server = serve()
    ours, theirs = counted(server, "certificate_end"), counted(server, "provider_certificate_end")
    assert [series for series in ours if "key=next" in series] == [
        "certificate_end_timestamp_seconds{app=wiki,key=next}"
    ]
    for app in world.settings["apps"]:
        assert {end for series, end in ours.items() if f"app={app}," in series} == ends(
            world.cli("metadata", app).stdout
        )
    for labels, file in [("app=wiki,file=metadata", "wiki-sp.xml"), ("app=staff,file=token_metadata", "iam-sp.xml")]:
        assert {end for series, end in theirs.items() if labels in series} == ends((world.folder / file).read_text())


@pytest.mark.parametrize(
    ("name", "material", "said"),
    [
        ("handoff", None, "fedbridge keys set handoff"),
        ("handoff", {"text": "too short"}, "32 bytes"),
        ("ticket", {"text": "not random bytes"}, "random bytes"),
        ("saml-staff", {"text": "not a key"}, "RSA"),
    ],
)
def test_a_secret_that_is_missing_or_of_no_use_leaves_it_alive_but_not_ready(world, serve, name, material, said):
    file = world.folder / f"secrets/fedbridge-{name}.json"
    whole = file.read_text()
    keys = [key | {"material": material} for key in json.loads(whole)["keys"] if material]
    file.write_text(json.dumps({"version": 1, "keys": keys}))
    try:
        server = serve()
        answer = server.admin("/readyz")
    finally:
        file.write_text(whole)
    [problem] = answer.text.splitlines()
    assert (answer.status_code, said in problem) == (503, True), problem
    assert (server.admin("/healthz").status_code, server.metrics()["ready"]) == (200, 0)


@pytest.mark.slow
def test_it_becomes_ready_when_the_replay_store_comes_back(world, serve):
    with Redis() as redis:
        pass
    server = serve(FEDBRIDGE_REPLAY__STORE="redis", FEDBRIDGE_REPLAY__URL=redis.url)
    answer = server.admin("/readyz")
    assert (answer.status_code, f"127.0.0.1:{redis.port}" in answer.text) == (503, True)
    assert list(counted(server, "store_errors")) == ["store_errors_total{store=replay}"]
    with Redis(port=redis.port):
        wait_until(lambda: server.admin("/readyz").ok, "readiness", 60)
        assert server.metrics()["ready"] == 1
        tour.partner(world, Agent)


def test_probes_do_not_hammer_the_stores(site):
    table = site.enter_context(Tap(intercept=lambda _: (200, b"{}")))
    store = site.enter_context(Csms(site))
    site.variables = store.variables
    replay = {"store": "dynamodb", "table": "marks", "endpoint": table.url}
    site.configure(**ONE_APP, secrets=store.settings | {"cache_seconds": 0}, replay=replay).provision()
    server, started = Server(site), time.monotonic()
    table.take(), store.tap.take()
    with ThreadPoolExecutor(10) as pool:
        assert all(pool.map(lambda path: server.admin(path).ok, PATHS * 40))
    rounds = 1 + (time.monotonic() - started) // 10
    assert 1 <= len(table.requests) <= rounds
    assert 1 <= max(Counter(request.target for request in store.tap.requests).values()) <= rounds


@pytest.mark.parametrize("fault", ["refuses", "is silent"])
def test_an_outage_that_the_cache_hides_is_counted(site, fault):
    store, ended = site.enter_context(Csms(site)), threading.Event()
    site.callback(ended.set)
    site.variables = store.variables
    site.configure(**ONE_APP, secrets=store.settings | {"cache_seconds": 0}).provision()
    server, metadata = Server(site), f"{site.url}/saml/partner/metadata"
    tour.partner(site, Agent)
    store.tap.intercept = lambda _: (fault == "refuses" or ended.wait(60)) and (403, b"{}")
    assert Agent().get(metadata).ok
    assert server.admin("/readyz").text == "ready\n"
    store.tap.intercept = None
    assert counted(server, "store_errors") == {"store_errors_total{store=secrets}": len(server.log("warning"))}


def test_an_empty_record_of_rotation_hides_no_metric_and_is_mended(site):
    site.configure(**ONE_APP).provision()
    (site.folder / "secrets/fedbridge-rotation.json").write_text("")
    server = Server(site)
    assert server.metrics()["rotation_last_run_timestamp_seconds"] == 0
    server.stop()
    site.cli("keys", "rotate")
    assert Server(site).metrics()["rotation_last_run_timestamp_seconds"] > 0


def test_it_is_ready_while_any_source_has_its_secret(site):
    guests = {"kind": "handoff", "url": f"{site.shop_url}/sso", "issuer": site.shop_url, "groups": {"staff": ["*"]}}
    site.configure(sources={"guests": guests}).provision()
    for name, status in (("handoff", 200), ("login-guests", 503)):
        site.cli("keys", "set", "login-guests", "--generate")
        site.cli("keys", "revoke", name, "--yes")
        server = Server(site)
        try:
            assert server.admin("/readyz").status_code == status
        finally:
            server.stop()
