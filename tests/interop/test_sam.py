"""`fedbridge deploy` through the AWS SAM CLI. moto is S3, STS and Secrets Manager; CloudFormation is a stand-in."""

import io
import zipfile
from urllib.parse import urlsplit

import pytest
from rig.cloudformation import CloudFormation
from rig.contract import ROOT, ROUTES
from rig.deploying import CERTIFICATE, URL, deploy, prepare
from rig.site import merged, toml
from rig.stores import Moto
from samtranslator.yaml_helper import yaml_parse


@pytest.fixture
def aws(site):
    site.moto = site.enter_context(Moto())
    site.cloud = site.enter_context(CloudFormation(site.moto))
    site.variables |= {"AWS_ENDPOINT_URL": site.moto.url, "AWS_ENDPOINT_URL_CLOUDFORMATION": site.cloud.url}
    own = {"certificate": CERTIFICATE, "alert_email": "ops@shop.example"}
    prepare(site, {"store": "aws", "region": "us-east-1"}, deploy=own)
    (site.tools / "sam").symlink_to(ROOT / ".tools/interop/sam/bin/sam")
    return site


def uploaded_settings(site):
    """The settings in each zip that the stack's template names."""

    def read(location):
        bucket, key = location.strip("/").split("/", 1)
        return site.moto.client("s3").get_object(Bucket=bucket, Key=key)["Body"].read()

    resources = yaml_parse(read(urlsplit(site.cloud.stacks["fedbridge"]["template"]).path).decode())["Resources"]
    functions = [each["Properties"] for each in resources.values() if each["Type"] == "AWS::Serverless::Function"]
    zips = [zipfile.ZipFile(io.BytesIO(read(each["CodeUri"].removeprefix("s3:")))) for each in functions]
    return [each.read("fedbridge.toml").decode() for each in zips]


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
    changes = {"deploy": {"alert_email": None}, "pages": {"name": "New name"}}
    aws.config.write_text(toml(merged(aws.settings, changes)))
    aws.serve()
    assert "passed  its settings" in deploy(aws, "--yes")
    assert aws.cloud.stacks["fedbridge"]["parameters"] == parameters
    assert ["New name" in text for text in uploaded_settings(aws)] == [True] * len(ROUTES)
