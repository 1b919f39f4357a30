"""`fedbridge credentials` under an agency, and with a profile that keeps its keys."""

import json
import stat
import subprocess
import sys
import time

import pytest
from rig.agent import Agent
from rig.credentials import LIST_DOMAINS, Credentials
from rig.desk import Desk
from rig.processes import BIN, Process, environment, fedbridge, free_port, wait_until
from rig.site import ACCOUNT_ID, Site

BROKER = {
    "credentials": True,
    "terminal_seconds": 3600,
    "agencies": {"ops-admin": ["staff"], "billing-viewer": ["staff"]},
    "accounts": {"prod": {"account_id": "e" * 32, "agencies": {"ops-admin": ["staff"]}}},
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("profiles")) as site:
        site.huawei("agency", name="ops-admin", domain_id="e" * 32)
        yield site.configure(apps={"partner": None}, broker=BROKER).provision().serve()


def signing_in(*flags, **variables):
    with Credentials([BIN / "fedbridge", "credentials", *flags], **variables) as terminal:
        agent = Agent()
        agent.submit(agent.sign_in(terminal.link()))
        return terminal.finish()


def reusing(*flags, **variables):
    done = fedbridge("credentials", "--no-browser", "--timeout-seconds", "1", *flags, **variables)
    assert "/authorize" not in done.stderr
    return done


def files(folder):
    return {path.name: stat.S_IMODE(path.stat().st_mode) for path in folder.rglob("*")}


def own(site, *more):
    return ["--url", site.url, "--agency", "ops-admin", *more]


def test_huaweis_sdk_signs_with_an_agencys_keys_and_nothing_is_stored(site, tmp_path):
    script = ["--", sys.executable, "-c", LIST_DOMAINS, site.api_url, ACCOUNT_ID]
    assert signing_in(*own(site, *script), HOME=tmp_path).stdout == "example-corp\n"
    assert not [name for name in files(tmp_path) if name not in (".huaweicloud", "application_id")]


def test_a_profiles_keys_are_private_reused_and_forgotten(site, tmp_path):
    home = {"XDG_CONFIG_HOME": tmp_path}
    first = signing_in(*own(site, "--profile", "Work"), **home).stdout
    assert files(tmp_path) == {"fedbridge": 0o700, "work.json": 0o600, "work.keys": 0o600}
    assert reusing("--profile", "work", **home).stdout == first
    assert signing_in("--profile", "work", "--refresh", **home).stdout != first
    fedbridge("credentials", "--profile", "work", "--forget", **home)
    assert files(tmp_path).keys() == {"fedbridge"}
    assert "--url" in fedbridge("credentials", "--profile", "work", check=False, **home).stderr


@pytest.mark.parametrize(
    "flags", [["--agency", "billing-viewer"], ["--agency", "ops-admin", "--account", "prod"], ["--app", "staff"]]
)
def test_saved_keys_serve_only_their_own_choice(site, tmp_path, flags):
    first = signing_in(*own(site, "--profile", "p"), HOME=tmp_path).stdout
    second = signing_in("--profile", "p", *flags, HOME=tmp_path).stdout
    assert first != second == reusing("--profile", "p", HOME=tmp_path).stdout
    elsewhere = fedbridge("credentials", "--profile", "p", "--url", site.shop_url, check=False, HOME=tmp_path)
    assert (elsewhere.returncode, elsewhere.stdout) == (1, "")


@pytest.mark.parametrize("fault", [None, "near the end", "too short", "readable by others", "damaged"])
def test_doubtful_keys_are_not_reused(site, tmp_path, fault):
    home, path = {"XDG_CONFIG_HOME": tmp_path}, tmp_path / "fedbridge/p.keys"
    signing_in(*own(site, "--profile", "p"), **home)
    saved = json.loads(path.read_text())
    end = time.gmtime(time.time() + (290 if fault == "near the end" else 400))
    saved["keys"]["expires_at"] = time.strftime("%Y-%m-%dT%H:%M:%SZ", end)
    path.write_text(json.dumps(saved)[: -1 if fault == "damaged" else None])
    path.chmod(0o644 if fault == "readable by others" else 0o600)
    flags = ["--profile", "p", *(["--duration-seconds", 900] if fault == "too short" else [])]
    done = (signing_in if fault else reusing)(*flags, **home)
    assert (json.loads(done.stdout) == saved["keys"]) == (not fault)
    assert files(tmp_path)["p.keys"] == 0o600


