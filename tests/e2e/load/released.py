"""A site that the last release's own command sets up, and that can change to today's programs and back."""

import os
import subprocess
from pathlib import Path

from rig.processes import BIN, environment
from rig.site import Site

_FOLDER = os.environ.get("FEDBRIDGE_RELEASE_BIN")
# The programs of the last release in release/releases.txt. Nothing stands in for them.
RELEASE_BIN = Path(_FOLDER).resolve() if _FOLDER else None


class ReleasedSite(Site):
    def __init__(self, folder):
        assert RELEASE_BIN, "FEDBRIDGE_RELEASE_BIN is not set"
        assert BIN.resolve() != RELEASE_BIN, "FEDBRIDGE_RELEASE_BIN names today's programs, and not the last release's"
        super().__init__(folder)
        self.programs = RELEASE_BIN

    def cli(self, *arguments, stdin=""):
        command, variables = [self.programs / "fedbridge", *arguments], environment(**self.variables)
        done = subprocess.run(
            command, input=stdin, cwd=self.folder, env=variables, capture_output=True, text=True, timeout=120
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done
