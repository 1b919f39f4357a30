"""`fedbridge serve` with a log that nobody reads, that is closed, or whose disk is full."""

import contextlib
import json
import os
import subprocess

import pytest
from rig.agent import Agent
from rig.gateway import Request, send
from rig.processes import BIN, environment, fedbridge, free_port, is_listening, wait_until


@contextlib.contextmanager
def serving(site, stdout, stderr):
    site.configure(apps=None, broker=None).provision()
    port, admin = site.ports["fedbridge"], free_port()
    command = [BIN / "fedbridge", "serve", "--config", site.config, f"--listen={port}", f"--admin-listen={admin}"]
    with subprocess.Popen(command, stdout=stdout, stderr=stderr, env=environment()) as child:
        try:
            wait_until(lambda: is_listening(admin), "the server")
            child.admin = lambda path: Agent().get(f"http://127.0.0.1:{admin}{path}")
            yield child
        finally:
            child.kill()


def grant(site, times):
    request = Request("POST", "/meeting/signature", tuple(site.bearer("meeting").items()))
    assert {send(site.ports["fedbridge"], request).status for _ in range(times)} == {200}


def test_the_first_line_names_the_release(site):
    with serving(site, subprocess.PIPE, subprocess.STDOUT) as child:
        line = json.loads(child.stdout.readline())
    commit = "" if line["commit"] == "unknown" else f" ({line['commit']})"
    assert fedbridge("--version").stdout == f"fedbridge {line['version']}{commit}\n"


def test_lines_wait_for_a_reader_that_has_paused_and_none_is_lost(site):
    with serving(site, subprocess.PIPE, subprocess.DEVNULL) as child:
        grant(site, 500)
        wait_until(lambda: "nothing is reading it" in child.admin("/readyz").text, "the server to notice")
        assert "fedbridge_ready 0" in child.admin("/metrics").text
        events = [json.loads(child.stdout.readline())["event"] for _ in range(501)]
        assert events == ["start"] + ["grant"] * 500
        assert child.admin("/readyz").ok


def test_it_can_be_stopped_while_both_streams_are_full(site):
    with serving(site, subprocess.PIPE, subprocess.STDOUT) as child:
        grant(site, 500)
        assert child.admin("/healthz").ok
        child.terminate()
        assert child.wait(60) == 1


@pytest.mark.parametrize("fault", ["closed", "full"])
def test_a_log_that_fails_is_counted_said_and_not_ready(site, fault):
    reading, writing = os.pipe()
    os.close(reading)
    errors = site.folder / "errors"
    with (
        open(writing if fault == "closed" else "/dev/full", "wb") as log,
        errors.open("wb") as stderr,
        serving(site, log, stderr) as child,
    ):
        grant(site, 3)
        assert child.admin("/readyz").status_code == 503
        assert 'unwritten_log_lines_total{outcome="delayed"} 4' in child.admin("/metrics").text
        wait_until(lambda: "cannot be written" in errors.read_text(), "the error")
        for _ in range(12_000 if fault == "full" else 0):
            send(site.ports["fedbridge"], Request("GET", "/" + "x" * 200))
        assert ('outcome="lost"} 0' in child.admin("/metrics").text) == (fault == "closed")
