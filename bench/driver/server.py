"""`fedbridge serve`, as it is released, under the same load as Keycloak."""

import re
import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from . import checks, steady
from .contender import Contender, Process, Program
from .fixtures import LOGIN, PUBLIC_URL, Job
from .rows import TIMES, Row, duration

STARTS = 15


@dataclass(frozen=True)
class Measured:
    figures: steady.Figures
    # Of the same build, without a socket, a log or a second thread.
    handlers_micros: float


class Server(Process):
    """Its log goes to a file. It is listening by the time that this returns."""

    def __init__(self, command: Path, folder: Path, port: int) -> None:
        with (folder / "server.log").open("ab") as log:
            arguments = ["serve", "--config", str(folder / "fedbridge.toml"), "--listen", str(port)]
            super().__init__(Program([command, *arguments]), log.fileno(), log.fileno())
        while self.child.poll() is None:
            with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
                return
            time.sleep(0.0001)
        checks.require(False, f"the server did not start: {(folder / 'server.log').read_text()}")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as free:
        return int(free.getsockname()[1])


def measure(job: Job, command: Path, handlers: Path) -> Measured:
    def sign_in(_: int, query: str) -> steady.SignIn:
        redirect = yield steady.request(f"/saml/partner/login?{query}", {})
        if redirect.status != 302:
            return redirect.body
        state, nonce, cookie = (
            re.findall(pattern, redirect.head)[0]
            for pattern in (r"[?&]state=([^&\s]+)", r"[?&]nonce=([^&\s]+)", r"set-cookie: ([^;]+)")
        )
        token = job.token(job.folder, aud=f"{PUBLIC_URL}/saml/post", nonce=nonce)
        return (yield steady.request("/saml/post", {"cookie": cookie}, f"state={state}&token={token}")).body

    starts, port = [], free_port()
    for _ in range(STARTS):
        query, began = job.request(), time.perf_counter()
        with Server(command, job.folder, port) as server, steady.Crowd(port, sign_in, 1) as user:
            [(_, page, _)] = user.run([query])
            starts.append((time.perf_counter() - began) * 1e6)
            checks.sign_in(job, "serve", query, page.decode())
            first_mib = server.peak_mib()

    batches, own = [], []
    with (
        Server(command, job.folder, port) as server,
        steady.Crowd(port, sign_in) as crowd,
        Contender(Program([handlers, "sign-in", job.folder])) as alone,
    ):
        for _ in range(steady.BATCHES):
            batches.append(crowd.batch(job, "serve", server, LOGIN))
            own.append(fmean(alone.serve([job.request() for _ in range(500)])["micros"]))
        [(_, page, _)] = crowd.run([checks.altered(job.request())])
        checks.require(b"bad_signature" in page, "serve accepts an altered request")
        return Measured(steady.Figures.of(batches, starts, first_mib, server.peak_mib()), min(own))


def rows(measured: Measured, theirs: steady.Figures) -> Iterator[Row]:
    ours = measured.figures
    for measure, least, over, under, show in (
        (
            "`serve` / Keycloak: sign-ins for each CPU second",
            15,
            1e6 / ours.cpu_micros,
            1e6 / theirs.cpu_micros,
            "{:,.0f}".format,
        ),
        ("Keycloak / `serve`: 99th percentile", None, theirs.p99_micros, ours.p99_micros, duration),
        ("Keycloak / `serve`: start to first sign-in", 500, theirs.start_micros, ours.start_micros, duration),
        ("Keycloak / `serve`: memory after the load", 30, theirs.loaded_mib, ours.loaded_mib, "{:.1f} MiB".format),
    ):
        result = f"{show(over)} / {show(under)} = {over / under:,.1f}{TIMES}"
        yield (
            Row(measure, f"at least {least}{TIMES}", result, over / under >= least)
            if least
            else Row(measure, "", result)
        )
    ratio = ours.cpu_micros / measured.handlers_micros
    result = f"{duration(ours.cpu_micros)} / {duration(measured.handlers_micros)} = {ratio:.2f}{TIMES}"
    yield Row("`serve` / its handlers alone: CPU", f"at most 1.5{TIMES}", result, ratio <= 1.5)
