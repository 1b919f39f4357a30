"""Follows the manual's rehearsal as its reader would: its own commands, in an empty folder, on free ports."""

import contextlib
import functools
import os
import re
import shutil
import signal
import subprocess
from urllib.parse import urlsplit

from rig.agent import Agent
from rig.processes import environment, free_port, is_listening, wait_until


def rehearse(programs, sources, folder):
    """`programs` is the folder that has `fedbridge`, and `sources` the one that has the manual and the examples."""
    text = (sources / "docs/guides/rehearsal.md").read_text()
    huawei, shop, trial, ours = ports = [free_port() for _ in range(4)]
    moved = dict(zip(("9000", "8000", "8765", "8080"), ports, strict=True))
    text = re.sub("|".join(moved), lambda port: str(moved[port[0]]), text)
    simulate, set_up, start_site, try_it, serve, create = re.findall(r"```sh\n(.*?)```", text, re.S)
    center, link = re.findall("<(http.+?)>", text)
    shutil.copy(sources / "examples/python/handoff.py", folder)
    variables = environment(PATH=f"{programs}:{os.environ['PATH']}", BROWSER="true")
    log, agent = folder / "output.log", Agent()

    def stop(shell):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGTERM)

    def start(script, port=None):
        with log.open("a") as output:
            options = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output, "start_new_session": True}
            shell = subprocess.Popen(["bash", "-e", "-c", script], cwd=folder, env=variables, **options)
        if port:
            servers.callback(stop, shell)
            wait_until(functools.partial(is_listening, port), f"a server on {port}", 60)
        return shell

    def finish(shell):
        assert shell.wait(120) == 0, log.read_text()

    with contextlib.ExitStack() as servers:
        finish(start(simulate, huawei))
        finish(start(set_up))
        upload = {
            "bp_id": re.search(r"--bp-id (\w+)", set_up)[1],
            "metadata": (folder / "partner-idp-metadata.xml").read_text(),
        }
        assert "ZXT" in agent.submit(agent.get(center), **upload).text
        finish(start(start_site, shop))
        trying = start(try_it, trial)
        agent.sign_in(f"http://127.0.0.1:{trial}/", "a-new-customer")
        finish(trying)
        finish(start(serve, ours))
        page = agent.sign_in(link)
        assert (page.status_code, urlsplit(page.url).port, "a-new-customer" in page.text) == (200, huawei, True)
        finish(start(f"fedbridge check --strict && fedbridge check --strict --url '{link}'"))
        finish(start(create))
        assert log.read_text().endswith("created\n")
