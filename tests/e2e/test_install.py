"""The two ways to get fedbridge, each used outside the checkout."""

import hashlib
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

import pytest
from rig import packages, wiki
from rig.contract import ROOT, ROUTES
from rig.processes import BIN, environment
from rig.rehearsal import rehearse
from rig.template import Stack

pytestmark = pytest.mark.slow

INIT = ["init", "--yes", "--cloud=aws", "--profile=generic", "--groups=staff", "--login-url=https://shop.example/sso"]


def run(program, *arguments, cwd):
    """With an empty PATH, so with no Rust."""
    done = subprocess.run([program, *arguments], cwd=cwd, env=environment(PATH=""), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_demo_passes(program, folder):
    lines = run(program, "demo", "--check", cwd=folder).splitlines()
    assert len(lines) >= 5
    assert all(line.startswith("passed") for line in lines)


@pytest.fixture(scope="module")
def checkout():
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")


@pytest.fixture(scope="module")
def unpacked(checkout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    digest, path = packages.build(ROOT / "scripts/release", cwd=folder).split()
    assert hashlib.sha256((folder / path).read_bytes()).hexdigest() == digest
    with tarfile.open(folder / path) as archive:
        assert {(entry.uid, entry.mode) for entry in archive} == {(0, 0o644), (0, 0o755)}
    subprocess.run(["tar", "-xf", path], cwd=folder, check=True)
    return folder / Path(path).name.removesuffix(".tar.gz")


def test_cargo_installs_the_last_commit(checkout, tmp_path):
    # Compiled dependencies are borrowed, to save minutes. Our own crates are left behind, since cargo would take them
    # for those of the commit and compile nothing.
    ours = shutil.ignore_patterns("*fedbridge*", *(f"{name.replace('-', '_')}-*" for name in ROUTES))
    command = ["cargo", "install", "--locked", "--debug", "--git", ROOT.as_uri(), "--root", tmp_path, "fedbridge-cli"]
    with tempfile.TemporaryDirectory() as target:
        for part in (".fingerprint", "build", "deps"):
            if (BIN / part).exists():
                shutil.copytree(BIN / part, Path(target, "debug", part), ignore=ours)
        packages.build(*command, cwd=tmp_path, CARGO_TARGET_DIR=target, CARGO_INCREMENTAL="0")
        assert list(Path(target).glob("debug/deps/libfedbridge_shared-*.rlib"))
    assert [path.name for path in (tmp_path / "bin").iterdir()] == ["fedbridge"]
    assert_demo_passes(tmp_path / "bin/fedbridge", tmp_path)
    rehearse(tmp_path / "bin", ROOT, tmp_path)


def test_the_archive_has_what_a_deployment_needs(unpacked):
    wanted = [
        "README.md",
        "LICENSE",
        "template.yaml",
        "terraform/functions.tf",
        "docs/guides/aws.md",
        "examples/README.md",
    ]
    for name in wanted:
        assert (unpacked / name).read_bytes() == (ROOT / name).read_bytes()
    assert {path.name for path in (unpacked / "functions/x86_64").iterdir()} == ROUTES.keys()
    version = (unpacked / "VERSION").read_text()
    assert version == run(unpacked / "fedbridge", "--version", cwd=unpacked)
    assert packages.build("git", "rev-parse", "--short=12", "HEAD").strip() in version


def test_the_archive_has_the_notices_of_what_is_linked(unpacked):
    assert {path.name for path in (unpacked / "licenses").iterdir()} == {"crates.txt", "glibc.txt", "rust.html"}


def test_the_archives_demo_passes(unpacked, tmp_path):
    assert_demo_passes(unpacked / "fedbridge", tmp_path)


def test_the_archives_rehearsal_ends_in_the_console(unpacked, tmp_path):
    rehearse(unpacked, unpacked, tmp_path)


def test_the_archive_and_the_clone_package_the_same_zips(unpacked, tmp_path):
    (tmp_path / "sp.xml").write_text(wiki.metadata())
    # As when the command is linked into a folder on the PATH.
    (tmp_path / "link").symlink_to(unpacked / "fedbridge")
    run(tmp_path / "link", *INIT, "--metadata=sp.xml", cwd=tmp_path)
    run(tmp_path / "link", "package", cwd=tmp_path)
    assert all((tmp_path / function.zip).is_file() for function in Stack().functions.values())

    packages.build(ROOT / "scripts/package", "--out", "from clone", "--config", "fedbridge.toml", cwd=tmp_path)
    for name in ROUTES:
        ours, theirs = (tmp_path / folder / f"{name}.zip" for folder in ("from clone", "dist"))
        assert hashlib.sha256(ours.read_bytes()).digest() == hashlib.sha256(theirs.read_bytes()).digest()
