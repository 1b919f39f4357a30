"""Several processes of each function, half under each cloud's runtime API, cheaply enough to share their cores."""

import asyncio
import contextlib
import itertools
import json
import re
import time
from pathlib import Path

from rig.gateway import USUAL_SHAPE, event_for, read_reply
from rig.processes import BIN, Process
from rig.runtime_api import PATHS, event_headers, platform_variables

# The function's own timeout. An invocation that reaches it fails the run.
TIMEOUT_SECONDS = 30


class KilledError(Exception):
    """The process died with the event in hand. A gateway would answer 502."""


def memory_kib(pid, field):
    return int(re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def cpu_seconds(pid):
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


class Instance:
    """One process, which takes one event at a time."""

    def __init__(self, name, cloud, idle):
        self.name, self.cloud, self.idle = name, cloud, idle
        self.is_alive, self.poll, self.answer, self.served = True, None, None, 0

    def runs(self, functions):
        return self.name in functions

    @property
    def is_busy(self):
        return self.answer and not self.answer.done()

    def received(self, transport, line, body):
        if line.startswith(f"GET {PATHS[self.cloud][0]} "):
            self.poll = transport
            self.idle.put_nowait(self)
            return
        transport.write(b"HTTP/1.1 %d OK\r\ncontent-length: 0\r\n\r\n" % (202 if self.cloud == "lambda" else 200))
        if self.answer and not self.answer.done():
            if "/response" in line:
                self.answer.set_result(body)
            else:
                self.answer.set_exception(AssertionError(f"{self.name} failed an invocation: {body}"))

    async def invoke(self, request_id, request):
        shape = USUAL_SHAPE[self.cloud]
        event = json.dumps(event_for(shape, *request)).encode()
        headers = event_headers(self.cloud, request_id, TIMEOUT_SECONDS) | {"content-length": len(event)}
        head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        self.answer = asyncio.get_running_loop().create_future()
        self.poll.write(f"HTTP/1.1 200 OK\r\n{head}\r\n".encode() + event)
        async with asyncio.timeout(TIMEOUT_SECONDS):
            raw = await self.answer
        self.served += 1
        return raw, read_reply(shape, json.loads(raw))


class _Connection(asyncio.Protocol):
    def __init__(self, instance):
        self.instance, self.buffer = instance, b""

    def connection_made(self, transport):
        self.transport = transport

    def data_received(self, data):
        self.buffer += data
        head, found, body = self.buffer.partition(b"\r\n\r\n")
        length = re.search(rb"content-length: (\d+)", head, re.IGNORECASE)
        if found and len(body) >= (int(length[1]) if length else 0):
            self.buffer = b""
            self.instance.received(self.transport, head.partition(b"\r\n")[0].decode(), body)


class Fleet(contextlib.AsyncExitStack):
    """`sizes` is the number of processes by function. `leaks` sees each reply, and each log at the end."""

    def __init__(self, site, sizes, leaks, programs=BIN):
        super().__init__()
        self.site, self.sizes, self.leaks, self._programs = site, sizes, leaks, programs
        self.instances, self.slowest_failure, self.grants_logged = [], 0.0, 0
        self._idle, self._ids = {name: asyncio.Queue() for name in sizes}, itertools.count()

    async def __aenter__(self):
        for name, size in self.sizes.items():
            for cloud in itertools.islice(itertools.cycle(PATHS), size):
                await self._start(name, cloud)
        return self

    async def send(self, name, request):
        async with asyncio.timeout(2 * TIMEOUT_SECONDS):
            while not (instance := await self._idle[name].get()).is_alive:
                pass
        started = time.perf_counter()
        raw, reply = await instance.invoke(f"r{next(self._ids)}", request)
        if reply.status >= 500:
            self.slowest_failure = max(self.slowest_failure, time.perf_counter() - started)
        self.leaks.search_reply(raw)
        return reply

    async def replace(self, instance):
        """Kills a process, and starts a cold one in its place."""
        assert instance.process.child.poll() is None, instance.process.output()
        instance.is_alive = False
        instance.process.child.kill()
        if instance.answer and not instance.answer.done():
            instance.answer.set_exception(KilledError())
        self.instances.remove(instance)
        await self._start(instance.name, instance.cloud)

    async def roll(self, programs, served):
        """Changes to other programs as a cloud does, one process at a time, and cuts no request short.

        `served()` is awaited after each, so that every mix of the two versions gets requests.
        """
        self._programs = programs
        for instance in list(self.instances):
            await self._start(instance.name, instance.cloud)
            instance.is_alive = False
            if instance.answer:
                await asyncio.wait([instance.answer])
            assert instance.process.child.poll() is None, instance.process.output()
            instance.process.child.kill()
            self.instances.remove(instance)
            await served()

    def measure(self, reading):
        """`reading(pid)` for each process."""
        return [reading(instance.process.child.pid) for instance in self.instances]

    async def _start(self, name, cloud):
        instance = Instance(name, cloud, self._idle[name])
        server = await asyncio.get_running_loop().create_server(lambda: _Connection(instance), "127.0.0.1", 0)
        self.callback(server.close)
        variables = platform_variables(cloud, f"127.0.0.1:{server.sockets[0].getsockname()[1]}", TIMEOUT_SECONDS)
        process = Process([self._programs / name], FEDBRIDGE_CONFIG=self.site.config, **self.site.variables | variables)
        instance.process = self.enter_context(process)
        self.callback(self._read_log, instance)
        self.instances.append(instance)

    def _read_log(self, instance):
        instance.process.stop()
        if instance.poll:
            instance.poll.close()
        log = instance.process.output()
        self.grants_logged += log.count('"granted":"assertion"')
        self.leaks.search_log(log)
