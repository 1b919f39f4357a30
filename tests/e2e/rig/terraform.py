"""Applies terraform/ with Terraform itself, but without Huawei's provider.

Each resource is rewritten as a built-in `terraform_data`, whose input is the resource's arguments. So Terraform
evaluates every variable, condition, loop and reference, and nothing leaves the machine. The rewrite relies on the
layout that `terraform fmt` gives.
"""

import base64
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

from rig.contract import ROOT, ROUTES
from rig.terraform_provider import EXPORTED

MODULE = ROOT / "terraform"
URL = "https://sso.partner.example"


def program() -> str:
    """Terraform or OpenTofu from the path, else the one that scripts/setup installed."""
    for name in ("terraform", "tofu", ROOT / ".tools/terraform/bin/tofu"):
        if found := shutil.which(name):
            return found
    raise AssertionError("neither terraform nor tofu is on PATH; run scripts/setup, and mark the test `slow`")


def terraform(folder: Path, *arguments: str) -> tuple[int, str, str]:
    """Runs a command, with no update check and no settings of the user's."""
    variables = {"PATH": os.environ["PATH"], "CHECKPOINT_DISABLE": "1", "TF_CLI_CONFIG_FILE": os.devnull}
    done = subprocess.run([program(), *arguments], cwd=folder, env=variables, capture_output=True, text=True)
    return done.returncode, done.stdout, done.stderr


def _blocks_as_values(body: str) -> str:
    dynamic = re.compile(
        r'^( +)dynamic "(\w+)" \{\n +for_each = ([^\n]+)\n\n +content \{\n(.*?)^\1  \}\n\1\}$', re.M | re.S
    )
    while dynamic.search(body):
        body = dynamic.sub(r"\1\2 = [for \2 in [for item in \3 : { value = item }] : {\n\4\1}]", body)
    return re.sub(r"^( +\w+) \{$", r"\1 = {", body, flags=re.M)


def _resource(match: re.Match, answers: dict) -> str:
    kind, name, body = match.groups()
    meta = re.compile(r"^  (?:count|for_each|depends_on) += [^\n]+\n|^  lifecycle \{\n.*?^  \}\n", re.M | re.S)
    kept = "".join(meta.findall(body)).replace("self.", "self.input.")
    # These name arguments that terraform_data lacks.
    kept = re.sub(r" +ignore_changes += .*\n", "", kept)
    instance = "${each.key}" if "for_each" in kept else ""
    exported = json.dumps({"id": f"{kind}/@"} | EXPORTED.get(kind, {}) | answers.get(kind, {}))
    exported = exported.replace("@", f"{name}/{instance}")
    arguments = _blocks_as_values(re.sub(r"^  timeouts \{\n.*?^  \}\n", "", meta.sub("", body), flags=re.M | re.S))
    return (
        f'resource "terraform_data" "{kind}-{name}" {{\n'
        f"{kept}input = {{\n{arguments}}}\ntriggers_replace = {exported}\n}}"
    )


def _reference(match: re.Match) -> str:
    kind, name, index, attribute = match.groups()
    holder = "triggers_replace" if attribute == "id" or attribute in EXPORTED.get(kind, {}) else "input"
    return f"terraform_data.{kind}-{name}{index or ''}" + (f".{holder}.{attribute}" if attribute else "")


def without_provider(source: str, answers: dict) -> str:
    block = re.compile(r'^(?:resource|data) "huaweicloud_(\w+)" "(\w+)" \{\n(.*?)^\}', re.M | re.S)
    source = block.sub(lambda match: _resource(match, answers), source)
    return re.sub(r"(?:data\.)?huaweicloud_(\w+)\.(\w+)(\[[^\]]+\])?(?:\.(\w+))?", _reference, source)


class Deployment:
    """The module applied in an empty folder. Each zip holds its function's name. A refusal is a ValueError.

    `answers` replaces sample attributes, as in `{"dcs_flavors": {"flavors": []}}`.
    """

    def __init__(self, folder: Path, answers: dict | None = None, **variables: Any):
        module, dist = folder / "terraform", folder / "dist"
        module.mkdir()
        dist.mkdir()
        for function in ROUTES:
            (dist / f"{function}.zip").write_text(function)
        for file in MODULE.glob("*.tf"):
            if file.name != "versions.tf":
                (module / file.name).write_text(without_provider(file.read_text(), answers or {}))
        (module / "terraform.tfvars.json").write_text(json.dumps(variables))

        status, _, errors = terraform(module, "apply", "-auto-approve", "-input=false", "-no-color")
        if status:
            raise ValueError(" ".join(errors.split()))
        state = json.loads((module / "terraform.tfstate").read_text())
        self.outputs = {name: output["value"] for name, output in state["outputs"].items()}
        self._instances = [
            (resource["name"].partition("-")[0], instance["attributes"])
            for resource in state["resources"]
            if "-" in resource["name"]
            for instance in resource["instances"]
        ]

    @property
    def kinds(self) -> set[str]:
        """The types of resource and data source in use, without `huaweicloud_`."""
        return {kind for kind, _ in self._instances}

    def arguments(self, kind: str) -> list[dict]:
        """What the module passes to each resource of one type."""
        return [attributes["input"]["value"] for own, attributes in self._instances if own == kind]

    def resources(self, kind: str) -> list[dict]:
        """The same, with the attributes that the provider would add."""
        return [
            attributes["input"]["value"] | attributes["triggers_replace"]["value"]
            for own, attributes in self._instances
            if own == kind
        ]


def deploy(folder, **variables):
    return Deployment(folder, **{"region": "cn-north-4", "public_url": URL} | variables)


def functions_of(deployment):
    """The functions, by the name that their zip holds."""
    return {base64.b64decode(f["func_code"]).decode(): f for f in deployment.resources("fgs_function")}


def statements_of(deployment, name):
    runs_as = functions_of(deployment)[name]["app_agency"]
    (agency,) = (agency for agency in deployment.resources("identity_agency") if agency["name"] == runs_as)
    held = agency["project_role"]["roles"] + (agency["all_resources_roles"] or [])
    roles = [role for role in deployment.resources("identity_role") if role["name"] in held]
    return [statement for role in roles for statement in json.loads(role["policy"])["Statement"]]


def variables_of(deployment, name):
    return json.loads(functions_of(deployment)[name]["user_data"])
