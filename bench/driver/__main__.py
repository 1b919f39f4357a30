"""Measures everything, and prints the table. scripts/bench builds the programs first."""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from . import chart, cloud, cold, footprint, table, warm
from .checks import require
from .contender import Program
from .fixtures import METADATA_BYTES, Job

ROOT = Path(__file__).resolve().parents[2]
TOOLS = ROOT / ".tools" / "bench"
PAGE, CHART = ROOT / "docs" / "performance.md", ROOT / "docs" / "images" / "performance.svg"
START, END = "<!-- scripts/bench --write replaces from here -->", "<!-- to here -->"
GROUPS = {"20 groups": 20, "200 groups": 200}
CPU_INFO = Path("/proc/cpuinfo").read_text()


def progress(step: str) -> None:
    print(f"Measuring {step}", file=sys.stderr)


def peers(folder: Path) -> dict[str, Program]:
    sources, lasso = ROOT / "bench" / "peers", TOOLS / "lasso" / "usr" / "lib" / "python3" / "dist-packages"
    packages = TOOLS / "samlify" / "node_modules"
    return {
        "samael": Program([TOOLS / "samael" / "release" / "samael-peer", folder]),
        # Debian builds the binding for its own Python.
        "Lasso": Program(["/usr/bin/python3", sources / "lasso" / "peer.py", folder], {"PYTHONPATH": str(lasso)}),
        "samlify": Program(["node", sources / "samlify" / "peer.cjs", folder], {"NODE_PATH": str(packages)}),
    }


def measure(job: Job) -> table.Results:
    default, aws_lc = TOOLS / "default", TOOLS / "aws-lc"
    program = default / "fedbridge-bench"
    larger = {
        "100 apps": job.variant("100-apps", apps=100),
        "large metadata": job.variant("large-metadata", metadata_bytes=10 * METADATA_BYTES),
    }
    grouped = {name: job.variant(f"{count}-groups", groups=count) for name, count in GROUPS.items()}
    code = cold.unpack(job, default)

    progress("warm sign-ins")
    folders = {"fedbridge": job.folder} | larger | grouped
    programs = {name: Program([program, "sign-in", folder]) for name, folder in folders.items()}
    programs["aws-lc"] = Program([aws_lc / "fedbridge-bench", "sign-in", job.folder])
    sign_ins, sizes = warm.sign_ins(job, programs | peers(job.folder), GROUPS)

    progress("Meeting signatures, and the loading of settings")
    meeting = warm.meeting(job, program)
    loading = warm.loading(program, {"usual": job.folder, "10 apps": job.variant("10-apps", apps=10)} | larger)

    progress("starts")
    files = cloud.LOCAL_STORES | {"FEDBRIDGE_SECRETS__DIR": str(job.folder / "secrets")}
    with cloud.aws_stores(job.folder, []) as stores:
        deployments = {
            "fedbridge": cold.Deployment(code, job.folder, files),
            "aws-lc": cold.Deployment(cold.with_binaries(code, aws_lc), job.folder, files),
            "stores": cold.Deployment(code, job.folder, stores),
        }
        for name, folder in larger.items():
            variables = files | {"FEDBRIDGE_CONFIG": str(folder / "fedbridge.toml")}
            deployments[name] = cold.Deployment(code, folder, variables)
        starts = cold.starts(job, deployments, peers(job.folder))

    progress("outside calls and memory")
    calls = footprint.outside_calls(job, code)
    peaks = footprint.peak_memory(job, code, TOOLS / "commands" / "fedbridge-simulator")
    return table.Results(sign_ins, sizes, meeting, loading, starts, calls, peaks, "avx512ifma" in CPU_INFO)


def conditions(load: float, has_ifma: bool) -> str:
    def version(*command: str) -> str:
        return str(re.findall(r"\d+\.\d+\.\d+", subprocess.check_output(command, text=True))[0])

    model, family = (re.findall(rf"{field}\s*: (.*)", CPU_INFO)[0] for field in ("model name", "cpu family"))
    return (
        f"Measured on {datetime.now(UTC):%F}: {os.cpu_count()} CPUs, {model} (family {family}, "
        f"{'with' if has_ifma else 'without'} AVX-512 IFMA), {platform.freedesktop_os_release()['PRETTY_NAME']},\n"
        f"Rust {version('rustc', '--version')}, Node.js {version('node', '--version')}, "
        f"OpenSSL {version('openssl', 'version')} and xmlsec {version('xmlsec1', '--version')}. "
        f"The load average before the run was {load:.1f}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench")
    parser.add_argument("--write", action="store_true")
    wants_page, load = parser.parse_args().write, os.getloadavg()[0]
    with tempfile.TemporaryDirectory(dir=TOOLS) as folder:
        results = measure(Job(Path(folder), TOOLS / "commands" / "fedbridge"))
    text = f"{table.markdown(results)}\n\n{conditions(load, results.has_ifma)}"
    print(text)
    if wants_page:
        before, start, rest = PAGE.read_text().partition(START)
        _, end, after = rest.partition(END)
        require(start and end, f"{PAGE} has lost its markers")
        PAGE.write_text(f"{before}{START}\n\n{text}\n\n{END}{after}")
        CHART.write_text(chart.svg(results))


main()
