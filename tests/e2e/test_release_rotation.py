"""Rotation goes on from what each release remembered of its last run."""

import datetime
import json
import time

import pytest
from release import each, each_with, record
from release.world import SECRET, identity
from rig import wiki
from rig.server import Server
from rig.tap import Tap

RING = "secrets/fedbridge-rotation.json"
HOUR, DAY = 3600, 86400


@pytest.fixture
def site(site):
    """Its one app has the two troubles that the records remember."""
    site.alerts = site.enter_context(Tap(intercept=lambda _: (200, b"")))
    absent = site.enter_context(Tap(intercept=lambda _: (404, b"")))
    (site.folder / "wiki-sp.xml").write_text(wiki.metadata(days=10))
    apps = {"partner": None, "staff": None, "wiki": wiki.APP | {"metadata_url": absent.url}}
    site.configure(meeting=None, broker=None, apps=apps, alerts={"kind": "webhook", "url": site.alerts.url})
    site.cli("keys", "import", "wiki", stdin=identity("idp"))
    site.cli("keys", "init")
    site.cli("keys", "set", "handoff", stdin=site.handoff)
    site.cli("keys", "set", "alert", stdin=SECRET)
    return site


def seconds(text):
    return datetime.datetime.fromisoformat(text).timestamp()


@each_with("rotation", "last_run")
def test_the_last_run_is_known(site, release):
    former = record(release, "rotation")["last_run"]
    (site.folder / RING).write_bytes((release / RING).read_bytes())
    metrics = Server(site).metrics()
    assert metrics["rotation_last_run_timestamp_seconds"] == seconds(former["at"])
    assert metrics["rotation_failed_secrets"] == len(former["failed"])


@each_with("rotation", "last_run")
def test_the_deployed_function_and_its_topic_outlast_a_run_by_hand(site, release):
    former = record(release, "rotation")["last_run"]
    (site.folder / RING).write_bytes((release / RING).read_bytes())
    site.cli("keys", "rotate")
    written = (site.folder / RING).read_text()
    assert written != (release / RING).read_text()
    assert (former["function"] in written, former["topic"] in written) == (True, True)


@each_with("rotation", "last_run")
@pytest.mark.parametrize(("age", "alerts"), [(HOUR, 0), (4 * DAY, 2)])
def test_a_trouble_is_as_old_as_the_release_noted(site, release, age, alerts):
    """Without the record, the certificate would cause one alert at once, and the address none for three days."""
    then = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() - age))
    text = (release / RING).read_text()
    (site.folder / RING).write_text(text.replace(record(release, "rotation")["last_run"]["at"], then))
    site.cli("keys", "rotate")
    assert len(site.alerts.take()) == alerts


@each("rotation", "days_to_next_step")
def test_a_stored_key_is_rotated_when_it_would_have_been(site, release, key, entry):
    name = f"secrets/fedbridge-{key}.json"
    (site.folder / name).write_bytes((release / name).read_bytes())
    site.configure(apps={"partner": {"customers": True}})
    secrets = json.loads(site.cli("keys", "status", "--json", check=False).stdout)["secrets"]
    (listed,) = (secret for secret in secrets if secret["name"] == key)
    (stored,) = json.loads((release / name).read_text())["keys"]
    assert [shown["id"] for shown in listed["keys"]] == [stored["id"]]
    # A step that is overdue may be shown as due now.
    due = seconds(stored["created"]) + entry * DAY
    assert max(seconds(listed["next_step_at"]), time.time()) == pytest.approx(max(due, time.time()), abs=120)
