"""Each release's commands, flags, exit statuses and JSON output."""

import datetime
import itertools
import json
import re
import time
import tomllib

import pytest
from release import assert_shape, each, each_with, flattened, record
from release.world import served, with_named_files
from rig import wiki
from rig.agent import Agent
from rig.credentials import Credentials
from rig.processes import BIN, fedbridge
from rig.trial import Trial, play_the_site

# `init` may choose better defaults for new users. These keys follow from its flags.
FROM_FLAGS = re.compile(
    r"public_url|secrets\.(store|region|project_id)|login\.(kind|url|issuer|client_id)|huawei\.(site|account_id)"
    r"|apps\.\w+\.(profile|metadata|token_metadata|groups|idp_id|acs_url|sp_entity_id|bp_id|account_type)"
    r"|login\.authn_context|pages\.name|deploy\.(certificate|alert_email)|meeting\.(app_id|groups)|broker\.agencies\..+"
)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    yield from served(tmp_path_factory)


def parses(*words):
    """The parser reads from the left, so it reaches `--help` only if it took all the rest. Nothing is run."""
    return fedbridge(*words, "--help", check=False).returncode == 0


@each("commands", "lines")
def test_a_command_takes_its_flags(release, key, entry):
    for line in entry:
        for words in itertools.product(*(word.split("|") for word in line.split())):
            assert parses(*key.split(), *words), words
    assert parses("--config", "f.toml", *key.split())
    assert not parses(*key.split(), "--no-such-flag")


def test_a_wrong_command_or_choice_does_not_parse():
    assert not parses("keys", "no-such-command")
    assert not parses("package", "--arch", "no-such-choice")
    assert not parses("completions", "no-such-shell")


@each("commands", "defaults")
def test_the_help_gives_the_same_default(release, key, entry):
    assert re.search(rf"\b{re.escape(entry)}\]", fedbridge(key, "--help").stdout)


@each("commands", "exit_statuses")
def test_an_exit_status_is_kept(world, release, key, entry):
    done = world.cli(*key.split(), check=False)
    assert done.returncode == entry, done.stdout + done.stderr


@each("commands", "init")
def test_init_takes_the_same_answers(world, tmp_path, release, key, entry):
    fedbridge("init", "--yes", *entry.split(), "--huawei-url", world.api_url, cwd=with_named_files(tmp_path))
    written = flattened(tomllib.loads((tmp_path / "fedbridge.toml").read_text()))
    former = flattened(tomllib.loads((release / f"settings/{key}.toml").read_text()))
    kept = {name: value for name, value in former.items() if FROM_FLAGS.fullmatch(name)}
    assert {name: written.get(name) for name in kept} == kept


def test_the_settings_are_found_by_flag_then_by_variable(world, tmp_path):
    fedbridge("metadata", "partner", cwd=tmp_path, FEDBRIDGE_CONFIG=world.config)
    fedbridge("metadata", "partner", "--config", world.config, cwd=tmp_path, FEDBRIDGE_CONFIG="absent.toml")
    assert world.cli("metadata", "partner", check=False, FEDBRIDGE_CONFIG="absent.toml").returncode == 1


@each_with("commands", "json", "check")
def test_check_reports_in_json(world, release):
    def check(*flags, **variables):
        done = world.cli("check", "--json", *flags, check=False, **variables)
        report = json.loads(done.stdout)
        assert_shape(report, record(release, "commands")["json"]["check"])
        assert done.returncode == (0 if report["ok"] else 1)
        return report["ok"], {item["status"] for item in report["checks"] if "cure" in item or item["status"] == "pass"}

    ok, statuses = check("--offline", FEDBRIDGE_REPLAY__STORE="none")
    assert ok
    assert {"pass", "warn"} <= statuses
    ok, statuses = check("--offline", "--strict", FEDBRIDGE_REPLAY__STORE="none")
    assert not ok
    assert "fail" in statuses
    assert "pass" in check("--url", world.url)[1]


