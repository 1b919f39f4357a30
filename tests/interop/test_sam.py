"""`fedbridge deploy` through the AWS SAM CLI. moto is S3, STS and Secrets Manager; CloudFormation is a stand-in."""

import io
import zipfile

import pytest
from rig.cloudformation import CloudFormation
from rig.contract import ROOT, ROUTES
from rig.deploying import CERTIFICATE, URL, change, deploy, prepare
from rig.stores import Moto


@pytest.fixture
def aws(site):
    site.moto = site.enter_context(Moto())
    site.cloud = site.enter_context(CloudFormation(site.moto))
    site.variables |= {"AWS_ENDPOINT_URL": site.moto.url} | site.cloud.variables
    own = {"certificate": CERTIFICATE, "alert_email": "ops@shop.example"}
    prepare(site, {"store": "aws", "region": "us-east-1"}, deploy=own)
    (site.tools / "sam").symlink_to(ROOT / ".tools/interop/sam/bin/sam")
    return site


def uploaded_settings(site):
    zips = site.cloud.zips("fedbridge").values()
    return [zipfile.ZipFile(io.BytesIO(each)).read("fedbridge.toml").decode() for each in zips]


def test_a_failed_creation_then_a_deployment_then_an_update(aws):
    aws.cloud.fails = True
    assert "`fedbridge deploy`" in deploy(aws, "--yes", check=False)
    aws.cloud.fails = False
    output = deploy(aws, "--yes")
    assert "$ sam delete" in output
    assert "sso.test  CNAME  d-id.execute-api.us-east-1.amazonaws.com" in output
    parameters = aws.cloud.stacks["fedbridge"]["parameters"]
    assert [parameters[name] for name in ("PublicUrl", "CertificateArn", "EnableSaml")] == [URL, CERTIFICATE, "true"]

    # As if set by hand. Neither this nor the address that the settings drop may be lost.
    parameters["RequestsPerSecond"] = "7"
    change(aws, deploy={"alert_email": None}, pages={"name": "New name"})
    aws.serve()
    assert "passed  its settings" in deploy(aws, "--yes")
    assert aws.cloud.stacks["fedbridge"]["parameters"] == parameters
    assert ["New name" in text for text in uploaded_settings(aws)] == [True] * len(ROUTES)


def test_a_change_set_that_removes_a_flow_is_executed_only_by_force(aws):
    before = {"PublicUrl": URL, "SecretPrefix": aws.settings["secrets"]["prefix"], "TokenApps": "staff,other"}
    aws.cloud.put("fedbridge", **before)
    assert "FederationTokenFunction" in deploy(aws, "--yes", check=False)
    assert aws.cloud.stacks["fedbridge"]["parameters"]["TokenApps"] == "staff,other"
    deploy(aws, "--yes", "--force")
    assert aws.cloud.stacks["fedbridge"]["parameters"]["TokenApps"] == ""