def test_a_profile_does_not_change_its_account_by_omission(site, tmp_path):
    signing_in(*own(site, "--profile", "p", "--account", "prod"), HOME=tmp_path)
    done = fedbridge("credentials", *own(site, "--profile", "p"), check=False, HOME=tmp_path)
    assert (done.returncode, "prod" in done.stderr, "--account" in done.stderr) == (1, True, True)
    done = fedbridge("credentials", "--profile", "absent", "--forget", check=False, HOME=tmp_path)
    assert (done.returncode, "absent" in done.stderr) == (1, True)


def test_a_variable_that_would_win_over_the_keys_is_removed_or_named(site, tmp_path):
    variables = {"HOME": tmp_path, "HW_AUTH_TOKEN": "of somebody else"}
    assert "HW_AUTH_TOKEN" not in signing_in(*own(site, "--profile", "p", "--", "env"), **variables).stdout
    assert "HW_AUTH_TOKEN" in reusing("--profile", "p", "--format", "env", **variables).stderr


def test_a_profiles_name_is_no_path(site, tmp_path):
    done = fedbridge("credentials", *own(site, "--profile", "../p"), check=False, HOME=tmp_path)
    assert (done.returncode, files(tmp_path)) == (2, {})


@pytest.mark.slow
def test_the_keys_go_to_a_real_keyring(site, tmp_path):
    socket = tmp_path / "bus"
    session = {"HOME": tmp_path, "XDG_RUNTIME_DIR": tmp_path, "DBUS_SESSION_BUS_ADDRESS": f"unix:path={socket}"}
    daemon = "printf password | exec gnome-keyring-daemon --foreground --unlock --components=secrets"
    owner = ["dbus-send", "--session", "--print-reply", "--dest=org.freedesktop.DBus", "/"]
    owner += ["org.freedesktop.DBus.NameHasOwner", "string:org.freedesktop.secrets"]
    with Process(["dbus-daemon", "--session", "--nofork", f"--address=unix:path={socket}"], **session):
        wait_until(socket.exists, "the bus")
        with Process(["sh", "-c", daemon], **session):
            wait_until(lambda: b"true" in subprocess.check_output(owner, env=environment(**session)), "the keyring")
            first = signing_in(*own(site, "--profile", "p"), **session)
            assert "keyring" in first.stderr
            choice = tmp_path / ".config/fedbridge/p.json"
            assert list(choice.parent.iterdir()) == [choice]
            assert reusing("--profile", "p", **session).stdout == first.stdout
            fedbridge("credentials", "--profile", "p", "--forget", **session)
            assert signing_in(*own(site, "--profile", "p"), **session).stdout != first.stdout

            desk = Desk(tmp_path, **session)
            desk.run("login", site.url)
            access = desk.env("ops-admin")["HW_ACCESS_KEY"]
            assert (desk.env("ops-admin")["HW_ACCESS_KEY"], desk.trips) == (access, 1)
            assert list(desk.saved.rglob("*.secret")) == []
            # Over SSH there is no keyring, so a second login goes to a file, and the first cannot be removed.
            desk.run("login", DBUS_SESSION_BUS_ADDRESS=None)
            assert "keyring" in desk.run("logout", status=1, DBUS_SESSION_BUS_ADDRESS=None).stderr
            desk.run("logout")
            search = ["dbus-send", "--session", "--print-reply", "--dest=org.freedesktop.secrets"]
            search += ["/org/freedesktop/secrets", "org.freedesktop.Secret.Service.SearchItems"]
            search += ["dict:string:string:service,fedbridge"]
            assert b"object path" not in subprocess.check_output(search, env=environment(**session))
            desk.run("login", site.url)
            assert b"object path" in subprocess.check_output(search, env=environment(**session))


@pytest.mark.slow
def test_fish_and_koocli_get_the_same_keys(site, tmp_path):
    keys = json.loads(signing_in(*own(site, "--profile", "p"), HOME=tmp_path).stdout)
    script = reusing("--profile", "p", "--format", "fish", HOME=tmp_path).stdout
    command = ["fish", "--no-config", "-c", "source; printenv HW_SECURITY_TOKEN"]
    shown = subprocess.check_output(command, input=script, text=True, env=environment(HOME=tmp_path))
    assert shown == keys["securitytoken"] + "\n"

    words = reusing("--profile", "p", "--koocli", "--", "echo", "ECS", HOME=tmp_path).stdout.split()
    names = {"access-key": "access", "secret-key": "secret", "security-token": "securitytoken"}
    assert words == ["ECS", *(f"--cli-{option}={keys[field]}" for option, field in names.items())]


def test_a_fixed_port_is_used_or_named_when_taken(site):
    port = free_port()
    with Credentials([BIN / "fedbridge", "credentials", *own(site, "--port", port)]) as terminal:
        assert f"port={port}&" in terminal.link()
        assert str(port) in fedbridge("credentials", *own(site, "--port", port), check=False).stderr
