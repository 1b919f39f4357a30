"""Steady load on kept connections. One thread drives every user, so that none waits for Python's lock."""

import re
import selectors
import socket
import time
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from statistics import quantiles
from typing import NamedTuple

from . import checks
from .contender import Process
from .fixtures import Job

USERS = 4
BATCHES = 12
SIGN_INS = 2000
PATIENCE_SECONDS = 60


class Answer(NamedTuple):
    status: int
    head: str
    body: bytes


# It yields each request, is sent each answer, and returns the page that posts the Response.
SignIn = Generator[bytes, Answer, bytes]


@dataclass(frozen=True)
class Batch:
    """Of a sign-in: the server's CPU, and the 99th percentile of the time that the user waits for its answers."""

    cpu_micros: float
    p99_micros: float


@dataclass(frozen=True)
class Figures:
    """Each time is that of the best batch or start."""

    cpu_micros: float
    p99_micros: float
    start_micros: float
    first_mib: float
    loaded_mib: float

    @classmethod
    def of(cls, batches: Sequence[Batch], starts: Sequence[float], first_mib: float, loaded_mib: float) -> "Figures":
        cpu, p99 = min(batch.cpu_micros for batch in batches), min(batch.p99_micros for batch in batches)
        return cls(cpu, p99, min(starts), first_mib, loaded_mib)


def request(target: str, headers: Mapping[str, str], form: str | None = None) -> bytes:
    all_headers = {"host": "127.0.0.1", "accept": "text/html", **headers}
    if form is not None:
        all_headers |= {"content-type": "application/x-www-form-urlencoded", "content-length": str(len(form))}
    lines = "".join(f"{name}: {value}\r\n" for name, value in all_headers.items())
    return f"{'GET' if form is None else 'POST'} {target} HTTP/1.1\r\n{lines}\r\n{form or ''}".encode()


def _whole(received: bytes) -> Answer | None:
    head, found, body = received.partition(b"\r\n\r\n")
    if not found:
        return None
    length = re.search(rb"content-length: *(\d+)", head, re.IGNORECASE)
    checks.require(length, f"an answer has no length: {head!r}")
    return Answer(int(head[9:12]), head.decode(), body) if length and len(body) >= int(length[1]) else None


class _User:
    def __init__(self, connection: socket.socket) -> None:
        self.connection, self.query, self.waited = connection, "", 0.0

    def begin(self, query: str, steps: SignIn) -> None:
        self.query, self._steps, self.waited = query, steps, 0.0
        self._send(next(steps))

    def receive(self) -> bytes | None:
        """The page, once the sign-in has ended."""
        data = self.connection.recv(1 << 16)
        checks.require(data, "the server closed a connection")
        self._received += data
        if not (answer := _whole(self._received)):
            return None
        self.waited += time.perf_counter() - self._sent
        try:
            self._send(self._steps.send(answer))
        except StopIteration as end:
            return bytes(end.value)
        return None

    def _send(self, data: bytes) -> None:
        self._received, self._sent = b"", time.perf_counter()
        self.connection.sendall(data)


class Crowd(ExitStack):
    """`sign_in(user, query)` gives the steps for one of the users."""

    def __init__(self, port: int, sign_in: Callable[[int, str], SignIn], size: int = USERS) -> None:
        super().__init__()
        self._sign_in, self._selector = sign_in, self.enter_context(selectors.DefaultSelector())
        self._users = [_User(self.enter_context(socket.create_connection(("127.0.0.1", port)))) for _ in range(size)]
        for number, user in enumerate(self._users):
            user.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._selector.register(user.connection, selectors.EVENT_READ, number)

    def run(self, queries: Iterable[str]) -> list[tuple[str, bytes, float]]:
        """Each query, with its page and the seconds that its user waited. A user begins again at once."""
        waiting, done, busy = list(queries), [], 0

        def begin(number: int) -> int:
            if not waiting:
                return 0
            query = waiting.pop()
            self._users[number].begin(query, self._sign_in(number, query))
            return 1

        busy = sum(map(begin, range(len(self._users))))
        while busy:
            events = self._selector.select(PATIENCE_SECONDS)
            checks.require(events, "the server stopped answering")
            for key, _ in events:
                user = self._users[key.data]
                if (page := user.receive()) is not None:
                    done.append((user.query, page, user.waited))
                    busy += begin(key.data) - 1
        return done

    def batch(self, job: Job, name: str, server: Process, destination: str) -> Batch:
        queries = [job.request(destination) for _ in range(SIGN_INS)]
        before = server.cpu_micros()
        done = self.run(queries)
        cpu = (server.cpu_micros() - before) / SIGN_INS
        checks.require(all(b"SAMLResponse" in page for _, page, _ in done), f"{name} did not sign a user in")
        checks.sign_in(job, name, done[-1][0], done[-1][1].decode())
        return Batch(cpu, quantiles((waited for _, _, waited in done), n=100)[-1] * 1e6)
