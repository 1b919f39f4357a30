"""What both deployments must provide: each function's routes and secrets, and the settings that variables may set."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]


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
    ),
    "federation-token": _routes(
        "POST|OPTIONS /federation/token",
        "GET /federation/token/authorize",
        "GET|POST /federation/token/callback",
        "POST /federation/token/redeem",
    ),
    "rotate": set(),
}

REPLAY_WRITERS = {"acs-post", "federation-url", "federation-token"}


def readable_secrets(apps: list[str], token_apps: list[str]) -> dict[str, set[str]]:
    """The secrets that each function may read, without their prefix."""
    secrets = {
        "saml-login": {"ticket", "webhook"},
        "acs-post": {"ticket", "handoff", "oidc", "redis", "pairwise", *(f"saml-{app}" for app in apps)},
        "meeting-signature": {"handoff", "meeting"},
        "federation-url": {"grant", "handoff", "oidc", "redis", "broker"},
        "federation-token": {"grant", "handoff", "oidc", "redis", *(f"saml-{app}" for app in token_apps)},
    }
    return secrets | {"rotate": {"iam-admin", "alert"}.union(*secrets.values())}


def documented_variables() -> set[str]:
    """The variable that overrides each key in the tables of docs/settings.md."""
    variables = set()
    for section in (ROOT / "docs/settings.md").read_text().split("\n## ")[1:]:
        table = re.match(r"`\[([\w.]+)\]`", section)
        prefix = table[1].replace(".", "__") + "__" if table else ""
        for cell in re.findall(r"^\| (`[^|]+)\|", section, re.MULTILINE):
            variables |= {f"FEDBRIDGE_{prefix}{key}".upper() for key in re.findall(r"`(\w+)`", cell)}
    return variables
