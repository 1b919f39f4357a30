"""Measures everything, and prints the table. scripts/bench builds the programs first."""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

from . import chart, cloud, cold, footprint, keycloak, rows, server, steady, table, terminal, wait_table, warm
from .checks import require
from .contender import Program
from .fixtures import METADATA_BYTES, Job
from .stores import KEEP_SECONDS, Authority, Stores
from .wait_table import Samples
from .waits import IDLE_SECONDS, PLATFORMS, Case, Waits

ROOT = Path(__file__).resolve().parents[2]
TOOLS = ROOT / ".tools" / "bench"
PAGE, CHART = ROOT / "docs" / "internals" / "performance.md", ROOT / "docs" / "images" / "performance.svg"
START, END = "<!-- scripts/bench --write replaces from here -->", "<!-- to here -->"
OTHER = "the other build"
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


def compare(job: Job, binaries: Mapping[str, Path], code: Mapping[str, Path], near: Stores) -> table.Results:
    """`binaries` and `code` hold each build's programs and unpacked zips."""
    program = binaries["fedbridge"] / "fedbridge-bench"
    larger = {
        "100 apps": job.variant("100-apps", apps=100),
        "large metadata": job.variant("large-metadata", metadata_bytes=10 * METADATA_BYTES),
    }
    grouped = {name: job.variant(f"{count}-groups", groups=count) for name, count in GROUPS.items()}

    progress("warm sign-ins")
    programs = {name: Program([path / "fedbridge-bench", "sign-in", job.folder]) for name, path in binaries.items()}
    programs |= {name: Program([program, "sign-in", folder]) for name, folder in (larger | grouped).items()}
    sign_ins, sizes = warm.sign_ins(job, programs | peers(job.folder), GROUPS)

    progress("Meeting signatures, and the loading of settings")
    meeting = warm.meeting(job, program)
    loading = warm.loading(program, {"usual": job.folder, "10 apps": job.variant("10-apps", apps=10)} | larger)

    progress("starts")
    files = cloud.LOCAL_STORES | {"FEDBRIDGE_SECRETS__DIR": str(job.folder / "secrets")}
    many = {"FEDBRIDGE_CONFIG": str(larger["100 apps"] / "fedbridge.toml")}
    deployments = {}
    for build, zips in code.items():
        stores = near.variables["DynamoDB"]
        for name, variables in (("", files), (", stores", stores), (", stores, 100 apps", stores | many)):
            deployments[build + name] = cold.Deployment(zips, job.folder, variables)
    starts = cold.starts(job, deployments, peers(job.folder))

    progress("memory")
    peaks = footprint.peak_memory(job, code["fedbridge"], TOOLS / "commands" / "fedbridge-simulator", near.authority)
    zip_bytes = {path.stem: path.stat().st_size for path in (job.root / "dist").glob("*.zip")}
    return table.Results(sign_ins, sizes, meeting, loading, starts, zip_bytes, peaks, "avx512ifma" in CPU_INFO)


def measure_command(job: Job) -> tuple[steady.Figures, list[rows.Row]]:
    progress("the server, Keycloak and `exec`")
    command = TOOLS / "released" / "fedbridge"
    ours = server.measure(job, command, TOOLS / "released" / "fedbridge-bench")
    theirs = keycloak.measure(job, ROOT / ".tools" / "interop" / "keycloak")
    return theirs, [
        *server.rows(ours, theirs),
        terminal.measure(job, command, TOOLS / "commands" / "fedbridge-simulator"),
    ]


def measure(
    job: Job, binaries: Mapping[str, Path], idle: int
) -> tuple[table.Results, Samples, steady.Figures, list[rows.Row]]:
    own = cold.unpack(job, binaries["fedbridge"])
    code = {
        name: own if name == "fedbridge" else cold.with_binaries(own, name, path) for name, path in binaries.items()
    }
    distances = (wait_table.NEAR_MS, wait_table.FAR_MS)
    # An older build may not know OBS.
    kinds = [("fedbridge", store) for store in PLATFORMS]
    kinds += [(OTHER, store) for store in ("DynamoDB", "Redis") if OTHER in code]
    cases = [Case(*kind, distance) for distance in distances for kind in kinds]
    authority = Authority(job.root)
    with ExitStack() as stack:
        stores = {ms: stack.enter_context(Stores(job.folder, authority, ms / 1000)) for ms in distances}
        waits = stack.enter_context(Waits(job, code, stores, cases))
        progress("cold and warm sign-ins, while other functions lie idle")
        waits.freeze(idle)
        waits.cold_and_warm()
        results = compare(job, binaries, code, stores[wait_table.NEAR_MS])
        theirs, of_command = measure_command(job)
        progress(f"idle sign-ins, once {idle} seconds have passed")
        waits.thaw()
    return results, waits.samples, theirs, of_command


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
    parser.add_argument("--aws-lc", action="store_true")
    parser.add_argument("--server", action="store_true")
    parser.add_argument("--beside", type=Path)
    parser.add_argument("--idle", type=int, default=IDLE_SECONDS)
    options, load = parser.parse_args(), os.getloadavg()[0]
    require(not options.write or (options.idle == IDLE_SECONDS and not options.server), "--write needs the whole run")
    require(options.idle > KEEP_SECONDS, f"--idle must be over {KEEP_SECONDS}, or connections would still be open")
    binaries = {"fedbridge": TOOLS / "default"}
    if options.aws_lc:
        binaries["aws-lc"] = TOOLS / "aws-lc"
    if options.beside:
        binaries[OTHER] = options.beside.resolve()
    with tempfile.TemporaryDirectory(dir=TOOLS) as folder:
        job = Job(Path(folder), TOOLS / "commands" / "fedbridge")
        if options.server:
            print(rows.markdown(measure_command(job)[1]))
            return
        results, samples, theirs, of_command = measure(job, binaries, options.idle)
    peak = results.peaks["saml-login"] + results.peaks["acs-post"]
    judged = [*wait_table.rows(samples, "fedbridge"), *wait_table.beside_keycloak(samples, "fedbridge", peak, theirs)]
    judged = [*of_command, *judged, *table.rows(results)]
    waited, machine = wait_table.markdown(samples, "fedbridge"), conditions(load, results.has_ifma)
    text = "\n\n".join([waited, rows.facts(judged), machine])
    print(
        "\n\n".join([waited, rows.markdown(judged), machine]),
        "\n\nZips:",
        ", ".join(f"{name} {size:,}" for name, size in sorted(results.zip_bytes.items())),
    )
    if options.beside:
        other = rows.markdown([*wait_table.rows(samples, OTHER), *table.ratios(results, OTHER)])
        print(f"\nThe build in {options.beside}:", wait_table.markdown(samples, OTHER), other, sep="\n\n")
    if options.write:
        before, start, rest = PAGE.read_text().partition(START)
        _, end, after = rest.partition(END)
        require(start and end, f"{PAGE} has lost its markers")
        PAGE.write_text(f"{before}{START}\n\n{text}\n\n{END}{after}")
        CHART.write_text(chart.svg(results))


main()
