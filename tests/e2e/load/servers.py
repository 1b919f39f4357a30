"""Processes of `fedbridge serve`, with the interface of a fleet of functions, reached on kept connections."""

import asyncio
import contextlib
import itertools
import time

from rig.gateway import Reply
from rig.processes import BIN, Process, free_port

from load.fleet import TIMEOUT_SECONDS, KilledError


class Connections:
    """To one port. A request on a connection that breaks is not sent again."""

    def __init__(self, port, tls=None):
        self._port, self._tls, self._idle = port, tls, []

    async def send(self, request):
        try:
            while self._idle and self._idle[-1][0].at_eof():
                self._idle.pop()[1].close()
            opening = {"ssl": self._tls, "server_hostname": "localhost" if self._tls else None}
            reader, writer = (
                self._idle.pop() if self._idle else await asyncio.open_connection("127.0.0.1", self._port, **opening)
            )
            headers = [("host", f"localhost:{self._port}"), ("content-length", len(request.body)), *request.headers]
            lines = "".join(f"{name}: {value}\r\n" for name, value in headers)
            writer.write(f"{request.method} {request.target} HTTP/1.1\r\n{lines}\r\n".encode() + request.body)
            async with asyncio.timeout(TIMEOUT_SECONDS):
                head = await reader.readuntil(b"\r\n\r\n")
                status, *fields = head.decode().split("\r\n")[:-2]
                reply = Reply(int(status[9:12]), [field.split(": ", 1) for field in fields], b"")
                reply = reply._replace(body=await reader.readexactly(int(reply.header("content-length") or 0)))
        except (ConnectionError, asyncio.IncompleteReadError) as error:
            raise KilledError from error
        self._idle.append((reader, writer))
        return head + reply.body, reply

    def close(self):
        for _, writer in self._idle:
            writer.close()


class Server:
    def __init__(self, process, port, admin_port):
        self.process, self.port, self.admin_port = process, port, admin_port
        self.connections, self.under_way = Connections(port), 0

    def runs(self, functions):
        return bool(functions)

    @property
    def is_busy(self):
        return self.under_way > 0


class Servers(contextlib.AsyncExitStack):
    """Requests go to each in turn, or else to `front`, the connections to a proxy."""

    def __init__(self, site, count, leaks, programs=BIN):
        super().__init__()
        self.site, self.leaks, self._programs, self._count = site, leaks, programs, count
        self.instances, self.slowest_failure, self.front, self._turns = [], 0.0, None, itertools.count()

    async def __aenter__(self):
        for number in range(self._count):
            await self._start(free_port() if number else self.site.ports["fedbridge"])
        return self

    async def send(self, _, request):
        while not self.front and not self.instances:
            await asyncio.sleep(0.01)
        server, started = (
            None if self.front else self.instances[next(self._turns) % len(self.instances)],
            time.perf_counter(),
        )
        if server:
            server.under_way += 1
        try:
            raw, reply = await (self.front or server.connections).send(request)
        finally:
            if server:
                server.under_way -= 1
        # The proxy's own answer, when it has lost a request.
        if reply.status >= 500 and not reply.body:
            raise KilledError
        if reply.status >= 500:
            self.slowest_failure = max(self.slowest_failure, time.perf_counter() - started)
        self.leaks.search_reply(raw)
        return reply

    async def replace(self, server):
        """Kills it, and starts a cold one in its place."""
        self.instances.remove(server)
        server.process.child.kill()
        await asyncio.to_thread(server.process.child.wait)
        await self._start(server.port)

    async def roll(self, programs, served):
        """Restarts one after the other, as `systemctl restart` does. `served()` is awaited after each."""
        self._programs = programs
        for server in list(self.instances):
            self.instances.remove(server)
            # Without a proxy, the driver drains it as a load balancer would.
            while server.is_busy:
                await asyncio.sleep(0.01)
            server.process.child.terminate()
            assert await asyncio.to_thread(server.process.child.wait) == 0, server.process.output()
            await self._start(server.port)
            await served()

    async def _start(self, port):
        admin_port = free_port()
        flags = [f"--config={self.site.config}", f"--listen={port}", f"--admin-listen={admin_port}"]
        process = await asyncio.to_thread(
            Process, [self._programs / "fedbridge", "serve", *flags], port, **self.site.variables
        )
        self.instances.append(server := Server(self.enter_context(process), port, admin_port))
        self.callback(server.connections.close)
        self.callback(lambda: (process.stop(), self.leaks.search_log(process.output())))
