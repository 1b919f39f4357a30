"""How `fedbridge serve` reads its addresses, and what it says is missing."""

import re
import socket

import pytest
from rig import tour
from rig.agent import Agent
from rig.processes import BIN, Process, free_port
from rig.server import ONE_APP, Server, wait_for_start
from rig.site import Site, merged

HOOK = {"alerts": {"kind": "webhook", "url": "http://127.0.0.1:9/"}}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("start")) as site:
        site.configure(**ONE_APP | HOOK).provision()
        site.cli("keys", "set", "alert", stdin="the receiver's own secret")
        site.cli("keys", "rotate")
        yield site


def warnings(site, *flags, **changes):
    site.configure(**merged(ONE_APP | HOOK, changes))
    server = Server(site, *flags)
    server.stop()
    return server.warnings()


@pytest.mark.parametrize("form", ["{}", ":{}", " {} ", "127.0.0.1:{}", "localhost:{}", "http://127.0.0.1:{}/"])
def test_each_form_of_an_address_listens_on_loopback(world, form):
    port = free_port()
    with Process([BIN / "fedbridge", "serve", "--listen", form.format(port)], cwd=world.folder) as server:
        wait_for_start(server)
        host = re.search(rf"^listening on (127\.0\.0\.1|\[::1\]):{port} ", server.output(), re.MULTILINE)[1]
        assert Agent().get(f"http://{host}:{port}/saml/partner/metadata").status_code == 200


@pytest.mark.parametrize("flag", ["--listen", "--admin-listen"])
@pytest.mark.parametrize("text", ["", "localhost", "127.0.0.1", "::1", "65536", "http://localhost:8080/sso", "a b:80"])
def test_what_is_no_address_is_shown_the_right_form(world, flag, text):
    done = world.cli("serve", flag, text, check=False)
    assert done.returncode == 1
    assert (f'{flag} "{text}"' in done.stderr, "0.0.0.0:8080" in done.stderr) == (True, True)


def test_an_https_address_is_sent_to_the_proxy(world):
    assert "proxy" in world.cli("serve", "--listen", "https://127.0.0.1:8443", check=False).stderr


@pytest.mark.parametrize(("flag", "other"), [("--listen", "--admin-listen"), ("--admin-listen", "--listen")])
def test_a_port_in_use_is_named_with_its_flag(world, flag, other):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = world.cli("serve", flag, port, other, 0, check=False)
    assert done.returncode == 1
    assert (f"127.0.0.1:{port}" in done.stderr, flag in done.stderr, other in done.stderr) == (True, True, False)
    assert "listening" not in done.stderr


def test_a_whole_setup_has_no_warning(world):
    assert warnings(world) == warnings(world, "--rotate") == []


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"apps": {"partner": {"account_type": None}}}, "account_type"),
        ({"apps": None}, "`fedbridge init`"),
        ({"alerts": None}, "[alerts]"),
        ({"replay": {"store": "none"}}, "`none`"),
        ({"replay": {"store": "redis", "url": "redis://127.0.0.1:9"}}, "127.0.0.1:9"),
        ({"rotation": {"prepare_days": 800, "certificate_days": 2000}}, "saml-partner"),
    ],
)
def test_one_fault_gives_one_warning(world, changes, said):
    [warning] = warnings(world, *["--rotate"] * ("alerts" in changes), **changes)
    assert said in warning


def test_a_folder_that_others_can_write_is_named_once(world):
    folder = world.folder / "secrets"
    folder.chmod(0o777)
    try:
        [warning] = warnings(world)
    finally:
        folder.chmod(0o700)
    assert "0777" in warning


def test_a_store_that_cannot_be_read_is_named_once(world):
    store, _rotation = warnings(world, secrets={"dir": "huawei-sp.xml"})
    assert "huawei-sp.xml" in store


def test_with_no_keys_it_starts_names_each_command_and_works_once_they_are_run(site):
    server = Server(site.configure(**ONE_APP))
    *secrets, rotation = server.warnings()
    assert [re.search(r"fedbridge-([\w-]+)\.json .*`(.+)`", line).groups() for line in secrets] == [
        ("ticket", "fedbridge keys init"),
        ("saml-partner", "fedbridge keys init"),
        ("handoff", "fedbridge keys set handoff"),
    ]
    assert "--rotate" in rotation
    tour.partner(site.provision(), Agent)
