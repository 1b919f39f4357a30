"""`fedbridge deploy` on FunctionGraph, with Terraform itself and without Huawei's provider."""

import json
import re
import subprocess
import sys

import pytest
from rig import terraform
from rig.contract import ROOT
from rig.deploying import URL, deploy, prepare, tool
from rig.processes import BIN, environment
from rig.site import merged, toml
from rig.terminal import Terminal
from rig.vendors import huawei_variables

pytestmark = pytest.mark.slow

STAND_IN = """#!{python}
import os, sys
os.environ["FEDBRIDGE_BIN"] = {programs!r}
sys.path.insert(0, {rig!r})
from rig.terraform import stand_in
stand_in({program!r}, {topic!r}, *sys.argv[1:])
"""


@pytest.fixture
def huawei(site):
    key = site.huawei("function-credentials")
    site.variables |= huawei_variables(key)
    site.huawei("bucket", name="marks")
    place = {"region": "cn-north-4", "endpoint": site.api_url}
    prepare(site, {"store": "csms"} | place, replay={"store": "obs", "bucket": "marks"} | place)
    topic = f"urn:smn:cn-north-4:{key['project_id']}:${{var.name}}-alerts"
    values = {"python": sys.executable, "rig": str(ROOT / "tests/e2e"), "program": terraform.program(), "topic": topic}
    tool(site, "terraform", STAND_IN.format(**values, programs=str(BIN)))
    return site


def change(site, **changes):
    site.config.write_text(toml(merged(site.settings, changes)))


def gateway(folder):
    """The one gateway in the state: its ID, which a replacement would change, and its name."""
    resources = json.loads((folder / "terraform.tfstate").read_text())["resources"]
    ((instance,),) = (each["instances"] for each in resources if each["name"].startswith("apig_instance-"))
    return instance["attributes"]["id"], instance["attributes"]["input"]["value"]["name"]


def test_from_nothing_to_a_checked_deployment_and_again(huawei):
    with Terminal("deploy", "--bin-dir=bin", cwd=huawei.folder, **huawei.variables) as terminal:
        terminal.expect("example-corp")
        terminal.expect("hour")
        terminal.answer("[y/N]", "y")
        terminal.answer("Enter a value", "yes")
        terminal.answer("(Enter", "cert-1")
        terminal.answer("Enter a value", "yes")
        terminal.expect("sso.test  A  192.0.2.1")
        terminal.expect(f"{URL}/saml/partner/start")
        assert terminal.finish() == 0, terminal.screen
    assert huawei.variables["HUAWEICLOUD_SDK_SK"] not in terminal.screen
    first = gateway(huawei.folder / "terraform")

    huawei.serve()
    output = deploy(huawei, "--yes")
    assert "0 added, 0 changed, 0 destroyed" in output
    assert "passed  its settings" in output
    assert gateway(huawei.folder / "terraform") == first


def test_a_deployment_of_the_first_release_is_taken_over(huawei):
    old = huawei.folder / "old"
    old.mkdir()
    archive = subprocess.run(["git", "archive", "4c32c84", "terraform"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this checkout lacks the first release")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=old, check=True)
    change(huawei, replay=None)
    huawei.cli("keys", "init")
    huawei.cli("package", "--bin-dir=bin")
    own = {"region": "cn-north-4", "name": "acme", "public_url": URL, "dist_dir": str(huawei.folder / "dist")}
    own["secret_prefix"] = huawei.settings["secrets"]["prefix"]
    (old / "terraform/terraform.tfvars").write_text("".join(f'{name} = "{value}"\n' for name, value in own.items()))
    for command in (["init"], ["apply", "-auto-approve"]):
        arguments = [huawei.tools / "terraform", "-chdir=old/terraform", *command]
        subprocess.run(arguments, cwd=huawei.folder, env=environment(**huawei.variables), check=True)
    before = gateway(old / "terraform")

    assert "deploy.terraform_dir" in deploy(huawei, "--yes", check=False)
    change(huawei, replay=None, deploy={"terraform_dir": "old/terraform"})
    deploy(huawei, "--yes")
    assert (gateway(old / "terraform"), (huawei.folder / "terraform").exists()) == (before, False)


def test_what_would_lose_a_deployment_or_the_users_edits_stops_it(huawei):
    deploy(huawei, "--yes")
    change(huawei, deploy={"stack": "renamed"})
    assert re.search("deploy.stack.*renamed", deploy(huawei, "--yes", "--force", check=False))
    change(huawei)
    file = huawei.folder / "terraform/gateway.tf"
    file.write_text(edited := file.read_text() + "# mine\n")
    assert "gateway.tf" in deploy(huawei, "--yes", check=False)
    deploy(huawei, "--yes", "--force")
    assert [saved.read_text() for saved in file.parent.glob("*.saved")] == [edited]
    built_in = {path.name: path.read_text() for path in file.parent.glob("*.tf")}
    assert built_in == {path.name: path.read_text() for path in terraform.MODULE.glob("*.tf")}


def test_another_projects_folder_is_left_alone(huawei):
    (huawei.folder / "terraform").mkdir()
    (huawei.folder / "terraform/main.tf").write_text('resource "terraform_data" "mine" {\n}\n')
    assert "deploy.terraform_dir" in deploy(huawei, "--yes", check=False)
    assert [path.name for path in (huawei.folder / "terraform").iterdir()] == ["main.tf"]
