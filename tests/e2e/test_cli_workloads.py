"""`fedbridge exec` in a CI job or a pod, and the operator's commands on workloads."""

import json

import pytest
from rig.company import account_id
from rig.desk import SETTINGS, Desk, with_accounts
from rig.platforms import GITHUB_JOB, Platform
from rig.site import Site, merged

RULE = {"source": "github", "claims": {"repository_id": "4211"}, "agencies": ["ops"], "accounts": ["lab"]}


@pytest.fixture(scope="module")
def github():
    with Platform("github", GITHUB_JOB) as platform:
        yield platform


@pytest.fixture(scope="module")
def world(tmp_path_factory, github):
    more = {"sources": {"github": {"kind": "workload", "issuer": github.url}}, "access": {"deploy": RULE}}
    with Site(tmp_path_factory.mktemp("workloads")) as site:
        yield with_accounts(site).configure(**merged(SETTINGS, more)).provision().serve()


@pytest.mark.parametrize("way", ["github", "variable", "utf-8", "utf-8-sig", "utf-16"])
def test_a_job_gets_keys_and_nothing_is_saved_or_passed_on(world, github, tmp_path, way):
    desk, token = Desk(tmp_path), github.token(world.url)
    variables = {"github": github.github_variables, "variable": {"FEDBRIDGE_ID_TOKEN": token}}.get(way, {})
    flags = [] if variables else ["--token-file", tmp_path / "token"]
    if flags:
        flags[1].write_text(f"{token}\r\n", encoding=way)
    found = desk.env("lab/ops", "--url", world.url, *flags, **variables)
    assert (found["HW_DOMAIN_ID"], token in found.values()) == (account_id("lab"), False)
    assert (desk.links, desk.saved.exists()) == ([], False)
    line = world.server.log("grant")[-1]
    assert (line["claim.repository"], line["claim.run_id"], line["rule"]) == ("acme/pay", "9001", "deploy")


def test_a_job_that_cannot_have_keys_is_told_why_at_once(world, github, tmp_path):
    desk = Desk(tmp_path)
    for variables, said in (
        ({"GITHUB_ACTIONS": "true"}, "id-token: write"),
        ({"GITLAB_CI": "true"}, "id_tokens"),
        (github.github_variables | {"ACTIONS_ID_TOKEN_REQUEST_TOKEN": "another"}, "401"),
        ({"FEDBRIDGE_ID_TOKEN": "a private key"}, "not a JWT"),
        ({"FEDBRIDGE_ID_TOKEN": github.token("https://other.test")}, "was not sent"),
        ({"FEDBRIDGE_ID_TOKEN": github.token(world.url, repository_id="1")}, "agency_not_permitted"),
    ):
        done = desk.run("--verbose", "exec", "lab/ops", "--url", world.url, "--", "echo", "ran", status=1, **variables)
        assert (said in done.stderr, "eyJ" in done.stderr, done.stdout, desk.links) == (True, False, "", [])
    assert "--url" in desk.run("exec", "lab/ops", "--", "true", status=1, **github.github_variables).stderr


@pytest.mark.parametrize(("repository", "allowed"), [("4211", True), ("4212", False)])
def test_explain_and_inspect_agree_with_the_deployment(world, github, repository, allowed):
    flags = ["--source", "github", "--claims", f"repository_id={repository}"]
    done = world.cli("access", "explain", "lab/ops", *flags, check=False)
    assert (done.returncode == 0, "repository_id differs" not in done.stdout) == (allowed, allowed)
    report = world.cli("inspect", github.token(world.url, repository_id=repository)).stdout
    assert ("workload" in report, "lab/ops" in report) == (True, allowed)


def test_the_list_and_the_check_know_workloads(world, github):
    grants = json.loads(world.cli("access", "list", "--format", "json").stdout)["grants"]
    assert [own["workloads"] for own in grants if own["workloads"]] == [
        {key: RULE[key] for key in ("source", "claims")}
    ]
    assert "github repository_id=4211" in world.cli("access", "list").stdout
    assert "sources.github" in world.cli("check", check=False).stdout
    assert world.cli("inspect", github.token("https://other.test"), check=False).returncode == 1
    off = {"FEDBRIDGE_BROKER__CREDENTIALS": "false"}
    assert "give nothing" in world.cli("check", "--settings-only", **off).stdout
