"""One user's sign-ins, beside others who fill the server with connections or wait for a silent IAM."""

import asyncio
import contextlib
import re
import resource
import socket
from dataclasses import dataclass
from statistics import median, quantiles

from rig.agent import Agent

from load.fleet import memory_kib
from load.servers import Servers
from load.users import GRANTED, REPLAYED, Users

POST = b"POST /saml/post HTTP/1.1\r\nhost: test\r\ncontent-length: 200000\r\n\r\n"
OPENINGS = {
    "idle, having sent nothing": b"",
    "idle after a request": b"GET /saml/partner/start HTTP/1.1\r\nhost: test\r\n\r\n",
    "stalled in the head": b"GET /saml/partner/login?SAMLRequest=",
    "stalled after one byte of the body": POST + b"a",
    "stalled after 100 KB of the body": POST + b"a" * 100_000,
}


@dataclass
class Crowded:
    """The times are ratios to those of the same server just before."""

    name: str
    median: float
    p99: float
    peak_mib: float
    still_open: int
    refused: int


async def run(world, connections, sign_ins):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    site = world.site
    with socket.create_server(("127.0.0.1", 0), backlog=4096) as silent:
        iam = {"iam_url": f"http://127.0.0.1:{silent.getsockname()[1]}"}
        caches = {"cache_seconds": None, "stale_seconds": None}
        world.configure(huawei=iam, secrets=caches, broker={"agencies": {"ops-admin": ["*"]}})
        bearer, body = site.bearer("console")["Authorization"], '{"agency":"ops-admin"}'
        link = f"POST /federation/url HTTP/1.1\r\nauthorization: {bearer}\r\ncontent-length: {len(body)}\r\n\r\n{body}"
        cases = {f"{connections:,} connections, {name}": (connections, opening) for name, opening in OPENINGS.items()}
        cases["1,000 console links that wait for a silent IAM"] = (1000, link.encode())
        users = Users(site, None, world.leaks, site.handoff)
        users.trust(world.metadata())
        return [await _measure(world, users, name, *case, sign_ins) for name, case in cases.items()]


async def _measure(world, users, name, count, opening, sign_ins):
    async with Servers(world.site, 1, world.leaks) as servers:
        [server], users.fleet = servers.instances, servers

        async def times():
            users.latencies.clear()
            for _ in range(sign_ins):
                assert await users.sign_in() == [GRANTED, REPLAYED], name
            return median(users.latencies), quantiles(users.latencies, n=100)[-1]

        await times()
        usual = await times()
        for _ in range(count):
            with contextlib.suppress(ConnectionError):
                servers.enter_context(socket.create_connection(("127.0.0.1", server.port))).sendall(opening)
        # The user's own connection may be among those that made room, and a browser would notice that.
        await asyncio.sleep(0.2)
        crowded = await times()
        metrics = Agent().get(f"http://127.0.0.1:{server.admin_port}/metrics").text

        def total(series):
            return sum(map(int, re.findall(rf"^fedbridge_{series} (\d+)$", metrics, re.MULTILINE)))

        peak = memory_kib(server.process.child.pid, "VmHWM") / 1024
        refused = total(r'(?:dropped_connections_total\S+|refusals_total\S+code="busy"\S+)')
        server.process.child.kill()
    return Crowded(name, crowded[0] / usual[0], crowded[1] / usual[1], peak, total("connections"), refused)
