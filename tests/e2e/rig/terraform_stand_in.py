"""A `terraform` for `fedbridge deploy`: the real one, on the module as `rig.terraform` rewrites it.

States and plans are shown as they would be with Huawei's provider. The real state travels inside the one that is shown.
"""

import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from rig.terraform import without_provider
from rig.terraform_provider import EXPORTED


def _attributes(own):
    """A state wraps each value with its type, and a plan does not."""
    parts = [own.get(name) or {} for name in ("input", "triggers_replace")]
    given, exported = (part["value"] if part.keys() == {"value", "type"} else part for part in parts)
    return given | exported


def _shown_state(real):
    resources = []
    for resource in real["resources"]:
        kind, is_stand_in, name = resource["name"].partition("-")
        if is_stand_in:
            instances = [one | {"attributes": _attributes(one["attributes"])} for one in resource["instances"]]
            resource = resource | {"type": f"huaweicloud_{kind}", "name": name, "instances": instances}
        resources.append(resource)
    return {"resources": resources, "real": real}


def _shown_plan(plan):
    for step in plan.get("resource_changes", []):
        kind, is_stand_in, _ = step["name"].partition("-")
        if is_stand_in:
            step["type"] = f"huaweicloud_{kind}"
            step["address"] = step["address"].replace(f"terraform_data.{kind}-", f"huaweicloud_{kind}.")
            step["change"] |= {side: _attributes(step["change"][side] or {}) for side in ("before", "after")}
    return plan


def _rewrite(folder, copy, topic):
    copy.mkdir(exist_ok=True)
    # Only the first release has this data source.
    EXPORTED["availability_zones"] = {"names": ["zone-a", "zone-b"]}
    for file in [*copy.glob("*.tf"), *copy.glob("*.tfvars*")]:
        file.unlink()
    for file in folder.glob("*.tf"):
        if file.name != "versions.tf":
            # Here an argument that an earlier module left out would count as changed. To the provider it is not.
            source = re.sub(r", \S+\.all_resources_roles\]", "]", file.read_text())
            (copy / file.name).write_text(without_provider(source, {"smn_topic": {"topic_urn": topic}}))
    for file in folder.glob("*.tfvars*"):
        shutil.copy(file, copy)


def main(program: str, topic: str, chdir: str, *given: str) -> None:
    folder = Path(chdir.removeprefix("-chdir=")).resolve()
    copy = folder / ".rewritten"
    _rewrite(folder, copy, topic)
    shown, real = folder / "terraform.tfstate", copy / "terraform.tfstate"
    if shown.exists():
        real.write_text(json.dumps(json.loads(shown.read_text())["real"]))
    arguments = [re.sub(r"^huaweicloud_(\w+)\.", r"terraform_data.\1-", argument) for argument in given]
    if arguments[0] == "import":
        # Nothing is there to read, so the resource is made.
        arguments = ["apply", "-auto-approve", *arguments[1:-2], f"-target={arguments[-2]}"]
    is_plan = arguments[:2] == ["show", "-json"]
    signal.signal(signal.SIGINT, lambda *_: None)
    done = subprocess.run([program, f"-chdir={copy}", *arguments], stdout=subprocess.PIPE if is_plan else None)
    if is_plan and not done.returncode:
        print(json.dumps(_shown_plan(json.loads(done.stdout))))
    if real.exists() and real.stat().st_size:
        shown.write_text(json.dumps(_shown_state(json.loads(real.read_text()))))
    sys.exit(done.returncode)
