"""A partner who is about to run `fedbridge deploy`, on a domain that leads to loopback."""

import os
import uuid

from rig import packages
from rig.site import merged, toml
from rig.tls import Authority, tls_proxy

URL = "https://sso.test"
CERTIFICATE = "arn:aws:acm:us-east-1:123456789012:certificate/ours"


def prepare(site, secrets, **changes):
    """Writes the settings, and does what `init` would: it stores the site's secret and uploads a signing key."""
    authority = Authority(site.folder, ["sso.test"])
    tunnel = site.enter_context(tls_proxy(authority, site.ports["fedbridge"], tunnel=True))
    site.tools = site.folder / "tools"
    site.tools.mkdir()
    packages.stand_ins(site.folder / "bin")
    site.variables |= {
        "HTTPS_PROXY": f"http://127.0.0.1:{tunnel}",
        "PATH": f"{site.tools}:{os.environ['PATH']}",
        "HOME": site.folder / "home",
        "CHECKPOINT_DISABLE": "1",
        "SAM_CLI_TELEMETRY": "0",
    }
    one_app = {"apps": {"staff": None}, "meeting": None, "broker": None, "saml": {"key_bits": 2048}}
    secrets = {"prefix": f"t{uuid.uuid4().hex[:12]}"} | secrets
    site.configure(public_url=URL, network={"ca_file": "ca.pem"}, secrets=secrets, **one_app | changes)
    site.cli("keys", "set", "handoff", stdin=site.handoff)
    return site


def change(site, **changes):
    """Writes the first settings again, with these changes."""
    site.config.write_text(toml(merged(site.settings, changes)))


def tool(site, name, script):
    (site.tools / name).write_text(script)
    (site.tools / name).chmod(0o755)


def deploy(site, *flags, **options):
    """Returns what it printed. It must succeed, unless `check` is false; then it must fail."""
    done = site.cli("deploy", "--bin-dir=bin", *flags, **options)
    assert bool(done.returncode) != options.get("check", True), done.stdout
    return done.stdout + done.stderr
