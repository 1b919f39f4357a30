"""Each zip at work in an empty root, with no shared library, under both clouds' runtime APIs."""

import json
import shutil
import subprocess

import pytest
from rig import packages, tour, wiki
from rig.agent import Agent
from rig.contract import ROUTES
from rig.gateway import open_gateway
from rig.site import Site
from rig.tls import Authority, certificate, certificate_pem, key_pem, tls_proxy

pytestmark = pytest.mark.slow

PROJECT = "fedcba9876543210fedcba9876543210"


def on_lambda(site, request):
    """Secrets Manager is reached as on AWS: by name, over TLS."""
    moto, authority = request.getfixturevalue("moto"), Authority(site.folder)
    endpoint = f"https://localhost:{site.enter_context(tls_proxy(authority, moto.port))}"
    settings = {
        "secrets": {"store": "aws", "prefix": "alone", "endpoint": endpoint},
        "replay": moto.replay_table("alone") | {"endpoint": endpoint},
        "network": {"ca_file": str(authority.ca_file)},
    }
    return settings, {}


def on_functiongraph(site, request):
    operator, agency = site.huawei("user", name="operator"), site.huawei("function-credentials")
    site.variables |= {"HUAWEICLOUD_SDK_AK": operator["access"], "HUAWEICLOUD_SDK_SK": operator["secret"]}
    settings = {
        "secrets": {"store": "csms", "region": "cn-north-4", "project_id": PROJECT, "endpoint": site.api_url},
        "replay": {"store": "redis", "url": request.getfixturevalue("redis").url},
    }
    headers = {"access-key": agency["access"], "secret-key": agency["secret"], "token": agency["securitytoken"]}
    return settings, {f"x-cff-security-{name}": value for name, value in headers.items()}


CLOUDS = {
    "lambda": (on_lambda, "http-v2", {"source": "aws.events", "detail-type": "Scheduled Event"}),
    "functiongraph": (on_functiongraph, "apig", {"version": "v1.0", "trigger_type": "TIMER"}),
}


@pytest.fixture(scope="module", params=CLOUDS)
def world(request, tmp_path_factory):
    cloud, binaries = request.param, packages.static_binaries()
    prepare, shape, timer = CLOUDS[cloud]
    with Site(tmp_path_factory.mktemp(cloud)) as site:
        settings, headers = prepare(site, request)
        (site.folder / "wiki-sp.xml").write_text(wiki.metadata())
        site.configure(**tour.SETTINGS, **settings)
        # Its certificate ends soon, which gives rotation something to do.
        key = wiki.rsa_key("partner")
        site.cli("keys", "import", "partner", stdin=key_pem(key) + certificate_pem(certificate(key, "Old", days=30)))
        site.provision().cli("package", "--bin-dir", binaries)

        functions = {}
        for name in ROUTES:
            root = site.folder / "roots" / name
            if cloud == "lambda":
                (root / "etc").mkdir(parents=True)
                (root / "etc/hosts").write_text("127.0.0.1 localhost\n")
                (root / "etc/nsswitch.conf").write_text("hosts: files\n")
            function = packages.start_alone(site.folder / f"dist/{name}.zip", root, cloud, headers=headers, timeout=120)
            functions[name] = site.enter_context(function)
        open_gateway(site, shape, functions)
        yield site, lambda: functions["rotate"].invoke(timer)


@pytest.mark.parametrize("flow", tour.FLOWS)
def test_a_flow_completes(world, flow):
    flow(world[0], Agent)


def test_each_zip_is_within_its_budget(world):
    sizes = {name: (world[0].folder / f"dist/{name}.zip").stat().st_size for name in ROUTES}
    assert max(sizes.values()) <= 3_500_000, sizes


def test_the_timer_makes_the_next_signing_key(world):
    site, fire_timer = world
    steps = [(step["secret"], step["outcome"]) for step in fire_timer()["steps"]]
    assert steps == [("saml-partner", "done"), ("saml-partner", "action_needed")]
    status = {secret["name"]: secret for secret in json.loads(site.cli("keys", "status", "--json").stdout)["secrets"]}
    assert [key["state"] for key in status["saml-partner"]["keys"]] == ["current", "next"]


def test_a_program_that_needs_libraries_cannot_start_in_such_a_root(tmp_path):
    shutil.copy(shutil.which("true"), tmp_path)
    assert subprocess.run(packages.confined("/", tmp_path / "true")).returncode == 0
    assert subprocess.run(packages.confined(tmp_path, "/true"), capture_output=True).returncode == 127
