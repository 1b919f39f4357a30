"""`fedbridge deploy` on AWS: what it asks, refuses and runs. tests/interop has the real SAM CLI."""

import pytest
from rig.cloudformation import CloudFormation
from rig.deploying import CERTIFICATE, URL, deploy, prepare, tool
from rig.processes import fedbridge
from rig.site import merged, toml
from rig.terminal import Terminal

SAM = '#!/bin/sh\necho "$*" >> "$0.log"\nexit ${SAM_STATUS:-0}\n'


@pytest.fixture
def aws(site, moto):
    site.cloud = site.enter_context(CloudFormation(moto))
    site.variables |= {"AWS_ENDPOINT_URL": moto.url, "AWS_ENDPOINT_URL_CLOUDFORMATION": site.cloud.url}
    # Without a certificate the domain is not expected to answer.
    prepare(site, {"store": "aws", "region": "us-east-1"})
    tool(site, "sam", SAM)
    site.prefix = site.settings["secrets"]["prefix"]
    return site


def calls(site):
    log = site.tools / "sam.log"
    return log.read_text().splitlines() if log.exists() else []


def change(site, **changes):
    site.config.write_text(toml(merged(site.settings, changes)))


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
        ({"meeting": {"app_id": "a", "groups": ["*"]}}, {}, "keys set meeting"),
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
