"""The image, built by `server/build-image`, read by skopeo and unpacked by umoci."""

import json
import shutil
import subprocess

from rig import packages
from rig.paths import ROOT
from rig.processes import Process, environment, free_port
from rig.server import wait_for_start


def _run(*command):
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Image:
    def __init__(self, folder):
        self.archive = folder / "image.tar"
        _run(ROOT / "server/build-image", packages.static_binaries() / "fedbridge", self.archive)
        self.config = json.loads(_run("skopeo", "inspect", "--config", f"oci-archive:{self.archive}"))["config"]
        _run("skopeo", "copy", f"oci-archive:{self.archive}", f"oci:{folder}/layout:it")
        _run("umoci", "unpack", "--image", f"{folder}/layout:it", folder / "bundle")
        self.root = folder / "bundle/rootfs"

    def start(self, root, files, port, arguments=None, **variables):
        """Runs a copy with these `files` as its own user, who can write none of it. Its ports move to loopback."""
        shutil.copytree(self.root, root, dirs_exist_ok=True)
        root.chmod(0o755)
        for path, text in files.items():
            (file := root / path.lstrip("/")).parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text)
        admin, (user, group) = free_port(), self.config["User"].split(":")
        words = [*self.config["Entrypoint"], *(arguments or self.config["Cmd"])]
        words = [word.replace("0.0.0.0:8080", str(port)).replace("0.0.0.0:8081", str(admin)) for word in words]
        own = dict(entry.split("=", 1) for entry in self.config["Env"] if not entry.startswith("PATH="))
        process = Process(
            packages.confined(root, f"--setuid={user}", f"--setgid={group}", *words), port, **own | variables
        )
        process.admin_url = f"http://127.0.0.1:{admin}"
        wait_for_start(process)
        return process
