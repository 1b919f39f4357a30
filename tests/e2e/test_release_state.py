"""Each release's Terraform state and folder are taken over, and no resource in them is lost."""

import json
import shutil

import pytest
from release import each, each_with, hcl, record
from rig import terraform
from rig.deploying import deploy, tool
from rig.functiongraph import prepare_huawei

# It holds no data, and the provider cannot shrink it: it is made again as several, of ten routes each.
RENEWED = {'huaweicloud_ces_alarmrule.this["api-errors"]': 'huaweicloud_ces_alarmrule.this["api-errors-1"]'}


def address(resource, key):
    return resource if key is None else f"{resource}[{json.dumps(key)}]"


def expected(entry):
    """Where today's module must have each of the release's instances."""
    former = (address(resource, key) for resource, keys in entry["instances"].items() for key in keys)
    return {hcl.moved(terraform.MODULE, RENEWED.get(one, one)) for one in former}


@each("state", "deployments")
def test_each_resource_is_still_declared_and_repeated_in_the_same_way(release, key, entry):
    declared = hcl.resources(terraform.MODULE)
    for instance in expected(entry):
        resource, _, index = instance.partition("[")
        assert resource in declared, f"{instance} would be destroyed; keep it, or add a `moved` block"
        repetition = {"for_each"} if index.startswith('"') else {"count"} if index else set()
        assert hcl.arguments(declared[resource]).keys() & {"count", "for_each"} == repetition, instance


@pytest.mark.slow
@each("state", "deployments")
def test_the_same_variables_keep_every_instance(tmp_path, release, key, entry):
    terraform.deploy(tmp_path, **entry["variables"])
    made = set()
    for resource in json.loads((tmp_path / "terraform/terraform.tfstate").read_text())["resources"]:
        # The rig stands in for `huaweicloud_a.b` with `terraform_data.a-b`.
        kind, is_stand_in, name = resource["name"].partition("-")
        real = f"huaweicloud_{kind}.{name}" if is_stand_in else f"{resource['type']}.{kind}"
        made |= {address(real, instance.get("index_key")) for instance in resource["instances"]}
    assert expected(entry) - made == set()


@each_with("state", "module_file")
def test_deploy_knows_the_releases_own_files_and_keeps_its_variables(site, release):
    # It serves as an empty plan, and as the outputs.
    answer = {"configuration": {}, "alert_topic": {"value": prepare_huawei(site)}}
    tool(site, "terraform", f"#!/bin/sh\necho '{json.dumps(answer)}'\n")
    folder = shutil.copytree(release / "terraform", site.folder / "terraform")
    # Under this name its text is not today's, so only the manifest shows that the user has not edited it.
    (folder / record(release, "state")["module_file"]).rename(folder / "outputs.tf")
    deploy(site, "--yes")
    assert list(folder.glob("*.saved")) == []
    former, kept = (
        json.loads((one / "fedbridge.auto.tfvars.json").read_text()) for one in (release / "terraform", folder)
    )
    assert kept.items() >= former.items()
