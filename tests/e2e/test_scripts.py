"""What scripts/build refuses, and the notices that scripts/release packs. Nothing here compiles."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest
from rig.contract import ROOT

pytestmark = pytest.mark.slow

TARGET = "x86_64-unknown-linux-gnu"


def program(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def script(name, *arguments, first_on_path=None, **variables):
    if first_on_path:
        variables["PATH"] = f"{first_on_path}:{os.environ['PATH']}"
    command = [ROOT / "scripts" / name, *arguments]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("library", "message"),
    [("whole", "cargo was reached"), ("without DNS", "2.34"), ("absent", "libc6-dev")],
)
def test_a_build_needs_a_c_library_that_resolves_names(tmp_path, library, message):
    libc = tmp_path / "libc.a"
    if library != "absent":
        libc.write_bytes(
            Path(subprocess.check_output(["cc", "-print-file-name=libc.a"], text=True).strip()).read_bytes()
        )
    if library == "without DNS":
        members = subprocess.check_output(["ar", "t", libc], text=True).split()
        subprocess.run(["ar", "d", libc, *(name for name in members if re.match("dns-|nss_", name))], check=True)
    program(tmp_path / "cargo", "echo cargo was reached >&2; exit 1")
    linker = program(tmp_path / "linker", f"echo '{libc}'")
    done = script("build", first_on_path=tmp_path, CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_LINKER=linker)
    assert done.returncode != 0
    assert message in done.stderr


@pytest.fixture(scope="module")
def notices(tmp_path_factory):
    folder = tmp_path_factory.mktemp("licenses")
    done = script("notices", folder, "x86_64")
    assert done.returncode == 0, done.stderr
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_each_crate_that_cargo_links_has_a_notice(notices):
    crates = [ROOT / "cli", *(ROOT / "functions").iterdir()]
    names = [re.search(r'^name = "(.+)"', (crate / "Cargo.toml").read_text(), re.M)[1] for crate in crates]
    command = ["cargo", "tree", "--locked", "--edges=normal", "--prefix=none", f"--target={TARGET}"]
    tree = subprocess.check_output([*command, *(f"--package={name}" for name in names)], cwd=ROOT, text=True)
    linked = {f"{name} {version}" for name, version in re.findall(r"^(?!fedbridge)(\S+) v(\S+)", tree, re.M)}
    listed = set(re.findall(r"^={80}\n(.+)\nLicence: ", notices["crates.txt"], re.M))
    assert len(linked) > 100
    assert linked <= listed


def test_the_notices_hold_the_texts_and_no_path_of_the_builder(notices):
    # ring keeps this one in a folder of borrowed code.
    assert "--- third_party/fiat/LICENSE ---" in notices["crates.txt"]
    assert "Permission is hereby granted" in notices["crates.txt"]
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in notices["glibc.txt"]
    assert re.search(r"Its source is the package glibc.2\.\d+", notices["glibc.txt"])
    assert "Rust Standard Library" in notices["rust.html"]
    assert not [name for name, text in notices.items() if str(ROOT) in text or "/.cargo/" in text]


@pytest.mark.parametrize(
    ("licence", "has_file", "passes"),
    [
        ("MIT", True, True),
        ("MIT", False, False),
        ("MIT OR Apache-2.0", False, True),
        ("MIT AND Apache-2.0", False, False),
    ],
)
def test_a_crate_whose_notice_is_unknown_stops_the_release(tmp_path, licence, has_file, passes):
    (tmp_path / "crate").mkdir()
    if has_file:
        (tmp_path / "crate/LICENSE").write_text("Copyright the holder")
    crate = {
        "id": "crate",
        "name": "crate",
        "version": "1.0.0",
        "authors": [],
        "license": licence,
        "license_file": None,
    }
    metadata = {
        "workspace_members": ["cli"],
        "packages": [
            {"id": "cli", "manifest_path": str(ROOT / "cli/Cargo.toml")},
            crate | {"manifest_path": str(tmp_path / "crate/Cargo.toml")},
        ],
        "resolve": {
            "nodes": [
                {"id": "cli", "deps": [{"pkg": "crate", "dep_kinds": [{"kind": None}]}]},
                {"id": "crate", "deps": []},
            ]
        },
    }
    program(tmp_path / "cargo", f"echo '{json.dumps(metadata)}'")
    done = script("notices", tmp_path / "out", "x86_64", first_on_path=tmp_path)
    assert (done.returncode == 0, "crate 1.0.0" in done.stderr) == (passes, not passes)
