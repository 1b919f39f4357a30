"""What both deployments must provide: each function's routes and secrets, and the settings that variables may set."""

import json
import re
import subprocess

from rig.paths import BIN, ROOT


def _routes(*lines: str) -> set[str]:
    return {f"{method} {path}" for methods, path in map(str.split, lines) for method in methods.split("|")}


ROUTES = {
    "saml-login": _routes(
        "GET|POST /saml/{app}/login", "GET /saml/{app}/start", "GET|POST /saml/{app}/logout", "POST /saml/{app}/bind"
    ),
    "acs-post": _routes("GET|POST /saml/post", "GET /saml/{app}/metadata"),
    "meeting-signature": _routes("POST|OPTIONS /meeting/signature", "POST|OPTIONS /meeting/token"),
    "federation-url": _routes(
        "GET /federation/login",
        "GET|POST /federation/callback",
        "GET|OPTIONS /federation/agencies",
        "POST|OPTIONS /federation/url",
        "GET /federation/credentials/authorize",
        "POST /federation/credentials/redeem",
        "POST /federation/terminal",
        "POST /federation/credentials",
    ),
    "federation-token": _routes(
        "POST|OPTIONS /federation/token",
        "GET /federation/token/authorize",
        "GET|POST /federation/token/callback",
        "POST /federation/token/redeem",
    ),
    "customer": _routes("GET|POST|OPTIONS /customers/{app}"),
    "rotate": set(),
}
# Any function can show the front page.
GATEWAY_ROUTES = ROUTES | {"saml-login": ROUTES["saml-login"] | {"GET /"}}


def _declared(apps: list[str], token_apps: list[str]) -> dict:
    """What `shared/src/functions.rs` declares for each function, with one source beside `[login]`."""
    options = ["--sources=chat"] + [f"--apps={app}" for app in apps] + [f"--token-apps={app}" for app in token_apps]
    return json.loads(
        subprocess.run([BIN / "fedbridge", "functions", *options], check=True, capture_output=True).stdout
    )


REPLAY_WRITERS = {name for name, function in _declared([], []).items() if function["replay"]}


def readable_secrets(apps: list[str], token_apps: list[str]) -> dict[str, set[str]]:
    """The secrets that each function may read, without their prefix."""
    return {name: set(function["secrets"]) for name, function in _declared(apps, token_apps).items()}


def documented_variables() -> set[str]:
    """The variable that overrides each key in the tables of docs/reference/settings.md."""
    variables = set()
    for section in (ROOT / "docs/reference/settings.md").read_text().split("\n## ")[1:]:
        table = re.match(r"`\[([\w.]+)\]`", section)
        prefix = table[1].replace(".", "__") + "__" if table else ""
        for cell in re.findall(r"^\| (`[^|]+)\|", section, re.MULTILINE):
            variables |= {f"FEDBRIDGE_{prefix}{key}".upper() for key in re.findall(r"`(\w+)`", cell)}
    return variables
