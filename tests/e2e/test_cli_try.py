"""`fedbridge try`, and the mistakes in a site's token as it, `inspect` and the log name them."""

import json

import pytest
from rig.agent import Agent
from rig.processes import fedbridge
from rig.site import Site, merged, toml
from rig.terminal import Terminal
from rig.trial import Trial, failures, play_the_site

MISTAKES = {
    "milliseconds": (lambda now: {"iat": now * 1000, "exp": now * 1000 + 120}, "milliseconds"),
    "no iat": (lambda _: {"iat": None}, "no iat"),
    "a second too long": (lambda now: {"exp": now + 301}, "301 s"),
    "a length as exp": (lambda _: {"exp": 120}, "length"),
    "no iss": (lambda _: {"iss": None}, "no iss"),
    "a newline in the secret": (lambda _: {"ending": "\n"}, "newline"),
}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("try")) as site:
        yield site.configure().provision().serve()


def test_it_shows_what_huawei_would_be_sent_and_sends_nothing(world):
    world.huawei("clear-logs")
    with Trial(world.folder) as trial:
        page, _ = play_the_site(world, trial.url, lambda _: {"sub": "<b>张伟"})
        report = trial.report()
        assert trial.output().count(f"{trial.url}/saml/post ") >= 2
    assert failures(report) == {}
    assert {"name": "xUserId", "value": "<b>张伟"} in report["attributes"]
    assert ("bp-1" in report["assertion"], "Signature" in report["assertion"]) == (True, False)
    assert ("张伟" in page.text, "<b>张伟" in page.text) == (True, False)
    assert (world.huawei("calls"), world.huawei("sign-ins")) == ({}, [])


def test_all_failures_show_at_once(world):
    wrong = {"iss": world.shop_url + "/", "aud": "elsewhere", "nonce": "n", "groups": [], "ending": "x"}
    with Trial(world.folder, "staff") as trial:
        play_the_site(world, trial.url, lambda _: wrong)
        found = failures(trial.report())
    assert found.keys() == {"signature", "iss", "aud", "nonce", "staff: groups", "the sign-in"}
    assert "slash" in found["iss"]


@pytest.mark.parametrize(("change", "words"), MISTAKES.values(), ids=MISTAKES)
def test_a_mistake_is_named_to_the_operator_and_never_to_the_caller(world, change, words):
    page, token = play_the_site(world, f"{world.url}/saml/staff/start", change)
    assert (page.status_code, words in page.text) == (401, False)
    assert words in world.server.log("refusal")[-1]["detail"]
    assert words in str(failures(json.loads(world.cli("inspect", token, "--json", check=False).stdout)))
    with Trial(world.folder) as trial:
        play_the_site(world, trial.url, change)
        assert words in str(failures(trial.report()))


def test_a_mobile_number_without_its_country_is_a_warning(world):
    with Trial(world.folder) as trial:
        play_the_site(world, trial.url, lambda _: {"mobile": "13900000000"})
        (warning,) = (check for check in trial.report()["checks"] if check["status"] == "warn")
    assert "country" in warning["detail"]


@pytest.mark.parametrize("form", ["{}", "Authorization: Bearer {}", "state=s&token={}", '{{"token": "{}"}}\r\n'])
def test_inspect_finds_a_token_in_what_was_pasted(world, form):
    _, handoff = play_the_site(world, f"{world.url}/saml/staff/start")
    bearer = world.bearer("meeting")["Authorization"].removeprefix("Bearer ")
    for token, kind in ((handoff, "handoff"), (bearer, "bearer")):
        checks = json.loads(world.cli("inspect", "--json", stdin=form.format(token)).stdout)["checks"]
        [found] = [check for check in checks if check["name"] == "kind"]
        assert (found["status"], kind in found["detail"]) == ("pass", True)


def test_inspect_names_a_file_that_is_not_there(world):
    assert "respnse.xml" in world.cli("inspect", "respnse.xml", check=False).stderr


def test_before_any_cloud_exists_it_asks_for_the_secret_and_stores_nothing(world, tmp_path):
    unreachable = {"secrets": {"store": "aws"}, "public_url": None, "apps": None}
    (tmp_path / "fedbridge.toml").write_text(toml(merged(world.settings, unreachable)))
    with Terminal("try", "--no-browser", "--port=0", cwd=tmp_path) as terminal:
        terminal.wait_for_no_echo()
        terminal.answer("", world.handoff)
        terminal.expect("/\r\n")
        play_the_site(world, terminal.screen.split()[-1])
        assert terminal.finish() == 0, terminal.screen
    assert ("the sign-in" in terminal.screen, world.handoff in terminal.screen) == (True, False)
    assert [path.name for path in tmp_path.iterdir()] == ["fedbridge.toml"]


def test_a_page_under_another_name_gets_nothing(world):
    with Trial(world.folder) as trial:
        assert Agent().get(trial.url, headers={"Host": "rebound.test"}).status_code == 421
        assert Agent().get(trial.url, allow_redirects=False).status_code == 302


def test_it_ends_when_nobody_comes_back(world):
    done = fedbridge("try", "--no-browser", "--port=0", "--timeout-seconds=0", cwd=world.folder, check=False)
    assert (done.returncode, "/saml/post" in done.stderr) == (1, True)
