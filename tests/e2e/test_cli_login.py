"""`fedbridge login`, and the commands that work on its login."""

import contextlib
import json
import re
import shutil
import stat
import sys
from urllib.parse import parse_qs, urlsplit

import pytest
from rig.company import account_id
from rig.desk import ACCOUNTS, SETTINGS, Desk, with_accounts
from rig.processes import wait_until
from rig.site import ACCOUNT_ID, Site, merged
from rig.terminal import Terminal

# It is told nothing but where IAM is.
SDK = """
import sys
from huaweicloudsdkiam.v3 import IamClient, KeystoneListAuthDomainsRequest
client = IamClient.new_builder().with_endpoints([sys.argv[1]]).build()
print(client.get_credentials().domain_id)
print(client.keystone_list_auth_domains(KeystoneListAuthDomainsRequest()).domains[0].id)
"""


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("login")) as site:
        yield with_accounts(site).configure(**SETTINGS).provision().serve()


@pytest.fixture
def desk(world, tmp_path):
    desk = Desk(tmp_path / "home")
    desk.run("login", world.url, "--region", "cn-north-4")
    return desk


def test_without_a_login_each_command_says_how_to_get_one(tmp_path):
    for arguments in (["whoami"], ["exec", "lab/ops", "--", "true"], ["console"], ["login"]):
        assert "fedbridge login URL" in Desk(tmp_path).run(*arguments, status=1).stderr


def test_whoami_says_who_until_when_and_what(world, desk):
    me = json.loads(desk.run("whoami", "--json").stdout)
    assert (me["user"], me["url"], me["region"]) == ("alice", world.url, "cn-north-4")
    expected = {"ops-admin": False, "pay-prod/admin": True} | {f"{name}/ops": False for name in ACCOUNTS}
    assert {choice["target"]: choice["needs_browser"] for choice in me["choices"]} == expected
    text = desk.run("whoami").stdout
    assert all(word in text for word in ("Alice Li", me["expires_at"], "The lab team", account_id("lab")))


def test_huaweis_sdk_acts_in_the_account_whatever_the_shell_had(world, desk, tmp_path):
    stale = {"HUAWEICLOUD_SDK_DOMAIN_ID": ACCOUNT_ID, "HUAWEICLOUD_SDK_IDP_ID": "old", "OS_AUTH_TOKEN": "old"}
    stale |= {"HUAWEICLOUD_SDK_ID_TOKEN_FILE": tmp_path / "absent", "HW_PROJECT_ID": "old"}
    for name in ("lab", "pay-test"):
        done = desk.run("exec", f"{name}/ops", "--", sys.executable, "-c", SDK, world.api_url, **stale)
        assert done.stdout.split() == [account_id(name)] * 2
    found = desk.env("lab/ops", **stale)
    assert (found["HW_DOMAIN_ID"], found.keys() & stale, desk.trips) == (
        account_id("lab"),
        {"HUAWEICLOUD_SDK_DOMAIN_ID"},
        1,
    )


def test_the_region_is_the_flags_the_shells_or_the_logins(desk):
    shell = {"HW_REGION_NAME": "eu-west-101"}
    found = [desk.env("lab/ops", "--region", "cn-east-3", **shell), desk.env("lab/ops", **shell), desk.env("lab/ops")]
    assert [own["HW_REGION_NAME"] for own in found] == ["cn-east-3", "eu-west-101", "cn-north-4"]
    words = desk.run("exec", "lab/ops", "--koocli", "--", "echo").stdout.split()
    assert words[3:] == [f"--cli-domain-id={account_id('lab')}", "--cli-region=cn-north-4"]


def test_saved_keys_need_no_call_and_last_about_as_long_as_asked(desk):
    def access(*flags):
        done = desk.run("--verbose", "exec", "lab/ops", *flags, "--", "sh", "-c", "echo $HW_ACCESS_KEY")
        return done.stdout, "call:" in done.stderr

    first, called = access()
    assert (called, access(), access("--duration-seconds", 3600)) == (True, (first, False), (first, False))
    desk.age_keys(360)
    assert access() == (first, False)
    assert access("--duration-seconds", 3600)[0] != first
    assert (
        "beyond the login's end"
        in desk.run("exec", "lab/ops", "--duration-seconds", 40000, "--", "true", status=1).stderr
    )


