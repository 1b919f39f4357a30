"""`fedbridge serve` with its admin address, and what that address says."""

import re

from rig.agent import Agent
from rig.processes import BIN, Process, free_port, wait_until

ONE_APP = {"apps": {"staff": None}, "meeting": None, "broker": None, "saml": {"key_bits": 2048}}


class Server(Process):
    """It is stopped with the site. It has said all that it says at the start by the time that this returns.

    `files` is how many it may open, which sets its limits.
    """

    def __init__(self, site, *flags, config=None, files=None, **variables):
        port, self.admin_port = site.ports["fedbridge"], free_port()
        addresses = ["--listen", port, "--admin-listen", self.admin_port]
        command = [BIN / "fedbridge", "serve", "--config", config or site.config, *addresses, *flags]
        if files:
            command = ["sh", "-c", f'ulimit -n {files} && exec "$@"', "sh", *command]
        super().__init__(command, port, **site.variables | variables)
        site.enter_context(self)
        wait_for_start(self)

    def admin(self, path, method="GET"):
        return Agent().request(method, f"http://127.0.0.1:{self.admin_port}{path}")

    def metrics(self):
        """Each value, by its series without `fedbridge_` and without quotes, as in `grants_total{app=partner,...}`."""
        lines = re.findall(r"^fedbridge_(\S+) (\S+)$", self.admin("/metrics").text, re.MULTILINE)
        return {series.replace('"', ""): float(value) for series, value in lines}

    def warnings(self):
        return re.findall(r"^warning: (.+)$", self.output(), re.MULTILINE)

    def wait_for_runs(self, count):
        wait_until(lambda: len(self.log("rotation_run")) >= count, f"{count} runs of rotation", 120)


def wait_for_start(process):
    wait_until(lambda: re.search("^started", process.output(), re.MULTILINE), "the server's report")