@each_with("commands", "json", "inspect")
def test_inspect_reports_in_json(world, release):
    url = f"{world.url}/saml/wiki/login"
    request = wiki.redirect(url, wiki.request(url, ID="_one"))
    for flags, status in ([], 0), (["--at", "2020-01-01T00:00:00Z"], 1):
        done = world.cli("inspect", "--json", *flags, stdin=request, check=False)
        report = json.loads(done.stdout)
        assert_shape(report, record(release, "commands")["json"]["inspect"])
        assert (done.returncode, report["ok"]) == (status, status == 0)
        fields = {field["name"]: field["value"] for field in report["fields"]}
        assert fields.items() >= {"ID": "_one", "Issuer": wiki.ENTITY, "Destination": url}.items()


@each_with("commands", "json", "inspect a token")
def test_inspect_reports_on_a_token_in_json(world, release):
    for claims, status in ({}, 0), ({"iss": "urn:other"}, 1):
        done = world.cli("inspect", "--json", stdin=world.bearer("meeting", **claims)["Authorization"], check=False)
        report = json.loads(done.stdout)
        assert_shape(report, record(release, "commands")["json"]["inspect a token"])
        assert (done.returncode, report["ok"]) == (status, status == 0)
        assert "sub" in {field["name"] for field in report["fields"]}


@each_with("commands", "json", "try")
def test_try_reports_in_json(world, release):
    def report(**claims):
        with Trial(world.folder, "partner") as trial:
            play_the_site(world, trial.url, lambda _: claims)
            assert_shape(found := trial.report(), record(release, "commands")["json"]["try"])
        return found

    granted = report()
    assert granted["ok"]
    assert {"xUserId": "alice"}.items() <= {item["name"]: item["value"] for item in granted["attributes"]}.items()
    assert "sub" in {item["name"] for item in granted["claims"]}
    assert not report(aud="urn:other")["ok"]


@each_with("commands", "json", "customers")
def test_customers_reports_in_json(world, release):
    def run(verb, *flags):
        found = json.loads(world.cli("customers", verb, *flags, "--json").stdout)
        assert_shape(found, record(release, "commands")["json"]["customers"][verb])
        return found

    with world.changed(apps={"partner": {"customers": True}}):
        made = run("create", "--sub", release.name, "--yes")
        assert (made["created"], run("create", "--sub", release.name)["created"]) == (True, False)
        assert run("show", "--sub", release.name)["account_id"] == made["account_id"]
        assert made["account_id"] in {customer["account_id"] for customer in run("list")}
        assert world.cli("customers", "show", "--sub", "nobody", check=False).returncode == 1


@each_with("commands", "json", "keys status")
def test_keys_status_reports_in_json(world, release):
    report = json.loads(world.cli("keys", "status", "--json").stdout)
    assert_shape(report, record(release, "commands")["json"]["keys status"])
    statuses = {secret["name"]: (secret["status"], len(secret["keys"])) for secret in report["secrets"]}
    assert (statuses["saml-partner"], statuses["iam-admin"]) == (("present", 1), ("missing", 0))


@each_with("commands", "json", "credentials")
def test_credentials_gives_keys_in_each_form(world, release):
    def run(*flags, status=0):
        with Credentials([BIN / "fedbridge", "credentials", "--url", world.url, "--app", "staff", *flags]) as terminal:
            agent = Agent()
            agent.submit(agent.sign_in(terminal.link()))
            return terminal.finish(status).stdout

    former, keys = record(release, "commands"), json.loads(run())
    assert_shape(keys, former["json"]["credentials"])
    life = datetime.datetime.fromisoformat(keys["expires_at"]).timestamp() - time.time()
    assert life == pytest.approx(former["credentials_seconds"], abs=120)
    for output, pattern in (
        (run("--format", "env"), r"^export (\w+)=."),
        (run("--format", "powershell"), r"^\$[eE]nv:(\w+) ?= ?."),
        (run("--", "sh", "-c", "env; exit 7", status=7), r"^(\w+)=."),
    ):
        assert set(re.findall(pattern, output, re.MULTILINE)) >= set(former["credentials_variables"])
