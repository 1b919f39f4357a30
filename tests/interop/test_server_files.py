"""The rest of `server/` and its guide: Prometheus's checks, the unit, the image's command, and backup and restore."""

import json
import re
import shlex
import shutil
import subprocess

import pytest
import yaml
from rig import tour
from rig.agent import Agent, form_of
from rig.paths import BIN, ROOT
from rig.processes import Process, environment, free_port
from rig.proxies import DEBIAN, shipped
from rig.server import ONE_APP, Server, wait_for_start
from rig.site import Site

GUIDE = "\n".join((ROOT / "docs/guides" / name).read_text() for name in ("server.md", "two-servers.md"))
RULES = ROOT / "server/alerts.yml"
needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is missing")


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("server")) as site:
        yield site.configure(**ONE_APP).provision()


@pytest.fixture(scope="module")
def metrics(world):
    server = Server(world, "--rotate")
    server.wait_for_runs(1)
    tour.partner(world, Agent)
    text = server.admin("/metrics").text
    server.stop()
    return text


def run(*command, **options):
    """What it printed. It must succeed."""
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def promtool(*arguments, **options):
    return run(DEBIAN / "usr/bin/promtool", *arguments, **options)


def test_promtool_finds_nothing_wrong_with_the_metrics(metrics):
    assert 'fedbridge_grants_total{app="partner",granted="assertion"} 1\n' in metrics
    assert promtool("check", "metrics", input=metrics) == ""


def test_the_manual_lists_each_metric_and_the_rules_use_no_other(metrics):
    served = set(re.findall(r"^# TYPE (\w+)", metrics, re.MULTILINE))
    assert set(re.findall(r"`(fedbridge_\w+)`", (ROOT / "docs/reference/routes.md").read_text())) == served
    assert set(re.findall(r"fedbridge_\w+", RULES.read_text())) <= served


@pytest.mark.parametrize(
    ("series", "values", "alert"),
    [
        (None, None, None),
        ("up", "0x120", "Down"),
        ("fedbridge_ready", "0x120", "NotReady"),
        ('code="not_found"', "0+1x120", None),
        ('code="huawei_timeout"', "0x115 1x5", "Failing"),
        ('store="replay"', "0+1x120", "StoreErrors"),
        ('reason="slow"', "0+1x120", None),
        ('reason="full"', "0+1x120", "Full"),
        (r"fedbridge_replay_marks\b", "900000x120", "ReplayStoreFills"),
        ("fedbridge_reload_refused", "1x120", "ReloadRefused"),
        ('code="busy"', "_x115 1x5", "Failing"),
        ("fedbridge_certificate_end", f"{29 * 86400}x120", "CertificateEnds"),
        ("fedbridge_provider_certificate_end", f"{29 * 86400}x120", "ProviderCertificateEnds"),
        ("fedbridge_rotation_last_run", f"{-2 * 86400}x120", "RotationStopped"),
        ("fedbridge_rotation_failed", "1x120", "RotationFailing"),
    ],
)
def test_each_fault_fires_its_own_rule_on_the_real_series(metrics, tmp_path, series, values, alert):
    """promtool's clock starts at 0, so the healthy last run is at 0 too."""
    lines = [("up{job='fedbridge'}", "1"), *re.findall(r"^(fedbridge_\S+) (\S+)$", metrics, re.MULTILINE)]
    inputs = []
    for name, value in lines:
        if series and re.search(rf"\b{series}", name):
            inputs.append({"series": name, "values": values})
        elif "request_duration" not in name:
            inputs.append({"series": name, "values": f"{0 if 'last_run' in name else value}x120"})
    firing = [{"labels": f'{{alertname="Fedbridge{alert}"}}', "value": 1}] if alert else []
    check = {"expr": 'group by (alertname) (ALERTS{alertstate="firing"})', "eval_time": "2h", "exp_samples": firing}
    test = {"interval": "1m", "input_series": inputs, "promql_expr_test": [check]}
    (tmp_path / "test.yml").write_text(yaml.safe_dump({"rule_files": [str(RULES)], "tests": [test]}))
    assert "SUCCESS" in promtool("test", "rules", tmp_path / "test.yml")


