"""`fedbridge deploy` on FunctionGraph, with Terraform itself and without Huawei's provider."""

import json
import re
import shutil
import subprocess
import sys

import pytest
from rig import terraform
from rig.contract import ROOT
from rig.deploying import URL, change, deploy, tool
from rig.functiongraph import prepare_huawei
from rig.processes import BIN, environment
from rig.terminal import Terminal

pytestmark = pytest.mark.slow

# It prints a line of its own, as a version manager may.
STAND_IN = """#!{python}
import json, os, sys
print("Using the version in {{home}}", flush=True)
open(sys.argv[0] + ".variables", "w").write(json.dumps(dict(os.environ)))
os.environ["FEDBRIDGE_BIN"] = {programs!r}
sys.path.insert(0, {rig!r})
from rig.terraform_stand_in import main
main({program!r}, {topic!r}, *sys.argv[1:])
"""
NO_CHANGE = "0 added, 0 changed, 0 destroyed"


@pytest.fixture
def huawei(site):
    values = {"python": sys.executable, "rig": str(ROOT / "tests/e2e"), "program": terraform.program()}
    tool(site, "terraform", STAND_IN.format(**values, topic=prepare_huawei(site), programs=str(BIN)))
    return site


def by_hand(site, *arguments, folder="terraform"):
    command = [site.tools / "terraform", f"-chdir={folder}", *arguments]
    subprocess.run(command, cwd=site.folder, env=environment(**site.variables), check=True)


def gateway(folder):
    """The one gateway in the state: its ID, which a replacement would change, and its name."""
    resources = json.loads((folder / "terraform.tfstate").read_text())["real"]["resources"]
    ((instance,),) = (each["instances"] for each in resources if each["name"].startswith("apig_instance-"))
    return instance["attributes"]["id"], instance["attributes"]["input"]["value"]["name"]


def keep_only_the_state(site):
    """As in a fresh checkout."""
    state = site.folder / "terraform/terraform.tfstate"
    text = state.read_text()
    for folder in ("terraform", "dist"):
        shutil.rmtree(site.folder / folder)
    state.parent.mkdir()
    state.write_text(text)


def test_from_nothing_to_a_checked_deployment_and_again(huawei):
    with Terminal("deploy", "--bin-dir=bin", cwd=huawei.folder, **huawei.variables) as terminal:
        terminal.expect("example-corp")
        terminal.expect("hour")
        terminal.answer("[y/N]", "y")
        terminal.expect("to add")
        terminal.answer("[y/N]", "y")
        terminal.answer("(Enter", "cert-1")
        terminal.answer("[y/N]", "y")
        terminal.expect("sso.test  A  192.0.2.1")
        terminal.expect(f"{URL}/saml/partner/start")
        assert terminal.finish() == 0, terminal.screen
    assert huawei.variables["HUAWEICLOUD_SDK_SK"] not in terminal.screen
    assert 'certificate = "cert-1"' in huawei.config.read_text()
    first = gateway(huawei.folder / "terraform")

    huawei.serve()
    output = deploy(huawei, "--yes", OS_AUTH_TOKEN="another-account", HW_PROFILE="other")
    assert NO_CHANGE in output
    assert "passed  its settings" in output
    assert gateway(huawei.folder / "terraform") == first
    given = json.loads((huawei.tools / "terraform.variables").read_text())
    assert given.keys() & {"OS_AUTH_TOKEN", "HW_PROFILE"} == set()
    assert given["HW_PROJECT_ID"] == huawei.variables["HUAWEICLOUD_SDK_PROJECT_ID"]


@pytest.mark.parametrize(
    ("changes", "own"),
    [
        ({}, {"apig_instance_id": "gw-1", "fixed_address": ["acs-post"], "vpc_cidr": "10.0.0.0/22", "restart": "7"}),
        ({"replay": None}, {"existing_redis": {"url": "rediss://r.test", "vpc_id": "v", "subnet_id": "s"}}),
    ],
)
def test_a_fresh_checkout_deploys_the_same_thing(huawei, changes, own):
    own = own | {"name": "acme", "alert_email": "ops@shop.example", "memory_mb": 256, "requests_per_second": 7}
    own |= {"log_retention_days": 90, "limit_secrets": False, "kms_key_ids": ["01234567-0123-0123-0123-0123456789ab"]}
    change(huawei, **changes)
    (huawei.folder / "terraform").mkdir()
    (huawei.folder / "terraform/terraform.tfvars.json").write_text(json.dumps(own))
    deploy(huawei, "--yes")
    keep_only_the_state(huawei)
    assert NO_CHANGE in deploy(huawei, "--yes")


def test_a_purchase_or_a_loss_for_a_live_deployment_needs_force(huawei):
    change(huawei, deploy={"gateway": "gw-1", "log_days": 60})
    assert "a new gateway" not in deploy(huawei, "--yes")
    state = (huawei.folder / "terraform/terraform.tfstate").read_text()
    for changes, named in (({"replay": None}, "dcs_instance"), ({"deploy": {"log_days": 59}}, "lts_group")):
        change(huawei, **changes)
        assert re.search(f"warning: .*huaweicloud_{named}", deploy(huawei, "--yes", check=False))
        assert (huawei.folder / "terraform/terraform.tfstate").read_text() == state
    deploy(huawei, "--yes", "--force")
    assert [group["ttl_in_days"] for group in huawei.cloud.instances("lts_group")] == [59]


def test_a_gateway_that_an_interrupted_run_bought_is_kept(huawei):
    deploy(huawei, "--yes")
    first, (bought,) = gateway(huawei.folder / "terraform"), huawei.cloud.instances("apig_instance")
    by_hand(huawei, "taint", "huaweicloud_apig_instance.this[0]")
    deploy(huawei, "--yes")
    assert gateway(huawei.folder / "terraform") == first

    by_hand(huawei, "state", "rm", "huaweicloud_apig_instance.this[0]")
    huawei.cloud.gateways = [{"id": "lost", "instance_name": "fedbridge", "subnet_id": "someone else's"}]
    assert "--force" in deploy(huawei, "--yes", check=False)
    huawei.cloud.gateways[0]["subnet_id"] = bought["subnet_id"]
    assert re.search(r"terraform .* import .* lost\n", deploy(huawei, "--yes"))


def test_it_succeeds_only_once_the_packaged_code_runs(huawei):
    huawei.cloud.code["fedbridge-acs-post"], huawei.cloud.takes_uploads = b"old", False
    assert "Deployed" not in deploy(huawei, "--yes", check=False)
    huawei.cloud.takes_uploads = True
    deploy(huawei, "--yes")
    assert huawei.cloud.code == {"fedbridge-acs-post": (huawei.folder / "dist/acs-post.zip").read_bytes()}


def test_a_bucket_that_exists_stops_it_before_anything_is_made(huawei):
    huawei.cloud.has_bucket = True
    assert "marks" in deploy(huawei, "--yes", "--force", check=False).splitlines()[-1]
    assert huawei.cloud.instances("lts_group") == []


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
    by_hand(huawei, "apply", "-auto-approve", folder="old/terraform")
    huawei.cloud.folder = old / "terraform"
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
