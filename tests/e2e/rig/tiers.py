"""The pytest plugin that keeps the quick tier free of system programs, and CI free of skips."""

import contextlib
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

from rig.paths import BIN, ROOT

# What a machine has if it could clone this repository and install Rust.
BASIC_PROGRAMS = "bash cat chmod curl echo env false git head ls mkdir mv rm setsid sh sleep tee true"
NO_CORPUS = "FEDBRIDGE_CORPUS is not set"
# What a checkout cannot hold: other projects' sample files, and the last release's programs.
MAY_BE_ABSENT = (NO_CORPUS, "FEDBRIDGE_RELEASE_BIN is not set")
PYTHON_BIN = Path(sys.executable).parent


class QuickTier:
    """While a test without the `slow` marker runs, PATH holds only Python's programs and the basic ones.

    That binds shells and the product too. The audit hook also stops a test that names a program by its full path.
    """

    def __init__(self, config):
        self._is_on = False
        self._basics = Path(tempfile.mkdtemp(prefix="basic-programs-"))
        config.add_cleanup(lambda: shutil.rmtree(self._basics))
        for name in BASIC_PROGRAMS.split():
            if found := shutil.which(name):
                (self._basics / name).symlink_to(found)
        sys.addaudithook(self._audit)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        is_quick = item.path.is_relative_to(ROOT / "tests/e2e") and not item.get_closest_marker("slow")
        with self._confined() if is_quick else contextlib.nullcontext():
            return (yield)

    @contextlib.contextmanager
    def _confined(self):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PATH", f"{PYTHON_BIN}:{self._basics}")
            patch.setattr(self, "_is_on", True)
            yield

    def _audit(self, event, arguments):
        if event == "subprocess.Popen" and self._is_on and not self._allows(program := Path(os.fsdecode(arguments[0]))):
            pytest.fail(f"a quick test may not start {program}; mark it `slow`")

    def _allows(self, program):
        own_folders = (BIN, PYTHON_BIN, tempfile.gettempdir())
        return (self._basics / program.name).exists() or any(map(program.is_relative_to, own_folders))


class NoSkips:
    """A skip is a failure, unless it is for want of something that a checkout cannot hold."""

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self):
        return self._judged((yield))

    @pytest.hookimpl(wrapper=True)
    def pytest_make_collect_report(self):
        return self._judged((yield))

    def _judged(self, report):
        if report.skipped and not any(reason in str(report.longrepr) for reason in MAY_BE_ABSENT):
            report.outcome, report.longrepr = "failed", f"FEDBRIDGE_NO_SKIPS is set: {report.longrepr}"
        return report


def pytest_configure(config):
    config.pluginmanager.register(QuickTier(config))
    if os.environ.get("FEDBRIDGE_NO_SKIPS"):
        config.pluginmanager.register(NoSkips())