def test_the_login_is_private_and_reaches_no_command_log_or_other_deployment(world, desk, site):
    (file,) = desk.saved.rglob("login.secret")
    login = json.loads(file.read_text())["login"]
    done = desk.run("--verbose", "exec", "lab/ops", "--", "sh", "-c", "env; ls -l /proc/$$/fd")
    assert login not in done.stdout + done.stderr + world.server.output()
    assert str(desk.saved) not in done.stdout
    assert {stat.S_IMODE(path.stat().st_mode) for path in desk.saved.rglob("*")} == {0o600, 0o700}

    with_accounts(site).configure(**SETTINGS).provision().serve()
    desk.run("login", site.url)
    (other,) = set(desk.saved.rglob("login.secret")) - {file}
    shutil.copy(file, other)
    desk.run("whoami", status=1)
    assert site.server.log("refusal") == []
    assert desk.run("whoami", "--url", world.url).stdout


def test_only_a_second_factor_needs_the_browser_again(desk):
    for _ in range(2):
        assert desk.env("pay-prod/admin")["HW_DOMAIN_ID"] == account_id("pay-prod")
    assert desk.trips == 2


def test_console_opens_the_account_in_the_region(world, desk):
    desk.run("console", "lab/ops", "--region", "cn-east-3")
    entry = world.huawei("sign-ins")[-1]
    assert (entry["agency"], entry["account"], desk.trips) == ("ops", account_id("lab"), 1)
    assert entry["service"] == f"{world.huawei_url}/console/?region=cn-east-3"
    desk.run("console", "pay-prod/admin")
    assert ("/federation/login?" in desk.links[-1], world.huawei("sign-ins")[-1]["agency"]) == (True, "admin")
    for flags, browser in ((["--no-browser"], "true"), ([], "false")):
        link = desk.run("console", "lab/ops", *flags, BROWSER=browser).stdout
        assert parse_qs(urlsplit(link).query)["logintoken"]


def test_a_mistyped_name_gets_the_near_ones_without_a_trip(desk):
    for command in (["exec", "pay-tst/ops", "--", "true"], ["console", "pay-tst/ops"]):
        assert "did you mean pay-test/ops" in desk.run(*command, status=1).stderr
    assert desk.trips == 1


def test_credentials_works_on_the_login_and_prints_what_it_did(world, desk):
    done = desk.run("credentials", "--url", world.url, "--account", "lab", "--agency", "ops")
    assert (json.loads(done.stdout).keys(), desk.trips) == ({"access", "secret", "securitytoken", "expires_at"}, 1)
    desk.run("credentials", "--url", world.url, "--agency", "ops-admin", "--duration-seconds", 43200)
    assert desk.trips == 2, "what the login cannot get, the browser still does"


def test_another_users_login_drops_the_keys_of_the_first(world, desk):
    first = desk.env("lab/ops")["HW_ACCESS_KEY"]
    profile = ["credentials", "--profile", "p", "--url", world.url, "--agency", "ops-admin"]
    of_profile = desk.run(*profile).stdout
    world.add_user("bob", groups=["staff"], acr="mfa")
    desk.user = "bob"
    assert "not saved" in desk.run("exec", "pay-prod/admin", "--", "true").stderr
    assert desk.env("lab/ops", "--switch-user")["HW_ACCESS_KEY"] != first
    assert ("prompt=login" in desk.links[-1], world.server.log("grant")[-1]["user"]) == (True, "bob")
    assert not [path for path in desk.saved.rglob("*.secret") if first in path.read_text()]
    assert desk.run(*profile).stdout != of_profile


def test_logout_forgets_the_login_and_every_key(world, desk):
    desk.env("lab/ops")
    desk.run("credentials", "--profile", "p", "--url", world.url, "--agency", "ops-admin")
    said = [desk.run("logout").stderr for _ in range(2)]
    assert ([path.name for path in desk.saved.rglob("*") if path.is_file()], said[0] != said[1]) == (["p.json"], True)
    desk.run("exec", "lab/ops", "--", "true", status=1)


