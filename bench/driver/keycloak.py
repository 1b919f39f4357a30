"""Keycloak doing the same job, for users who are signed in to it already. It runs with its own Java options."""

import json
import secrets
import subprocess
import time
from contextlib import closing, suppress
from html import unescape
from http.client import HTTPConnection
from pathlib import Path
from re import findall
from urllib.parse import urlencode, urlsplit

from . import checks, steady
from .contender import Process, Program
from .fixtures import ACS, ATTRIBUTES, SP, Job
from .server import free_port

STARTS = 3
START_SECONDS = 300
FORM = "application/x-www-form-urlencoded"


class _Server(Process):
    """Java is a child of the start script, which passes on only a signal that it can catch."""

    def pid(self) -> int:
        return int(subprocess.check_output(["pgrep", "--parent", str(self.child.pid)]))

    def __exit__(self, *_: object) -> None:
        self.child.terminate()
        self.child.communicate()


class _Browser:
    def __init__(self, port: int) -> None:
        self.connection = HTTPConnection("127.0.0.1", port, timeout=START_SECONDS)
        self.cookies: dict[str, str] = {}

    def open(self, url: str, body: str | None = None, kind: str = FORM, **headers: str) -> str:
        headers |= {"content-type": kind, "cookie": "; ".join(map("=".join, self.cookies.items()))}
        target = urlsplit(url)._replace(scheme="", netloc="").geturl()
        self.connection.request("POST" if body else "GET", target, body, headers)
        response = self.connection.getresponse()
        text = response.read().decode()
        for cookie in response.headers.get_all("set-cookie", []):
            name, _, value = cookie.partition(";")[0].partition("=")
            self.cookies[name] = value
        if response.status == 302:
            return self.open(response.headers["location"])
        if response.status == 503:
            raise ConnectionError
        checks.require(response.status < 300, f"Keycloak answered {response.status}: {text}")
        return text

    def open_when_up(self, url: str, server: Process) -> str:
        end = time.monotonic() + START_SECONDS
        while time.monotonic() < end and server.child.poll() is None:
            with suppress(ConnectionError):
                return self.open(url)
            self.connection.close()
            time.sleep(0.05)
        raise SystemExit("scripts/bench: Keycloak did not start")


def measure(job: Job, home: Path) -> steady.Figures:
    port = free_port()
    url, password = f"http://127.0.0.1:{port}", secrets.token_hex()
    login = f"{url}/realms/bench/protocol/saml"
    command = [str(home / "bin" / "kc.sh"), "start", "--optimized", "--cache=local", f"--hostname={url}"]
    command += ["--http-enabled=true", "--http-host=127.0.0.1", f"--http-port={port}"]
    command += [f"--db-url=jdbc:h2:file:{job.root}/keycloak;NON_KEYWORDS=VALUE;WRITE_DELAY=0"]
    program = Program(command, {"KC_BOOTSTRAP_ADMIN_USERNAME": "admin", "KC_BOOTSTRAP_ADMIN_PASSWORD": password})
    browser = _Browser(port)

    def start(program: Program) -> Process:
        browser.connection.close()
        return _Server(program, subprocess.DEVNULL)

    with closing(browser.connection):
        # The first start makes the database, and is not timed.
        with start(program) as server:
            browser.open_when_up("/realms/master", server)
            _add_realm(job, browser, password)
            users = [_Browser(port) for _ in range(steady.USERS)]
            for user in (*users, browser):
                [action] = findall(r'action="([^"]*)"', user.open(f"{login}?{job.request(login)}"))
                user.open(unescape(action), urlencode({"username": "user", "password": password}))
                user.connection.close()

        starts, batches = [], []
        for turn in range(STARTS):
            query, began = job.request(login), time.perf_counter()
            with start(Program(command)) as server:
                page = browser.open_when_up(f"{login}?{query}", server)
                starts.append((time.perf_counter() - began) * 1e6)
                checks.sign_in(job, "Keycloak", query, page)
                peak = server.peak_mib()
                if turn == STARTS - 1:
                    batches, loaded = _under_load(job, port, users, login, server), server.peak_mib()
                    browser.connection.close()
                    browser.connection.request("GET", f"{login}?{checks.altered(job.request(login))}")
                    checks.require(
                        browser.connection.getresponse().status == 400, "Keycloak accepts an altered request"
                    )

    return steady.Figures.of(batches, starts, peak, loaded)


def _under_load(job: Job, port: int, users: list[_Browser], login: str, server: Process) -> list[steady.Batch]:
    """Java's compiler needs thousands of sign-ins, so only the best batch counts."""

    def sign_in(user: int, query: str) -> steady.SignIn:
        cookies = users[user].cookies
        answer = yield steady.request(
            f"{urlsplit(login).path}?{query}", {"cookie": "; ".join(map("=".join, cookies.items()))}
        )
        cookies |= dict(findall(r"(?i)set-cookie: ([^=]+)=([^;]*)", answer.head))
        return answer.body

    with steady.Crowd(port, sign_in) as crowd:
        return [crowd.batch(job, "Keycloak", server, login) for _ in range(steady.BATCHES)]


def _add_realm(job: Job, browser: _Browser, password: str) -> None:
    client = {
        "clientId": SP,
        "protocol": "saml",
        "redirectUris": [ACS],
        "defaultClientScopes": [],
        "attributes": {
            "saml.client.signature": "true",
            "saml.signing.certificate": job.sp.base64(),
            "saml.assertion.signature": "true",
            "saml.server.signature": "false",
            "saml.signature.algorithm": "RSA_SHA256",
            "saml.authnstatement": "true",
        },
        "protocolMappers": [
            {
                "name": name,
                "protocol": "saml",
                "protocolMapper": "saml-hardcode-attribute-mapper",
                "config": {"attribute.name": name, "attribute.value": value},
            }
            for name, value in ATTRIBUTES.items()
        ],
    }
    user = {"username": "user", "enabled": True, "firstName": "A", "lastName": "User", "email": ATTRIBUTES["email"]}
    key = {"privateKey": "idp-key.pem", "certificate": "idp-cert.pem"}
    config = {name: [(job.folder / file).read_text()] for name, file in key.items()} | {"priority": ["200"]}
    realm = {
        "realm": "bench",
        "enabled": True,
        "clients": [client],
        "users": [user | {"credentials": [{"type": "password", "value": password}]}],
        "components": {"org.keycloak.keys.KeyProvider": [{"name": "job", "providerId": "rsa", "config": config}]},
    }
    form = urlencode({"grant_type": "password", "client_id": "admin-cli", "username": "admin", "password": password})
    token = json.loads(browser.open("/realms/master/protocol/openid-connect/token", form))["access_token"]
    browser.open("/admin/realms", json.dumps(realm), "application/json", authorization=f"Bearer {token}")
