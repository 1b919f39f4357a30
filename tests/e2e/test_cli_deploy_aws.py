"""`fedbridge deploy` on AWS: what it asks, refuses and runs. tests/interop has the real SAM CLI."""

import json
import signal
import sys

import pytest
from rig.cloudformation import CloudFormation
from rig.contract import ROOT
from rig.cuts import cuts, run_cut
from rig.deploying import CERTIFICATE, URL, change, deploy, prepare, tool
from rig.processes import BIN, Process, fedbridge, wait_until
from rig.terminal import Terminal

MEETING = {"app_id": "a", "groups": ["*"]}


@pytest.fixture
def aws(site, moto):
    site.cloud = site.enter_context(CloudFormation(moto))
    site.variables |= {"AWS_ENDPOINT_URL": moto.url} | site.cloud.variables
    # Without a certificate the domain is not expected to answer.
    prepare(site, {"store": "aws", "region": "us-east-1"})
    tool(site, "sam", f"#!{sys.executable}\n" + (ROOT / "tests/e2e/rig/sam_stand_in.py").read_text())
    site.prefix = site.settings["secrets"]["prefix"]
    return site


def calls(site):
    log = site.tools / "sam.log"
    return log.read_text().splitlines() if log.exists() else []


def parameters(site):
    return site.cloud.stacks["fedbridge"]["parameters"]


def has_keys(site):
    return site.cli("metadata", "partner", check=False).returncode == 0


def test_a_dry_run_calls_nothing_and_needs_no_binaries(aws):
    before = set(aws.folder.iterdir())
    change(aws, deploy={"certificate": CERTIFICATE, "alert_email": "ops@shop.example", "memory_mb": 512})
    done = aws.cli("deploy", "--dry-run", "--bin-dir=absent", AWS_ENDPOINT_URL=aws.cloud.url)
    for text in ("sam deploy --stack-name fedbridge", f"CertificateArn={CERTIFICATE}", "MemorySize=512"):
        assert text in done.stdout
    assert f"{URL}/saml/partner/start" in done.stdout
    assert (aws.cloud.requests, calls(aws), set(aws.folder.iterdir())) == ([], [], before)


def test_it_works_from_another_folder_and_ends_with_the_link(aws, tmp_path_factory):
    flags = ["deploy", "--yes", "--config", aws.config, "--bin-dir", aws.folder / "bin"]
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    output = fedbridge(*flags, cwd=elsewhere, **aws.variables).stdout
    assert all(name in output for name in ("123456789012", "us-east-1"))
    assert output.endswith(f"{URL}/saml/partner/start\n")
    assert (len(calls(aws)), has_keys(aws), list(elsewhere.iterdir())) == (1, True, [])


def test_nothing_changes_without_a_yes(aws):
    assert "--yes" in deploy(aws, check=False)
    for answer, status in (("", 1), ("y", 0)):
        assert (calls(aws), has_keys(aws)) == ([], False)
        with Terminal("deploy", "--bin-dir=bin", cwd=aws.folder, **aws.variables) as terminal:
            terminal.answer("[y/N]", answer)
            assert terminal.finish() == status, terminal.screen


def test_after_a_failure_it_goes_on_with_the_same_keys(aws):
    assert "`fedbridge deploy`" in deploy(aws, "--yes", check=False, SAM_STATUS=1)
    metadata = aws.cli("metadata", "partner").stdout
    deploy(aws, "--yes")
    assert len(calls(aws)) == 2
    assert aws.cli("metadata", "partner").stdout == metadata


def test_keys_without_their_stack_stop_a_second_deployment(aws):
    aws.cli("keys", "init")
    aws.cloud.put("sso", SecretPrefix=aws.prefix, PublicUrl=URL)
    assert "deploy.stack" in deploy(aws, "--yes", check=False)
    assert calls(aws) == []
    change(aws, deploy={"stack": "sso"})
    deploy(aws, "--yes")
    assert "--stack-name sso " in calls(aws)[0]


def test_a_risk_that_was_forced_once_is_a_risk_again(aws):
    aws.cli("keys", "init")
    deploy(aws, "--yes", "--force", check=False, SAM_STATUS=1)
    assert "--force" in deploy(aws, "--yes", check=False)


@pytest.mark.parametrize(("status", "is_recorded"), [("REVIEW_IN_PROGRESS", False), ("CREATE_COMPLETE", True)])
def test_only_a_stack_that_has_lived_on_keys_becomes_their_owner(aws, moto, status, is_recorded):
    aws.cli("keys", "init")
    secrets, owner = moto.client("secretsmanager"), f"{aws.prefix}-owner"
    secrets.put_secret_value(SecretId=owner, SecretString='{"version": 1, "keys": []}')
    aws.cloud.put("fedbridge", SecretPrefix=aws.prefix, PublicUrl=URL, status=status)
    assert "not recorded" not in deploy(aws, "--yes")
    assert (URL in secrets.get_secret_value(SecretId=owner, VersionStage="AWSCURRENT")["SecretString"]) == is_recorded


def test_a_copy_for_staging_cannot_deploy_on_productions_keys(aws):
    deploy(aws, "--yes")
    staging = {"public_url": "https://staging.test", "deploy": {"stack": "staging"}}
    change(aws, **staging)
    assert "secrets.prefix" in deploy(aws, "--yes", "--force", check=False)
    change(aws, **staging, secrets={"prefix": f"{aws.prefix}-staging"})
    aws.cli("keys", "set", "handoff", stdin=aws.handoff)
    deploy(aws, "--yes")
    assert (aws.cloud.stacks.keys(), parameters(aws)["PublicUrl"]) == ({"fedbridge", "staging"}, URL)


