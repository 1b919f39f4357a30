"""`fedbridge serve` with slow, idle and oversized clients, and when it is told to stop."""

import contextlib
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from rig.gateway import Request, send
from rig.processes import is_listening, wait_until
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
    port = start(site, network={"deadline_seconds": 1})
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
