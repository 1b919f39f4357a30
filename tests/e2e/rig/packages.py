"""The static binaries and their zips, and a way to start one with nothing around it."""

import functools
import os
import shutil
import struct
import subprocess
import zipfile
from pathlib import Path

import pytest

from rig.contract import ROOT, ROUTES
from rig.runtime_api import Function

ZIP_LIMIT = 3_500_000


def build(*command, cwd=ROOT, **variables):
    """Runs a command that needs the caller's Rust toolchain, and returns its output."""
    if os.environ.get("FEDBRIDGE_BIN"):
        pytest.skip("it would compile, and FEDBRIDGE_BIN asks for prebuilt binaries")
    kept = {name: value for name, value in os.environ.items() if not name.startswith("FEDBRIDGE_")}
    done = subprocess.run(command, cwd=cwd, env=kept | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@functools.cache
def static_binaries():
    """The folder that `scripts/build --command` fills, or FEDBRIDGE_STATIC_BIN."""
    return Path(os.environ.get("FEDBRIDGE_STATIC_BIN") or build(ROOT / "scripts/build", "--command").strip())


def stand_ins(folder):
    """Files that are only the header of a static x86_64 program, for tests that zip and never run them."""
    folder.mkdir(exist_ok=True)
    for name in ROUTES:
        (folder / name).write_bytes(struct.pack("<16sHH44x", b"\x7fELF\x02\x01", 2, 62))
    return folder


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def unpack(path, folder):
    """Keeps each file's mode, as both clouds do and `zipfile` does not."""
    with zipfile.ZipFile(path) as archive:
        for entry in archive.infolist():
            os.chmod(archive.extract(entry, folder), entry.external_attr >> 16)
    return folder


def confined(root, *command):
    """The command line that runs a program with `root` as its whole file system."""
    if not shutil.which("unshare"):
        pytest.skip("unshare is not installed")
    prefix = ["unshare"] if os.geteuid() == 0 else ["unshare", "--map-root-user"]
    trial = subprocess.run([*prefix, "--root=/", "true"], capture_output=True, text=True)
    if trial.returncode:
        pytest.skip(f"changing the root is not permitted here: {trial.stderr.strip()}")
    return [*prefix, f"--root={root}", *command]


def start_alone(path, root, cloud, **options):
    """Runs a zip in an otherwise empty root, from the folder that its cloud uses."""
    code, variable = {
        "lambda": ("var/task", "LAMBDA_TASK_ROOT"),
        "functiongraph": ("opt/function/code", "RUNTIME_CODE_ROOT"),
    }[cloud]
    unpack(path, root / code)
    return Function(cloud, confined(root, f"/{code}/bootstrap"), **{variable: f"/{code}"} | options)
