"""SIGHUP: `fedbridge serve` takes new settings, or keeps the old ones and says so."""

import json
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from rig.gateway import Request, send
from rig.processes import wait_until
from rig.requester import ONLY_SAML, Requester
from rig.secret_stores import Csms
from rig.server import Server
from rig.site import merged
from rig.tap import Tap

# After a store's outage.
RETRY_SECONDS = 5


@pytest.fixture
def world(site):
    site.requester, site.port = Requester(site), site.ports["fedbridge"]
    site.alerts = site.enter_context(Tap(intercept=lambda _: (200, b"")))
    site.base = ONLY_SAML | {"alerts": {"kind": "webhook", "url": site.alerts.url}}
    site.configure(**site.base).provision().cli("keys", "set", "alert", "--generate")
    site.server = Server(site)
    return site


def reload(world, **changes):
    """Whether the settings were taken."""

    def answers():
        return [line["event"] for line in world.server.log() if line["event"] in ("reload", "failure")]

    if changes:
        world.configure(**merged(world.base, changes))
    count = len(answers())
    world.server.child.send_signal(signal.SIGHUP)
    return wait_until(lambda: answers()[count:], "the reload") == ["reload"]


def sign_in(world):
    return send(world.port, world.requester.begin(world.port)).outcome


def test_new_settings_count_at_once_and_no_mark_or_ticket_is_forgotten(world):
    used, waiting = (world.requester.begin(world.port) for _ in range(2))
    assert send(world.port, used).status == 200
    assert reload(world, pages={"name": "New"}, saml={"clock_skew_seconds": 200})
    assert [send(world.port, request).outcome for request in (used, waiting)] == [(409, "replayed"), (200, None)]
    assert "the deployment has these settings" in world.cli("check", "--url", world.url, check=False).stdout

    meeting = Request("POST", "/meeting/signature", tuple(world.bearer("meeting").items()))
    assert send(world.port, meeting).status == 404
    assert reload(world, meeting={}, apps={"partner": {"groups": ["nobody"]}})
    assert (send(world.port, meeting).status, sign_in(world)) == (200, (403, "not_permitted"))


def test_no_sign_in_fails_while_it_reloads(world):
    stop = threading.Event()

    def user():
        outcomes = set()
        while not stop.is_set():
            outcomes.add(sign_in(world))
        return outcomes

    with ThreadPoolExecutor(3) as pool:
        users = [pool.submit(user) for _ in range(3)]
        try:
            assert all(reload(world, pages={"name": f"Number {turn}"}) for turn in range(20))
        finally:
            stop.set()
    assert [user.result() for user in users] == [{(200, None)}] * 3


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"pages": {"nam": "x"}}, "pages.nam"),
        ({"public_url": "https://other.test"}, "public_url"),
        ({"secrets": {"prefix": "other"}}, "[secrets]"),
        ({"secrets": {"dir": "other"}}, "[secrets]"),
        ({"replay": {"store": "none"}}, "[replay]"),
        ({"meeting": {}, "apps": {"partner": {"metadata": "absent.xml"}}}, "absent.xml"),
        ({"apps": {"new": {"profile": "huawei-partner", "metadata": "requester.xml"}}}, "saml-new"),
    ],
)
def test_refused_settings_leave_the_old_ones_running_and_someone_is_told(world, changes, named):
    assert not reload(world, **changes)
    (alert,) = wait_until(lambda: world.alerts.requests, "the alert")
    assert named in world.server.log("failure")[-1]["detail"] == json.loads(alert.body)["message"]
    assert (sign_in(world), world.server.metrics()["reload_refused"]) == ((200, None), 1)
    assert reload(world, pages={})
    assert world.server.metrics()["reload_refused"] == 0


def test_one_problem_lets_no_other_in(world):
    (world.folder / "secrets/fedbridge-handoff.json").rename(world.folder / "handoff.json")
    world.server.stop()
    world.server = Server(world)
    assert reload(world, pages={"name": "New"})
    assert not reload(world, apps={"new": {"profile": "huawei-partner", "metadata": "requester.xml"}})


@pytest.mark.slow
def test_settings_that_were_refused_for_a_mistake_wait_for_the_next_signal(world):
    assert not reload(world, apps={"new": {"profile": "huawei-partner", "metadata": "requester.xml"}})
    world.cli("keys", "init")
    time.sleep(RETRY_SECONDS + 2)
    assert (world.server.log("reload"), reload(world)) == ([], True)


def test_settings_that_met_a_stores_outage_are_taken_once_it_ends(site):
    store = site.enter_context(Csms(site))
    site.variables |= store.variables
    site.requester, site.port, site.base = (
        Requester(site),
        site.ports["fedbridge"],
        ONLY_SAML | {"secrets": store.settings},
    )
    site.server = Server(site.configure(**site.base).provision())
    assert sign_in(site) == (200, None)
    with store.down():
        assert not reload(site, apps={"partner": {"groups": ["nobody"]}})
        assert sign_in(site) == (200, None)
    wait_until(lambda: site.server.log("reload"), "the reload")
    assert (sign_in(site), site.server.metrics()["reload_refused"]) == ((403, "not_permitted"), 0)
