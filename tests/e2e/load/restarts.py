"""Servers behind Caddy, with the shipped Caddyfile, that are restarted, upgraded or reloaded under busy users."""

import contextlib
import signal
import ssl

from rig.processes import BIN, free_port
from rig.proxies import Caddy
from rig.tls import Authority

from load.busy import kept_busy
from load.servers import Connections, Servers
from load.steady import until
from load.users import Users

CONCURRENCY = 4


@contextlib.asynccontextmanager
async def busy_behind_caddy(world, count, between, programs=BIN):
    """Gives the servers, the outcomes so far, and what waits for `between` more sign-ins."""
    site = world.site
    world.configure(network={"timeout_seconds": 10, "deadline_seconds": 25})
    async with Servers(site, count, world.leaks, programs) as servers:
        authority, port = Authority(site.folder), free_port()
        servers.enter_context(Caddy(site.folder, authority, port, *(server.port for server in servers.instances)))
        servers.front = Connections(port, ssl.create_default_context(cafile=authority.ca_file))
        servers.callback(servers.front.close)
        users = Users(site, servers, world.leaks, site.handoff)
        users.trust(world.metadata())
        async with kept_busy(users, CONCURRENCY, between) as (outcomes, served):
            yield servers, outcomes, served


async def restart(world, times, between, count=1, programs=BIN):
    """Each of `count` servers, which first run `programs`, is restarted with today's, `times` over."""
    async with busy_behind_caddy(world, count, between, programs) as (servers, outcomes, served):
        for _ in range(times):
            await servers.roll(BIN, served)
    return outcomes


async def reload(world, times, between):
    async with busy_behind_caddy(world, 1, between) as (servers, outcomes, served):
        [server] = servers.instances
        for turn in range(times):
            world.configure(pages={"name": f"Number {turn}"})
            server.process.child.send_signal(signal.SIGHUP)
            await until(lambda turn=turn: server.process.output().count('"event":"reload"') > turn)
            await served()
    return outcomes
