"""What the real functions use besides time: outside calls and memory."""

import json
from dataclasses import dataclass
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from . import checks, cloud
from .cold import Deployment
from .contender import Process, Program
from .fixtures import Job

REQUESTS = 200
# Long enough that calls which are sent together are all waiting at once, even on a busy machine.
STORE_DELAY = 0.25


@dataclass(frozen=True)
class Calls:
    """One invocation's outside calls. A round is a set of calls that were under way together."""

    replay: int
    secrets: int
    secret_rounds: int


def outside_calls(job: Job, code: Path) -> dict[str, Calls]:
    """For `cold saml-login`, `cold acs-post`, and the same with `warm`."""
    log: list[cloud.StoreCall] = []
    counts = {}
    with cloud.aws_stores(job.folder, log, STORE_DELAY) as variables:
        deployment = Deployment(code, job.folder, variables)
        with deployment.start("saml-login") as login, deployment.start("acs-post") as post:
            for state in ("cold", "warm"):
                query = job.request()
                redirect = login.invoke(cloud.login_event(query))
                counts[f"{state} saml-login"] = _take(log)
                page = post.invoke(cloud.post_event(job, job.folder, redirect))
                counts[f"{state} acs-post"] = _take(log)
                checks.sign_in(job, "acs-post", query, cloud.body_of(page))
    return counts


def _take(log: list[cloud.StoreCall]) -> Calls:
    reads = sorted((call for call in log if call.action == "GetSecretValue"), key=lambda call: call.arrived)
    rounds, round_ends = 0, 0.0
    for call in reads:
        if call.arrived > round_ends:
            rounds, round_ends = rounds + 1, call.answered
    counts = Calls(len(log) - len(reads), len(reads), rounds)
    log.clear()
    return counts


def peak_memory(job: Job, code: Path, simulator: Path) -> dict[str, float]:
    """Each function's peak in MiB, with every flow on, after `REQUESTS` requests or one rotation."""
    peaks: dict[str, float] = {}
    with Process(Program([simulator, "huawei", "--listen", "127.0.0.1:0"])) as huawei:
        folder = _with_every_flow(job, f"http://{huawei.read_line().decode().strip()}")
        settings = {"FEDBRIDGE_CONFIG": str(folder / "fedbridge.toml")}
        with cloud.aws_stores(folder, []) as stores:
            deployment = Deployment(code, folder, stores | settings)
            with deployment.start("saml-login") as login, deployment.start("acs-post") as post:
                for _ in range(REQUESTS):
                    redirect = login.invoke(cloud.login_event(job.request()))
                    cloud.body_of(post.invoke(cloud.post_event(job, folder, redirect)))
                peaks |= {"saml-login": login.peak_mib(), "acs-post": post.peak_mib()}
            for name, path, scope, body in (
                ("meeting-signature", "/meeting/signature", "meeting", {}),
                ("federation-url", "/federation/url", "console", {"agency": "staff"}),
                ("federation-token", "/federation/token", "token", {"app": "staff", "kind": "credentials"}),
            ):
                bearer = f"Bearer {job.token(folder, scope=scope)}"
                event = cloud.event("POST", path, body=json.dumps(body), authorization=bearer)
                with deployment.start(name) as function:
                    for _ in range(REQUESTS):
                        cloud.body_of(function.invoke(event))
                    peaks[name] = function.peak_mib()
        with Deployment(code, folder, cloud.LOCAL_STORES | settings).start("rotate") as rotate:
            rotate.invoke({})
            peaks["rotate"] = rotate.peak_mib()
    ring = json.loads((folder / "secrets" / "fedbridge-saml-partner.json").read_text())
    checks.require(any(key["state"] == "next" for key in ring["keys"]), "rotate generated no key")
    return peaks


def _with_every_flow(job: Job, huawei: str) -> Path:
    def fetch(path: str, **fields: str) -> str:
        body = json.dumps(fields).encode() if fields else None
        with build_opener(ProxyHandler({})).open(huawei + path, body, timeout=60) as response:
            return str(response.read().decode())

    folder = job.variant("every-flow")
    (folder / "huawei-sp.xml").write_text(fetch("/authui/saml/metadata.xml"))
    (folder / "iam-sp.xml").write_text(fetch("/v3-ext/auth/OS-FEDERATION/SSO/metadata"))
    with (folder / "fedbridge.toml").open("a") as settings:
        settings.write('[broker]\n[huawei]\naccount_id = "0123456789abcdef0123456789abcdef"\n')
        settings.writelines(f'{host}_url = "{huawei}/"\n' for host in ("auth", "console", "iam", "meeting"))
        settings.write(
            '[apps.staff]\nprofile = "huawei-iam"\nmetadata = "huawei-sp.xml"\ntoken_metadata = "iam-sp.xml"\n'
            'idp_id = "fedbridge"\ngroups = ["staff"]\n'
        )
    job.run(folder, "keys", "init")
    job.run(folder, "keys", "set", "broker", "--no-verify", stdin=fetch("/_sim/user", name="broker"))
    fetch("/_sim/agency", name="staff")
    fetch("/_sim/identity-provider", id="fedbridge", metadata=job.run(folder, "metadata", "staff"))
    return folder