@needs_systemd
def test_systemd_accepts_the_unit_and_rates_it_as_hardened(tmp_path):
    unit = tmp_path / "fedbridge.service"
    unit.write_text(shipped(unit.name, {"/usr/local/bin": BIN}))
    assert unit.name not in run("systemd-analyze", "verify", unit)
    # 0 is the safest and 100 the most exposed. What is left is mostly the network.
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def unit_command():
    return shlex.split(re.search("^ExecStart=(.+)", shipped("fedbridge.service", {}), re.MULTILINE)[1]), {}


def image_command():
    steps = dict(re.findall(r"^([A-Z]+) (.+)", shipped("Dockerfile", {}), re.MULTILINE))
    command = json.loads(steps["ENTRYPOINT"]) + json.loads(steps["CMD"])
    assert steps["COPY"].split() == ["fedbridge", command[0]]
    assert f"chown -R {steps['USER']} " in GUIDE
    return command, dict([steps["ENV"].split("=")])


@pytest.mark.parametrize("source", [unit_command, image_command])
def test_the_shipped_command_signs_a_customer_in(world, source):
    port, admin = world.ports["fedbridge"], free_port()

    def moved(word):
        word = re.sub(r"^[\d.]+:(808[01])$", lambda old: f"127.0.0.1:{port if old[1] == '8080' else admin}", word)
        return word.replace("/usr/local/bin", str(BIN)).replace("/etc/fedbridge", str(world.folder))

    command, variables = source()
    with Process(
        list(map(moved, command)), port, **{name: moved(value) for name, value in variables.items()}
    ) as server:
        wait_for_start(server)
        assert Agent().get(f"http://127.0.0.1:{admin}/readyz").text == "ready\n"
        tour.partner(world, Agent)
    assert (server.child.returncode, "--rotate" in command) == (0, True)


def test_the_guides_backup_restores_into_a_new_folder(site, tmp_path_factory):
    section = GUIDE.partition("Back up and restore")[2].partition("\n## ")[0]
    back_up, restore = re.findall(r"```sh\n(.+?)```", section, re.DOTALL)
    safe = tmp_path_factory.mktemp("backup")
    server = Server(site.configure(**ONE_APP).provision(), "--rotate")
    server.wait_for_runs(1)
    metadata = Agent().get(f"{site.url}/saml/partner/metadata").text
    run("bash", "-ec", f"HOME={safe}\n" + back_up.replace("/etc/fedbridge", str(site.folder)), cwd=site.folder)
    assert (safe / "fedbridge-backup.tar.gz").stat().st_mode & 0o777 == 0o600
    server.stop()
    shutil.rmtree(site.folder)

    site.folder = safe / "restored"
    run("bash", "-ec", f"HOME={safe}\n" + restore.replace("/etc/fedbridge", str(site.folder)), cwd=safe)
    Server(site, "--rotate", config=site.folder / "fedbridge.toml")
    assert Agent().get(f"{site.url}/saml/partner/metadata").text == metadata
    # The simulator still has only the certificate that was uploaded before the backup.
    tour.partner(site, Agent)
    site.cli("check", "--offline", "--strict")


def test_a_sign_in_survives_a_restart_and_the_memory_of_it_does_not(world):
    server, agent = Server(world), Agent()
    shop = agent.visit(f"{world.url}/saml/partner/start")
    action, fields = form_of(agent.post(form_of(shop)[0], data=form_of(shop)[1] | {"user": "alice"}))
    statuses = []
    for _ in range(2):
        server.stop()
        server = Server(world)
        statuses.append([Agent().post(action, data=fields, cookies=agent.cookies).status_code for _ in range(2)])
    server.stop()
    assert statuses == [[200, 409], [200, 409]]