@pytest.mark.parametrize("file", ["login.secret", "deployment.json"])
def test_a_damaged_file_costs_one_sign_in(desk, file):
    (path,) = desk.saved.rglob(file)
    path.write_text("{")
    desk.env("lab/ops")
    desk.env("pay-test/ops")
    assert desk.trips == 2


@pytest.mark.parametrize(("choice", "status"), [({}, 0), ({"cancel": "1"}, 1)])
@pytest.mark.parametrize("verb", ["exec", "credentials"])
def test_ten_commands_at_once_share_one_sign_in_or_its_failure(world, tmp_path, verb, choice, status):
    desk = Desk(tmp_path)
    desk.choice = choice
    with contextlib.ExitStack() as stack:
        commands = []
        for name in ACCOUNTS * 2:
            own = [f"{name}/ops"] if verb == "exec" else ["--profile", "p", "--agency", "ops-admin"]
            commands.append(stack.enter_context(desk.start(verb, *own, "--url", world.url, "--", "true")))
        wait_until(lambda: all(re.search("Waiting|To sign in", own.notes()) for own in commands), "all to wait")
        desk.attend(*(own.child for own in commands))
        assert ([own.child.returncode for own in commands], desk.trips) == ([status] * 10, 1)
    assert list(desk.saved.rglob("*.lock")) == []


def test_a_killed_command_holds_nobody_up(world, tmp_path):
    desk = Desk(tmp_path)
    with desk.start("login", world.url, "--no-browser") as first:
        first.link()
    assert desk.run("login", world.url).stderr


def test_without_terminal_seconds_each_new_key_needs_the_browser(site, tmp_path):
    with_accounts(site).configure(**merged(SETTINGS, {"broker": {"terminal_seconds": None}})).provision().serve()
    desk = Desk(tmp_path / "home")
    assert "terminal_seconds" in desk.run("login", site.url).stderr
    for name in ("lab", "lab", "pay-test"):
        desk.env(f"{name}/ops")
    assert "lab/ops" in desk.run("exec", "lb/ops", "--", "true", status=1).stderr
    assert (desk.trips, json.loads(desk.run("whoami", "--json").stdout)["expires_at"]) == (3, None)


@pytest.mark.parametrize(
    ("typed", "name"), [("test shop", "shop-test"), ("The lab", "lab"), ("pay-prod/ops", "pay-prod")]
)
def test_without_a_target_a_terminal_offers_a_list_to_search(desk, typed, name):
    with Terminal("exec", "--", "sh", "-c", "echo $HW_DOMAIN_ID", **desk.variables) as terminal:
        terminal.expect("pay-prod/admin")
        terminal.press(f"{typed}\r")
        assert (terminal.finish(), terminal.screen.split()[-1][-32:]) == (0, account_id(name))


def test_nothing_is_picked_unasked(desk):
    assert "fedbridge whoami" in desk.run("exec", "--", "true", status=1).stderr
    with Terminal("exec", "--", "true", **desk.variables | {"TERM": "dumb"}) as terminal:
        terminal.answer("Which", "")
        assert terminal.finish() == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shell", "load"),
    [
        ("bash --norc", "source <(fedbridge completions bash)"),
        ("zsh -f", "autoload compinit; compinit -u -D; source <(fedbridge completions zsh)"),
        ("fish --no-config", "fedbridge completions fish | source"),
    ],
)
def test_a_shell_completes_the_users_targets_and_runs_none_of_their_text(desk, shell, load):
    (path,) = desk.saved.rglob("deployment.json")
    record = json.loads(path.read_text())
    record["choices"].append(record["choices"][0] | {"agency": f"$(touch${{IFS}}{desk.home}/ran)"})
    path.write_text(json.dumps(record))
    with Terminal(*shell.split()[1:], program=shell.split()[0], **desk.variables) as terminal:
        terminal.press(f"{load}; printf 'load%s\\n' ed\n")
        terminal.expect("loaded")
        terminal.press("fedbridge exec shop-t\t")
        terminal.expect("est/ops")
        terminal.press(" -- printenv HW_DOMAIN_ID\n")
        terminal.expect(account_id("shop-test"))
    assert not (desk.home / "ran").exists()
