"""The profiles that each release's `credentials` saved still give their keys, and still sign in as they did."""

import json
import re
import time
from urllib.parse import parse_qsl, urlsplit

import pytest
from release import each, each_with, record
from release.world import served, with_named_files
from rig.agent import Agent
from rig.credentials import Credentials
from rig.processes import BIN, fedbridge


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    yield from served(tmp_path_factory)


def restore(world, release, home, name, variable="HOME", seconds_left=3000):
    """Puts a profile in its place, with only its address, its authority and its keys' end changed. Returns the keys."""
    former, end = record(release, "profiles"), time.gmtime(time.time() + seconds_left)
    folder = with_named_files(home) / former["folders"][variable]
    folder.mkdir(0o700, parents=True)
    for file in release.glob(f"profiles/{name}.*"):
        text = file.read_text().replace(former["url"], world.url).replace(former["ca_file"], str(home / "ca.pem"))
        (folder / file.name).touch(0o600)
        (folder / file.name).write_text(re.sub(r"\d{4}-\d\d-\d\dT[\d:]{8}", time.strftime("%FT%T", end), text))
    return json.loads((folder / f"{name}.keys").read_text())["keys"]


def credentials(name, *flags, **options):
    return fedbridge("credentials", "--profile", name, "--no-browser", "--timeout-seconds", 1, *flags, **options)


@each("profiles", "saved")
def test_saved_keys_are_reused_and_forgotten(world, tmp_path, release, key, entry):
    keys = restore(world, release, tmp_path, key, seconds_left=entry["seconds"] - 60)
    given = json.loads(credentials(key, "--duration-seconds", entry["seconds"], HOME=tmp_path).stdout)
    assert given.items() >= keys.items()
    credentials(key, "--forget", HOME=tmp_path)
    assert list(tmp_path.rglob(f"{key}.*")) == []


@each("profiles", "saved")
def test_after_its_keys_end_a_profile_signs_in_for_the_same_choice(world, tmp_path, release, key, entry):
    keys, agent = restore(world, release, tmp_path, key, seconds_left=-1), Agent()
    command = [BIN / "fedbridge", "credentials", "--profile", key]
    with world.changed(**record(release, "routes")["settings"]), Credentials(command, HOME=tmp_path) as terminal:
        link = terminal.link()
        agent.submit(agent.sign_in(link))
        assert json.loads(terminal.finish().stdout)["access"] != keys["access"]
    query = dict(parse_qsl(urlsplit(link).query))
    assert link.startswith(f"{world.url}{entry['route']}?")
    assert {name: query[name] for name in ("app", "agency", "account") if name in query} == entry["query"]


@each_with("profiles", "ca_file")
def test_a_profile_remembers_its_authority(world, tmp_path, release):
    restore(world, release, tmp_path, "staff", seconds_left=-1)
    (tmp_path / "ca.pem").unlink()
    assert str(tmp_path / "ca.pem") in credentials("staff", check=False, HOME=tmp_path).stderr


@each("profiles", "folders")
def test_profiles_are_found_in_the_same_folder(world, tmp_path, release, key, entry):
    keys = restore(world, release, tmp_path, "ops", key)
    assert json.loads(credentials("ops", **{key: tmp_path}).stdout)["access"] == keys["access"]


@each_with("profiles", "delivered")
def test_the_keys_are_delivered_under_the_same_names(world, tmp_path, release):
    former, keys = record(release, "profiles")["delivered"], restore(world, release, tmp_path, "ops")
    for flags, pattern, names in (
        (["--", "env"], r"^(\w+)=(.*)", former["variables"]),
        (["--format", "fish"], r"^set -gx (\w+) '(.*)'", former["variables"]),
        (["--koocli", "--", "echo"], r"(--[\w-]+)=(\S+)", former["koocli"]),
    ):
        given = dict(re.findall(pattern, credentials("ops", *flags, HOME=tmp_path).stdout, re.MULTILINE))
        assert {name: given.get(name) for name in names} == {name: keys[field] for name, field in names.items()}