def test_turning_a_flow_off_needs_a_person_or_force(aws):
    change(aws, broker={})
    aws.cli("keys", "set", "broker", "--no-verify", stdin=json.dumps(aws.broker_key))
    deploy(aws, "--yes")
    change(aws)
    assert "--force" in deploy(aws, "--yes", check=False)
    for answer, status in (("", 1), ("y", 0)):
        assert parameters(aws)["EnableBroker"] == "true"
        with Terminal("deploy", "--bin-dir=bin", cwd=aws.folder, **aws.variables) as terminal:
            terminal.answer("[y/N]", "y")
            terminal.expect("FederationUrlFunction")
            terminal.answer("[y/N]", answer)
            assert terminal.finish() == status, terminal.screen
    assert parameters(aws)["EnableBroker"] == "false"


def test_logs_are_kept_at_least_as_long_as_asked_and_shortened_only_by_force(aws):
    change(aws, deploy={"log_days": 100})
    deploy(aws, "--yes", "--restart")
    assert (parameters(aws)["LogRetentionDays"], parameters(aws)["Restart"] != "0") == ("180", True)
    change(aws, deploy={"log_days": 90})
    assert "deploy.log_days" in deploy(aws, "--yes", check=False)
    deploy(aws, "--yes", "--force")
    assert parameters(aws)["LogRetentionDays"] == "90"


def test_it_succeeds_only_once_the_packaged_code_runs(aws):
    aws.cloud.code["fedbridge-acs-post"], aws.cloud.takes_uploads = b"old", False
    output = deploy(aws, "--yes", check=False)
    assert ("acs-post" in output.splitlines()[-1], "Deployed" in output) == (True, False)
    aws.cloud.takes_uploads = True
    deploy(aws, "--yes")
    assert aws.cloud.code == {"fedbridge-acs-post": (aws.folder / "dist/acs-post.zip").read_bytes()}


@pytest.mark.parametrize("sent", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_is_passed_on_once_and_the_tool_is_awaited(aws, sent):
    command = [BIN / "fedbridge", "deploy", "--yes", "--bin-dir=bin"]
    with Process(command, cwd=aws.folder, SAM_WAITS=1, **aws.variables) as running:
        wait_until(lambda: calls(aws), "sam")
        running.child.send_signal(sent)
        wait_until(lambda: calls(aws)[1:], "the signal")
        running.child.send_signal(signal.SIGTERM)
        assert running.child.wait(60) == 128 + signal.SIGTERM
    assert calls(aws)[1:] == ["SIGINT", "tidied up"]
    deploy(aws, "--yes")


@pytest.mark.parametrize(
    ("stack", "words"),
    [
        ({"SecretPrefix": "other"}, "secrets.prefix other"),
        ({"PublicUrl": "https://other.test"}, "https://other.test"),
        ({"status": "UPDATE_IN_PROGRESS"}, "UPDATE_IN_PROGRESS"),
        ({"status": "UPDATE_ROLLBACK_FAILED"}, "UPDATE_ROLLBACK_FAILED"),
    ],
)
def test_a_stack_that_is_not_ready_or_not_this_one(aws, stack, words):
    aws.cloud.put("fedbridge", **{"SecretPrefix": aws.prefix, "PublicUrl": URL} | stack)
    assert words in deploy(aws, "--yes", check=False)
    assert (calls(aws), has_keys(aws)) == ([], False)


@pytest.mark.parametrize(
    ("changes", "variables", "words"),
    [
        ({"secrets": {"store": "file", "region": None}}, {}, "fedbridge serve --rotate"),
        ({"public_url": f"{URL}/path"}, {}, f"{URL}/path"),
        ({"deploy": {"certificate": CERTIFICATE.replace("us-east-1", "eu-west-1")}}, {}, "eu-west-1"),
        ({"deploy": {"alert_email": "a@b.test Restart=1"}}, {}, "deploy.alert_email"),
        ({"meeting": MEETING}, {}, "keys set meeting"),
        ({}, {"FEDBRIDGE_PUBLIC_URL": "https://other.test"}, "FEDBRIDGE_PUBLIC_URL"),
        ({}, {"PATH": "/nonexistent"}, "aws-sam-cli"),
    ],
)
def test_what_cannot_deploy_is_refused_first(aws, changes, variables, words):
    change(aws, **changes)
    assert words in deploy(aws, "--yes", check=False, **variables)
    assert (calls(aws), (aws.folder / "dist").exists()) == ([], False)


def test_without_the_binaries_it_says_how_to_get_them(aws):
    done = aws.cli("deploy", "--yes", "--arch=arm64", check=False)
    assert ("scripts/build --arch arm64" in done.stderr, has_keys(aws)) == (True, False)


@pytest.mark.slow
def test_cut_at_each_call_to_the_cloud_it_finishes_when_run_again(aws):
    arguments = ["deploy", "--yes", "--bin-dir=bin"]
    aws.cli(*arguments)
    metadata = aws.cli("metadata", "partner").stdout

    def outdate():
        aws.cloud.code["fedbridge-acs-post"] = b"old"
        aws.cloud.take()

    outdate()
    aws.cli(*arguments)
    for number, way in list(cuts(aws.cloud.take())):
        outdate()
        _, output = run_cut(aws, aws.cloud, arguments, number, way)
        if "Deployed" not in output:
            aws.cli(*arguments)
        assert aws.cloud.code["fedbridge-acs-post"] != b"old", (number, way)
    assert aws.cli("metadata", "partner").stdout == metadata
