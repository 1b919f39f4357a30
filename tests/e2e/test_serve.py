"""`fedbridge serve` with slow, idle and oversized clients, and when it is told to stop."""

import contextlib
import resource
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from rig.gateway import Request, send
from rig.processes import is_listening, wait_until
from rig.server import ONE_APP, Server
from rig.tap import Tap

# Far beyond the server's own ten seconds, so that only a server which never hangs up fails.
PATIENCE = 60
GET = b"GET /elsewhere HTTP/1.1\r\nHost: test\r\n\r\n"
POST = b"POST /meeting/signature HTTP/1.1\r\nHost: test\r\nContent-Length: 1000\r\n\r\n"


def start(site, **changes):
    site.configure(apps=None, broker=None, **changes).provision().serve()
    return site.ports["fedbridge"]


def meeting(site, route="signature", body=b""):
    return Request("POST", f"/meeting/{route}", tuple(site.bearer("meeting").items()), body)


def connect(port):
    return socket.create_connection(("127.0.0.1", port), timeout=PATIENCE)


def until_dropped(port, opening, drip):
    """Sends `opening`, then `drip` each second, and gives what the server said before it hung up."""
    heard = b""
    with connect(port) as client, contextlib.suppress(ConnectionError):
        client.sendall(opening)
        client.settimeout(1)
        for _ in range(PATIENCE):
            try:
                if not (data := client.recv(65536)):
                    return heard
                heard += data
            except TimeoutError:
                client.sendall(drip)
        pytest.fail(f"the server kept a client that sent {opening!r}")
    return heard


def never_reading(port):
    """Asks for more than the sockets' buffers hold, and reads none of it."""
    with connect(port) as client, pytest.raises(ConnectionError):  # noqa: PT012
        for _ in range(2000):
            client.sendall(b"GET /elsewhere HTTP/1.1\r\nHost: test\r\nAccept: text/html\r\n\r\n" * 1000)


def test_slow_and_idle_clients_are_dropped_while_others_are_served(site):
    server, port = (
        Server(site.configure(apps=None, broker=None).provision(), "--idle-seconds=13"),
        site.ports["fedbridge"],
    )
    clients = {
        "silent": (b"", b""),
        "slow head": (b"GET /elsewhere HTTP/1.1\r\nX-Slow: ", b"x"),
        "slow body": (POST, b" "),
        "idle after a request": (GET, b""),
    }
    with ThreadPoolExecutor(len(clients) + 1) as pool:
        deaf = pool.submit(never_reading, port)
        heard = {name: pool.submit(until_dropped, port, *client) for name, client in clients.items()}
        assert send(port, meeting(site)).status == 200
        deaf.result()
    statuses = {name: future.result()[9:12] for name, future in heard.items()}
    assert statuses["idle after a request"] == b"404"
    assert {statuses["silent"], statuses["slow head"], statuses["slow body"]} <= {b"", b"408"}
    assert server.metrics()["dropped_connections_total{reason=slow}"] >= 2
    assert send(port, meeting(site)).status == 200


def test_a_large_request_gets_a_refusal_that_it_can_read(site):
    port = start(site)
    sizes = (256 * 1024, 256 * 1024 + 1, 8 * 1024 * 1024)
    outcomes = [send(port, meeting(site, body=b" " * size)).outcome for size in sizes]
    assert outcomes == [(200, None), (413, "too_large"), (413, "too_large")]
    request = meeting(site)
    padded = [request._replace(headers=(*request.headers, ("x-pad", "x" * size))) for size in (60_000, 200_000)]
    assert [send(port, request).status for request in padded] == [200, 431]
    assert until_dropped(port, b"\x16\x03\x01 not HTTP\r\n\r\n", b"").startswith(b"HTTP/1.1 400")


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT], ids=lambda stop: stop.name)
def test_a_request_in_flight_is_finished_before_the_server_stops(site, stop):
    release = threading.Event()
    huawei = site.enter_context(Tap(site.ports["huawei"], lambda _: release.wait(PATIENCE) and None))
    network = {"timeout_seconds": PATIENCE, "deadline_seconds": PATIENCE}
    port = start(site, huawei={"meeting_url": huawei.url}, network=network)
    with ThreadPoolExecutor(1) as pool, connect(port) as idle:
        idle.sendall(GET)
        assert idle.recv(65536).startswith(b"HTTP/1.1 404")
        in_flight = pool.submit(send, port, meeting(site, "token"))
        wait_until(lambda: huawei.requests, "the call to Huawei")
        site.server.child.send_signal(stop)
        wait_until(lambda: not is_listening(port), "the server to stop listening")
        assert (site.server.child.poll(), in_flight.done()) == (None, False)
        release.set()
        assert b"accessToken" in in_flight.result().body
        assert site.server.child.wait(PATIENCE) == 0
    assert [line["granted"] for line in site.server.log("grant")] == ["meeting_token"]


@contextlib.contextmanager
def stalled(port, count, opening):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            with contextlib.suppress(ConnectionError):
                stack.enter_context(connect(port)).sendall(opening)
        yield


def test_stalled_requests_are_counted_and_hold_nobody_up(site):
    server, port = Server(site.configure(apps=None, broker=None).provision()), site.ports["fedbridge"]
    with stalled(port, 600, POST + b"{"):
        wait_until(lambda: server.metrics()["stalled_requests"] == 600, "all to be counted")
        assert send(port, meeting(site)).status == 200
        assert server.metrics()["stalled_requests"] == 600, "the request waited for the others to be dropped"


