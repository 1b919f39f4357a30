"""What `fedbridge exec` adds to a command, with saved keys in files. The deployment is stopped before the timing."""

import html
import json
import re
import shutil
import subprocess
import time
from contextlib import closing
from http.client import HTTPConnection, HTTPResponse
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

from . import checks
from .contender import Process, Program
from .fixtures import ENVIRONMENT, SITE, Job
from .rounds import Rounds, rotated
from .rows import Row, duration
from .server import Server, free_port

ROUNDS = 20
RUNS = 20
ACCOUNTS = 40


def _open(url: str, body: str | None = None, **headers: str) -> tuple[HTTPResponse, str]:
    parts = urlsplit(url)
    with closing(HTTPConnection(parts.netloc, timeout=30)) as connection:
        connection.request("GET" if body is None else "POST", f"{parts.path}?{parts.query}", body, headers)
        response = connection.getresponse()
        return response, response.read().decode()


def _be_the_browser(job: Job, link: str) -> None:
    to_site, _ = _open(link)
    asked, cookie = (
        dict(parse_qsl(urlsplit(to_site.headers["location"]).query)),
        to_site.headers["set-cookie"].partition(";")[0],
    )
    token = job.token(job.folder, aud=asked["return_to"], nonce=asked["nonce"])
    _, page = _open(asked["return_to"], urlencode({"state": asked["state"], "token": token}), cookie=cookie)
    state = html.unescape(re.findall(r'name="state" value="([^"]*)"', page)[0])
    to_terminal, _ = _open(asked["return_to"], urlencode({"state": state}), cookie=cookie)
    _open(to_terminal.headers["location"])


def measure(job: Job, command: Path, simulator: Path) -> Row:
    (folder := job.root / "terminal").mkdir()
    port, huawei = free_port(), f"127.0.0.1:{free_port()}"
    accounts = "".join(f'[broker.accounts.a{number}]\naccount_id = "{number:032}"\n' for number in range(ACCOUNTS))
    (folder / "fedbridge.toml").write_text(
        f'public_url = "http://127.0.0.1:{port}"\n[login]\nurl = "{SITE}/sso"\nissuer = "{SITE}"\n'
        f'[huawei]\niam_url = "http://{huawei}"\naccount_id = "0123456789abcdef0123456789abcdef"\n'
        f"[broker]\nagencies = {{}}\ncredentials = true\nterminal_seconds = 28800\n{accounts}"
        '[access.all]\ngroups = ["staff"]\nagencies = ["ops"]\naccounts = ["*", "tag:own"]\n'
    )
    alone, variables = [str(shutil.which("true"))], ENVIRONMENT | {"HOME": str(folder)}
    commands = {"alone": alone, "exec": [str(command), "exec", "ops", "--", *alone]}
    with Process(Program([simulator, "huawei", "--listen", huawei])) as iam:
        iam.read_line()
        _open(f"http://{huawei}/_sim/agency", '{"name": "ops"}')
        _, key = _open(f"http://{huawei}/_sim/user", json.dumps({"name": "broker"}))
        job.run(folder, "keys", "init")
        job.run(folder, "keys", "set", "handoff", stdin=job.handoff)
        job.run(folder, "keys", "set", "broker", stdin=key)
        login = Program([command, "login", f"http://127.0.0.1:{port}", "--no-browser"], variables)
        with Server(command, folder, port), Process(login, errors=subprocess.STDOUT) as terminal:
            terminal.read_line()
            _be_the_browser(job, terminal.read_line().decode().strip())
            checks.require(terminal.child.wait() == 0, "the login failed")
            subprocess.run(commands["exec"], env=variables, check=True)

    def once(name: str) -> float:
        began = time.perf_counter()
        subprocess.run(commands[name], env=variables, check=True)
        return (time.perf_counter() - began) * 1e6

    rounds = Rounds()
    for turn in range(ROUNDS):
        for name in rotated(list(commands), turn):
            rounds.add(name, [once(name) for _ in range(RUNS)])
    under, bare = rounds.best("exec"), rounds.best("alone")
    result = f"{duration(under)} \N{MINUS SIGN} {duration(bare)} = {duration(under - bare)}"
    return Row("`true` under `fedbridge exec`, less `true` alone", "at most 10 ms", result, under - bare <= 10_000)
