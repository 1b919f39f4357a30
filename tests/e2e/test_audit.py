"""The manual's queries for an auditor, run by `jq` on a real log."""

import json
import re
import subprocess

import pytest
from rig.company import Company
from rig.iam import apply, link
from rig.paths import BIN, ROOT
from rig.processes import environment

pytestmark = pytest.mark.slow


def test_each_query_gives_its_answer(site):
    company = Company(site, 2)
    company.add("pay-prod")
    company.accounts["pay-prod"]["tags"] = ["prod"]
    apply(company.configure(broker={"session_name_claim": "email"}))
    site.serve()
    ann = {"sub": "u-1", "email": "ann@corp.example", "groups": ["platform"], "acr": "mfa"}
    assert link(site, ann, account="pay-prod", agency="admin", duration_seconds=1800) == 200
    (asked,) = (sent for sent in site.tap.take() if b'"admin"' in sent.body)
    name = json.loads(asked.body)["auth"]["identity"]["assume_role"]["session_user"]["name"]
    assert link(site, ann | {"sub": "u-2"}, account="dev-001", agency="admin") == 200
    assert link(site, ann | {"sub": "u-3", "acr": "pwd"}, account="pay-prod", agency="admin") == 403
    lines = site.server.log()
    older = site.server.log("grant")[0] | {"time": "2020-01-01T00:00:00Z"}
    (site.folder / "fedbridge.log").write_text("".join(f"{json.dumps(line)}\n" for line in [older, *lines]))

    variables = environment(NAME=name)
    variables["PATH"] += f":{BIN}"
    queries = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/reference/audit.md").read_text(), re.DOTALL)
    may, took, whose, refused = (
        subprocess.check_output(["bash", "-ec", query], cwd=site.folder, env=variables, text=True) for query in queries
    )
    assert re.search("^pay-prod,.*,admin,platform,,mfa,3600,,prod-admin,$", may, re.MULTILINE)
    assert took.split()[1:] == ["u-1", "admin", "prod-admin", "mfa", "1800", "console_link"]
    assert (whose, name[:3]) == ("u-1\n", "ann")
    assert refused.split()[1:3] == ["u-3", "not_permitted"]
