"""A terminal's trip to the browser: how the browser is started, and how each trip ends."""

import json
import re
import socket
from urllib.parse import urlsplit

import pytest
from rig.agent import Agent, form_of
from rig.desk import SETTINGS, Desk, with_accounts
from rig.processes import is_listening, wait_until
from rig.site import Site, merged
from rig.terminal import Terminal

BRAND = "Acme Cloud"


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("trips")) as site:
        # Huawei has no agency `ghost`.
        settings = merged(SETTINGS, {"pages": {"name": BRAND}, "broker": {"agencies": {"ghost": ["staff"]}}})
        with_accounts(site).add_user("guest", groups=["guests"])
        yield site.configure(**settings).provision().serve()


def test_each_ending_has_its_own_page_in_the_brand(world, tmp_path):
    desk = Desk(tmp_path)
    for user, agency, choice, status, said in (
        ("alice", "ops-admin", {}, 0, "The keys end"),
        ("alice", "ops-admin", {"cancel": "1"}, 1, "cancelled"),
        ("alice", "ghost", {}, 1, "huawei_refused"),
        ("guest", "ops-admin", {}, 1, "--switch-user"),
        ("alice", "ops-admn", {}, 1, "did you mean ops-admin"),
    ):
        desk.user, desk.choice = user, choice
        assert said in desk.run("credentials", "--url", world.url, "--agency", agency, status=status).stderr
    assert all(BRAND in page.text and urlsplit(page.url).path == "/done" for page in desk.pages)
    assert len({re.search("<h1.*?</h1>", page.text, re.DOTALL)[0] for page in desk.pages[:4]}) == 4
    assert "--switch-user" in desk.pages[3].text


def test_a_used_or_late_link_says_so_and_leads_to_no_closed_port(world, tmp_path):
    desk, agent = Desk(tmp_path), Agent()
    with desk.start("login", world.url) as command:
        agent.submit(agent.sign_in(link := command.link()))
        command.finish()
    assert "no longer waiting" in agent.get(link).text
    with desk.start("login", world.url, "--timeout-seconds", 2) as command:
        page = agent.sign_in(link := command.link())
        command.finish(1)
    wait_until(lambda: "no longer waiting" in Agent().get(link).text, "the link's end")
    assert all(words in agent.submit(page).text for words in (BRAND, "no longer waiting"))


def test_the_address_that_the_browser_could_not_reach_can_be_pasted(world, tmp_path):
    desk, agent = Desk(tmp_path), Agent()
    with Terminal(
        "exec", "lab/ops", "--url", world.url, "--no-browser", "--", "head", "-1", **desk.variables
    ) as terminal:
        terminal.expect("paste")
        link = re.search(r"http\S+/authorize\S+", terminal.screen)[0]
        action, fields = form_of(agent.sign_in(link))
        address = agent.post(action, data=fields, allow_redirects=False).headers["Location"]
        for wrong in (link, address + "x", "hello"):
            terminal.press(f"{wrong}\n")
            terminal.expect("That is not")
        terminal.press(f" {address} \n")
        terminal.answer("Signed in", "for the command")
        assert (terminal.finish(), terminal.screen.count("for the command")) == (0, 2)
    assert not is_listening(urlsplit(address).port)


@pytest.mark.parametrize("form", ["absent:{}", "false:{}", "{}:absent", "env A=1 {}", "env {} %s ignored", "'{}'"])
def test_browser_may_be_a_list_or_a_command_line(world, tmp_path, form):
    desk = Desk(tmp_path)
    desk.run("login", world.url, "--timeout-seconds", 20, BROWSER=form.format(desk.variables["BROWSER"]))
    assert desk.trips == 1


def test_a_profile_keeps_its_options_and_says_when_it_is_repointed(world, tmp_path):
    desk = Desk(tmp_path)
    desk.run(
        "credentials", "--profile", "prod", "--url", world.url, "--agency", "ops-admin", "--duration-seconds", 7200
    )
    desk.age_keys(0)
    assert "warning" not in desk.run("credentials", "--profile", "prod").stderr
    assert (desk.trips, world.server.log("grant")[-1]["seconds"]) == (2, "7200")
    assert "Did you mean prod?" in desk.run("credentials", "--profile", "prd", status=1).stderr
    said = desk.run("credentials", "--profile", "prod", "--account", "pay-prod", "--agency", "ops").stderr
    assert re.search("warning.*ops-admin.*pay-prod/ops", said)
    path = desk.saved / "prod.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 3}))
    assert "newer" in desk.run("credentials", "--profile", "prod", status=1).stderr


@pytest.mark.slow
def test_a_keyring_that_never_answers_gives_way_to_a_file(world, tmp_path):
    with socket.socket(socket.AF_UNIX) as bus:
        bus.bind(str(tmp_path / "bus"))
        bus.listen()
        desk = Desk(tmp_path, DBUS_SESSION_BUS_ADDRESS=f"unix:path={tmp_path}/bus")
        said = desk.run("exec", "lab/ops", "--url", world.url, "--", "true").stderr
        assert (said.count("did not answer"), "login.secret" in said) == (1, True)
        assert desk.run("exec", "lab/ops", "--url", world.url, "--", "true").stderr == ""
        desk.run("logout")
    assert list(desk.saved.rglob("*.secret")) == []
