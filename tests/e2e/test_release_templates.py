"""Each release's template parameters and outputs, and the parameter files that `package` writes."""

import json
import re

import pytest
import yaml
from release import each, each_with, hcl, record
from release.world import with_named_files
from rig.contract import ROOT
from rig.packages import contents, stand_ins
from rig.processes import fedbridge
from samtranslator.yaml_helper import yaml_parse

MODULE = ROOT / "terraform"


@pytest.fixture(scope="module")
def sam():
    return yaml_parse((ROOT / "template.yaml").read_text())


@pytest.fixture(scope="module")
def variables():
    return dict(hcl.blocks(MODULE, "variable"))


@each("templates", "sam_parameters")
def test_a_sam_parameter_is_kept(sam, release, key, entry):
    parameter = sam["Parameters"][key]
    assert (parameter["Type"], str(parameter["Default"])) == (entry["type"], str(entry["default"]))
    for value in entry["accepts"]:
        assert str(value) in map(str, parameter.get("AllowedValues", [value]))
        assert re.fullmatch(parameter.get("AllowedPattern", ".*"), str(value))
        size, limit = (value, "Value") if entry["type"] == "Number" else (len(value), "Length")
        assert float(parameter.get(f"Min{limit}", size)) <= size <= float(parameter.get(f"Max{limit}", size))


@each("templates", "sam_outputs")
def test_a_sam_output_is_kept(sam, release, key, entry):
    value = json.dumps(sam["Outputs"][key]["Value"])
    assert entry is None or entry in value


@each("templates", "sam_resources")
def test_a_stack_keeps_the_resources_that_hold_something(sam, release, key, entry):
    assert {name: sam["Resources"].get(name, {}).get("Type") for name in entry} == dict.fromkeys(entry, key)


@each_with("templates", "kms_tags")
def test_the_rights_in_aws_cover_the_keys_that_the_release_made(sam, release):
    needed = set(re.findall(r'aws:ResourceTag/([^"]+)', json.dumps(sam["Resources"])))
    assert needed
    assert needed <= set(record(release, "templates")["kms_tags"])


def assert_takes(kind, former):
    if not isinstance(former, dict):
        assert kind == former
        return
    attributes = {name.removesuffix("?"): inner for name, inner in kind.items()}
    for name, inner in former.items():
        assert_takes(attributes[name.removesuffix("?")], inner)
    assert {name for name in kind if not name.endswith("?")} <= former.keys(), "an attribute became required"


@each("templates", "terraform_variables")
def test_a_terraform_variable_is_kept(variables, release, key, entry):
    arguments = hcl.arguments(variables[key])
    assert_takes(hcl.type_of(arguments["type"]), entry["type"])
    if "default" in entry:
        assert hcl.literal(arguments["default"]) == entry["default"]
    for choices in re.findall(rf"contains\((\[[^]]*\]),var\.{key}\)", "".join(variables[key]).replace("\n", "")):
        assert set(entry.get("accepts", [])) <= set(hcl.literal([choices]))


@each("templates", "terraform_outputs")
def test_a_terraform_output_is_kept(release, key, entry):
    output = hcl.arguments(dict(hcl.blocks(MODULE, "output"))[key])
    assert output.get("sensitive", ["false"]) == ["false"]
    local = {name: words for _, body in hcl.blocks(MODULE, "locals") for name, words in hcl.arguments(body).items()}

    def expanded(words):
        return re.sub(r"\blocal\.(\w+)", lambda match: expanded(local[match[1]]), " ".join(words))

    assert entry is None or entry in expanded(output["value"])


@each_with("templates")
def test_nothing_more_is_required(sam, variables, release):
    former = record(release, "templates")
    for name, parameter in sam["Parameters"].items():
        assert "Default" in parameter or "default" not in former["sam_parameters"].get(name, ["default"]), name
    for name, body in variables.items():
        was_optional = "default" in former["terraform_variables"].get(name, ["default"])
        assert "default" in hcl.arguments(body) or not was_optional, name


@each("templates", "packaged")
def test_package_describes_the_same_deployment(tmp_path, sam, variables, release, key, entry):
    text = (release / f"settings/{key}.toml").read_text()
    (with_named_files(tmp_path) / "fedbridge.toml").write_text(text)
    fedbridge("package", "--bin-dir", stand_ins(tmp_path / "bin"), cwd=tmp_path)
    for_sam = yaml.safe_load((tmp_path / "dist/parameters.yaml").read_text())
    for_terraform = json.loads((tmp_path / "dist/fedbridge.tfvars.json").read_text())
    assert {name: for_sam.get(name) for name in entry["sam"]} == entry["sam"]
    assert {name: for_terraform.get(name) for name in entry["terraform"]} == entry["terraform"]
    assert for_sam.keys() <= sam["Parameters"].keys()
    assert for_terraform.keys() <= variables.keys()

    # Where a release had no variable for the replay store, FunctionGraph got Redis, whatever the file said.
    for name in variables.keys() - record(release, "templates")["terraform_variables"].keys():
        if re.search("replay_(store|kind)|^replay$", name):
            default = hcl.literal(hcl.arguments(variables[name])["default"])
            assert {default, for_terraform.get(name, default)} <= {"redis", None}, name
    assert "obs" not in [*for_sam.values(), *for_terraform.values()] or "obs" in entry["terraform"].values()

    for name in record(release, "templates")["zips"]:
        assert "bootstrap" in contents(tmp_path / f"dist/{name}.zip")
