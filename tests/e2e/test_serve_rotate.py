"""`fedbridge serve --rotate`, beside sign-ins, signals and `fedbridge keys`."""

import contextlib
import datetime
import fcntl
import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from rig import tour, wiki
from rig.agent import Agent
from rig.processes import wait_until
from rig.secret_stores import Files
from rig.server import ONE_APP, Server
from rig.site import merged
from rig.tap import Tap
from rig.tls import certificate, certificate_pem, key_pem


def prepare(site, **changes):
    """The certificate has a month left, so a run makes the next key."""
    store, key = Files(site), wiki.rsa_key("ending")
    site.configure(**merged(ONE_APP | {"secrets": store.settings}, changes))
    site.cli("keys", "import", "partner", stdin=key_pem(key) + certificate_pem(certificate(key, "Ending", days=30)))
    site.provision()
    return store


def states(store, name):
    return [key["state"] for key in store.ring(name)["keys"]]


@contextlib.contextmanager
def held_up(site, store, **variables):
    """A server whose run has made its key, and blocks on the lock that a `keys` command would hold."""
    with (store.folder / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        server = Server(site, "--rotate", **variables)

        def is_blocked():
            with contextlib.suppress(FileNotFoundError):
                return any(file.readlink().name == ".lock" for file in Path(f"/proc/{server.child.pid}/fd").iterdir())

        wait_until(is_blocked, "the run to reach its write", 120)
        yield server


def test_it_does_what_the_function_does_and_a_restart_repeats_nothing(site):
    hook = site.enter_context(Tap(intercept=lambda _: (200, b"")))
    changed = site.enter_context(Tap(intercept=lambda _: (200, wiki.metadata().encode())))
    store = prepare(site, alerts={"kind": "webhook", "url": hook.url}, apps={"partner": {"metadata_url": changed.url}})
    site.cli("keys", "set", "alert", stdin="the receiver's own secret")
    server = Server(site)
    assert server.metrics()["rotation_last_run_timestamp_seconds"] == 0
    server.stop()
    assert states(store, "saml-partner") == ["current"]

    for _ in range(2):
        server = Server(site, "--rotate")
        server.wait_for_runs(1)
        metrics = server.metrics()
        server.stop()
        assert states(store, "saml-partner") == ["current", "next"]
        upload, watch = (json.loads(request.body)["message"] for request in hook.requests)
        assert "fedbridge keys confirm saml-partner" in upload
        assert (changed.url in watch, "certificate" in watch) == (True, True)

    last_run = datetime.datetime.fromtimestamp(metrics["rotation_last_run_timestamp_seconds"], datetime.UTC)
    checks = json.loads(site.cli("check", "--offline", "--json", check=False).stdout)["checks"]
    [rotation] = [check for check in checks if check["name"] == "rotation"]
    assert (rotation["status"], f"{last_run:%Y-%m-%dT%H:%M:%SZ}" in rotation["detail"]) == ("pass", True)


def test_a_failed_run_ends_nothing_and_a_later_one_succeeds(site):
    store = prepare(
        site, alerts={"kind": "webhook", "url": site.enter_context(Tap(intercept=lambda _: (200, b""))).url}
    )
    server = Server(site, "--rotate", "--rotate-seconds", 1)
    wait_until(lambda: server.metrics()["rotation_failed_secrets"], "a failed run", 120)
    assert "alert, saml-partner" in server.log("failure")[0]["detail"]
    assert server.admin("/readyz").ok
    tour.partner(site, Agent)

    site.cli("keys", "set", "alert", stdin="the receiver's own secret")
    wait_until(lambda: not server.metrics()["rotation_failed_secrets"], "a good run")
    assert states(store, "saml-partner") == ["current", "next"]


def test_a_run_stalls_no_sign_in_even_with_one_core_and_a_stop_waits_for_it(site):
    store = prepare(site)
    with held_up(site, store, TOKIO_WORKER_THREADS=1) as server:
        tour.partner(site, Agent)
        server.child.terminate()
        wait_until(lambda: "signal" in server.output(), "the server to take the signal")
        tour.partner(site, Agent)
        assert states(store, "saml-partner") == ["current"]
    assert server.child.wait(60) == 0
    assert states(store, "saml-partner") == ["current", "next"]
    assert len(server.log("rotation_run")) == 1


def test_a_second_signal_stops_it_at_once_and_the_next_start_goes_on(site):
    store = prepare(site)
    before = store.read("saml-partner")
    with held_up(site, store) as server:
        server.child.terminate()
        wait_until(lambda: "signal" in server.output(), "the server to take the signal")
        server.child.terminate()
        assert server.child.wait(60) == 1
    assert store.read("saml-partner") == before
    Server(site, "--rotate").wait_for_runs(1)
    assert states(store, "saml-partner") == ["current", "next"]


def test_a_keys_command_that_gets_in_first_is_not_overwritten(site):
    store, release = prepare(site), threading.Event()
    site.callback(release.set)
    # The run waits in its alert, with the ring in hand that it will then write back.
    hook = site.enter_context(Tap(intercept=lambda _: release.wait(60) and (200, b"")))
    slow = {"alerts": {"kind": "webhook", "url": hook.url}, "network": {"timeout_seconds": 60}}
    site.configure(**ONE_APP | slow, secrets=store.settings).cli("keys", "set", "alert", stdin="the receiver's secret")
    server = Server(site, "--rotate")
    wait_until(lambda: hook.requests, "the alert", 120)
    site.cli("keys", "confirm", "saml-partner")
    release.set()
    server.wait_for_runs(1)
    assert states(store, "saml-partner") == ["retired", "current"]
    assert server.log("failure") == []


def test_runs_of_the_server_and_of_the_command_at_once_make_one_key(site):
    store = prepare(site)
    with ThreadPoolExecutor(1) as pool, held_up(site, store) as server:
        command = pool.submit(site.cli, "keys", "rotate")
    command.result()
    server.wait_for_runs(1)
    assert (states(store, "saml-partner"), server.log("failure")) == (["current", "next"], [])


@pytest.mark.slow
@pytest.mark.skipif(os.geteuid() != 0, reason="only root can write for another user")
def test_what_root_stores_belongs_to_the_owner_of_the_folder(site):
    folder = site.folder / "secrets"
    folder.mkdir(0o700)
    os.chown(folder, 65532, 65532)
    site.configure(**ONE_APP)
    for value in ("first", "second"):
        site.cli("keys", "set", "handoff", stdin=value * 10)
        found = {file.name: (file.stat().st_uid, file.stat().st_mode & 0o777) for file in folder.iterdir()}
        assert found == dict.fromkeys((".lock", "fedbridge-handoff.json", "fedbridge-owner.json"), (65532, 0o600))