@pytest.mark.parametrize("limit", ["connections", "bytes"])
def test_past_a_limit_the_longest_waiting_make_room_and_a_request_under_way_is_not_cut(site, limit):
    release = threading.Event()
    huawei = site.enter_context(Tap(site.ports["huawei"], lambda _: release.wait(PATIENCE) and None))
    network = {"timeout_seconds": PATIENCE, "deadline_seconds": PATIENCE}
    site.configure(apps=None, broker=None, huawei={"meeting_url": huawei.url}, network=network).provision()
    server, port = Server(site, files=400 if limit == "connections" else None), site.ports["fedbridge"]
    opening = b"" if limit == "connections" else POST.replace(b"1000", b"260000") + b" " * 250_000
    with ThreadPoolExecutor(1) as pool:
        under_way = pool.submit(send, port, meeting(site, "token"))
        wait_until(lambda: huawei.requests, "the call to Huawei")
        with stalled(port, 400, opening):
            assert send(port, meeting(site)).status == 200
            wait_until(lambda: server.metrics()["dropped_connections_total{reason=full}"] > 100, "room to be made")
            assert server.metrics()["connections"] < 300
        release.set()
        assert under_way.result().status == 200
    assert "at their limit" in server.log("warning")[0]["detail"]


def test_a_silent_service_fills_only_its_own_flow_which_then_refuses_at_once(site):
    release = threading.Event()
    iam = site.enter_context(Tap(site.ports["huawei"], lambda _: release.wait(PATIENCE) and None))
    network = {"timeout_seconds": PATIENCE, "deadline_seconds": PATIENCE}
    site.configure(
        apps=None, huawei={"iam_url": iam.url}, network=network, broker={"agencies": {"ops-admin": ["staff"]}}
    )
    server, port = Server(site.provision(), files=400), site.ports["fedbridge"]
    link = Request("POST", "/federation/url", tuple(site.bearer("console").items()), b'{"agency":"ops-admin"}')
    with ThreadPoolExecutor(40) as pool:
        links = [pool.submit(send, port, link) for _ in range(40)]
        wait_until(lambda: len(iam.requests) + sum(own.done() for own in links) == 40, "each to wait or be refused")
        refused = [own.result() for own in links if own.done()]
        assert {(reply.outcome, reply.header("retry-after")) for reply in refused} == {((503, "busy"), "2")}
        assert send(port, meeting(site)).status == 200
        assert server.metrics()["refusals_total{app=,code=busy,status=503}"] == len(refused)
        release.set()
    assert [own.result().status for own in links].count(200) == 40 - len(refused) > 0


@pytest.mark.slow
def test_a_load_balancers_idle_connection_outlasts_a_minute(site):
    with connect(start(site)) as client:
        for pause in (0, 65):
            time.sleep(pause)
            client.sendall(GET)
            assert client.recv(65536).startswith(b"HTTP/1.1 404")


def test_at_a_stop_a_kept_connection_may_still_send_and_is_then_told_to_close(site):
    port = start(site)
    with connect(port) as kept:
        kept.sendall(GET + GET[:-2])
        assert b"connection: close" not in kept.recv(65536)
        kept.sendall(b"\r")
        site.server.child.terminate()
        wait_until(lambda: not is_listening(port), "the server to stop listening")
        kept.sendall(b"\n")
        assert b"connection: close" in kept.recv(65536)
    assert site.server.child.wait(PATIENCE) == 0


def test_head_is_a_get_only_where_that_changes_nothing(site):
    port = site.configure(**ONE_APP).provision().serve().ports["fedbridge"]
    whole, head = (send(port, Request(method, "/saml/partner/metadata")) for method in ("GET", "HEAD"))
    assert (head.status, head.body, head.header("content-length")) == (200, b"", str(len(whole.body)))
    assert send(port, Request("HEAD", "/saml/post")).status == 405


def test_behind_trusted_proxies_the_callers_address_is_logged(site):
    server = Server(site.configure(apps=None, broker=None).provision(), "--trusted-proxy", "10.0.0.0/8")
    send(
        site.ports["fedbridge"], Request("GET", "/x", (("x-forwarded-for", "192.0.2.9, 203.0.113.7:50123, 10.1.2.3"),))
    )
    assert server.log("refusal")[-1]["address"] == "203.0.113.7"


def test_only_a_caller_with_the_settings_is_told_the_release(site):
    port = start(site)
    own = site.cli("--version").stdout.removeprefix("fedbridge").strip()
    assert f"it runs this one, {own}" in site.cli("check", "--url", site.url).stdout
    assert send(port, Request("GET", "/x", (("fedbridge-settings", "0" * 64),))).header("fedbridge-release") is None

    def older(request):
        status, headers, body = tap.forward(request)
        return (
            status,
            body,
            *((name, "0.2.9 (abc)" if name == "fedbridge-release" else value) for name, value in headers),
        )

    tap = site.enter_context(Tap(port, older))
    assert "it runs 0.2.9 (abc)" in site.cli("check", "--url", tap.url, check=False).stdout


def test_a_thousand_apps_give_few_metrics(site):
    apps = {f"app-{number}": {"profile": "huawei-partner", "metadata": "huawei-sp.xml"} for number in range(1000)}
    server = Server(site.configure(apps=apps, broker=None, meeting=None))
    assert len(server.admin("/metrics").content) < 400_000
