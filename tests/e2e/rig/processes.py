"""The binaries under test, and child processes that see only fake keys and loopback endpoints."""

import contextlib
import json
import os
import re
import socket
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import pytest

from rig.paths import BIN
from rig.tiers import NO_CORPUS

# Below the ports that Linux hands out by itself, which any other program could be given before our server binds one.
_PORT_BLOCKS = range(12288, 32768, 128)
_claims = []


def environment(**variables):
    """Nothing of the caller's cloud accounts, proxies or settings gets through."""
    kept = {name: os.environ[name] for name in ("PATH", "LANG", "TMPDIR") if name in os.environ}
    fake = {
        "HOME": "/nonexistent",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": "http://127.0.0.1:9",
    }
    return {name: str(value) for name, value in (kept | fake | variables).items() if value is not None}


def corpus(*parts):
    """A path among the outside sample files. The test is skipped without them."""
    if not os.environ.get("FEDBRIDGE_CORPUS"):
        pytest.skip(NO_CORPUS)
    return Path(os.environ["FEDBRIDGE_CORPUS"], *parts)


def _own_ports():
    """Claims one block after another, by a socket name that one process can hold and that ends with it."""
    for first in _PORT_BLOCKS:
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0fedbridge-test-ports-{first}")
        except OSError:
            claim.close()
            continue
        _claims.append(claim)
        yield from range(first, first + _PORT_BLOCKS.step)


_ports, _taking = _own_ports(), threading.Lock()


def free_port():
    """A port for a server that starts later, which no other test is given meanwhile, in this run or another."""
    with _taking:
        for port in _ports:
            with socket.socket() as probe, contextlib.suppress(OSError):
                probe.bind(("127.0.0.1", port))
                return port
    raise AssertionError(f"no port is free in {_PORT_BLOCKS}")


def wait_until(condition, what, seconds=30):
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def fedbridge(*arguments, stdin=b"", cwd=None, check=True, **variables):
    """Runs the command to its end. `stdout` and `stderr` are text."""
    data = stdin.encode() if isinstance(stdin, str) else stdin
    command = [BIN / "fedbridge", *map(str, arguments)]
    done = subprocess.run(command, input=data, cwd=cwd, env=environment(**variables), capture_output=True, timeout=120)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


class Process:
    """A background process whose output is kept. As a context manager it is stopped at the end."""

    def __init__(self, command, port=None, cwd=None, **variables):
        handle, name = tempfile.mkstemp(suffix=".log")
        self._log = Path(name)
        self.child = subprocess.Popen(
            list(map(str, command)),
            cwd=cwd,
            env=environment(**variables),
            stdin=subprocess.DEVNULL,
            stdout=handle,
            stderr=handle,
        )
        os.close(handle)
        if port:
            wait_until(lambda: is_listening(port) or self.child.poll() is not None, f"{command[0]} to listen", 60)
            assert self.child.poll() is None, self.output()

    def output(self):
        return self._log.read_text(errors="replace")

    def log(self, event=None):
        """The JSON lines so far."""
        lines = [json.loads(line) for line in self.output().split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if event in (None, line.get("event"))]

    def stop(self):
        self.child.terminate()
        try:
            self.child.wait(5)
        except subprocess.TimeoutExpired:
            self.child.kill()
            self.child.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self._log.unlink()


def subcommands(help_text):
    """Those that a help lists, under whatever headings."""
    listed = help_text.partition("\nUsage:")[2].partition("\nOptions:")[0].partition("\nArguments:")[0]
    return [name for name in re.findall(r"^  (\w+)", listed, re.MULTILINE) if name != "help"]
