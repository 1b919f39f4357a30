"""One operator's world on loopback: the simulated Huawei, a shop, and a folder of settings and keys."""

import contextlib
import json
import secrets
import time

import jwt

from rig.agent import Agent
from rig.processes import BIN, Process, fedbridge, free_port

ACCOUNT_ID = "0123456789abcdef0123456789abcdef"


def toml(table):
    """Settings from nested dictionaries. `None` leaves a key out."""

    def pairs(inner):
        return [f"{json.dumps(key)} = {value(item)}" for key, item in inner.items() if item is not None]

    def value(item):
        return "{ " + ", ".join(pairs(item)) + " }" if isinstance(item, dict) else json.dumps(item, ensure_ascii=False)

    return "\n".join(pairs(table)) + "\n"


def merged(base, changes):
    both = {key: merged(base[key], item) for key, item in changes.items() if _are_tables(base.get(key), item)}
    return base | changes | both


def _are_tables(*items):
    return all(isinstance(item, dict) for item in items)


class Site(contextlib.ExitStack):
    """Use it as a context manager, then call `configure`, `provision`, and `serve` or start the functions.

    `front(name, port)` gives the URL by which browsers know "fedbridge", "shop" or "huawei", when a proxy is in front.
    `variables` go to every fedbridge process, and those of `everywhere` to the simulators too.
    """

    def __init__(self, folder, front=lambda _, port: f"http://127.0.0.1:{port}", everywhere=None, **variables):
        super().__init__()
        self.folder, self._everywhere = folder, everywhere or {}
        self.variables = variables | self._everywhere
        self.config = folder / "fedbridge.toml"
        self.handoff = secrets.token_hex(32)
        self.ports = {name: free_port() for name in ("fedbridge", "shop", "huawei")}
        self.url, self.shop_url, self.huawei_url = (front(name, port) for name, port in self.ports.items())
        self.api_url = f"http://127.0.0.1:{self.ports['huawei']}"
        self._simulate("huawei", "--url", self.huawei_url)
        self._simulate("shop", "--url", self.shop_url, "--fedbridge-url", self.url)

        self.meeting_app = self.huawei("meeting-app")
        self.broker_key = self.huawei("user", name="broker")
        for name in ("ops-admin", "billing-viewer", "security-auditor"):
            self.huawei("agency", name=name)
        for file, path in (
            ("huawei-sp.xml", "/authui/saml/metadata.xml"),
            ("iam-sp.xml", "/v3-ext/auth/OS-FEDERATION/SSO/metadata"),
        ):
            (folder / file).write_bytes(Agent().get(self.api_url + path).content)

    def configure(self, **changes):
        """Writes settings with every flow on. `changes` are merged in; `None` removes a key or a table."""
        base = {
            "public_url": self.url,
            "login": {"url": f"{self.shop_url}/sso", "issuer": self.shop_url, "logout_url": f"{self.shop_url}/logout"},
            "cors": {"origins": [self.shop_url]},
            "huawei": {
                "auth_url": self.huawei_url,
                "console_url": f"{self.huawei_url}/console/",
                "iam_url": self.api_url,
                "meeting_url": self.api_url,
                "bss_url": self.api_url,
                "account_id": ACCOUNT_ID,
            },
            "apps": {
                "partner": {
                    "profile": "huawei-partner",
                    "metadata": "huawei-sp.xml",
                    "account_type": "ZXT",
                    "bp_id": "bp-1",
                },
                "staff": {
                    "profile": "huawei-iam",
                    "metadata": "huawei-sp.xml",
                    "token_metadata": "iam-sp.xml",
                    "idp_id": "fedbridge",
                    "groups": ["staff"],
                },
            },
            "meeting": {"app_id": self.meeting_app["app_id"], "groups": ["*"]},
            "broker": {},
        }
        self.settings = merged(base, changes)
        self.config.write_text(toml(self.settings))
        return self

    def provision(self):
        """Creates the keys, and uploads our metadata to Huawei."""
        self.cli("keys", "init")
        self.cli("keys", "set", "handoff", stdin=self.handoff)
        self.cli("keys", "set", "meeting", "--no-verify", stdin=self.meeting_app["app_key"])
        self.cli("keys", "set", "broker", "--no-verify", stdin=json.dumps(self.broker_key))
        apps = self.settings["apps"] or {}
        if apps.get("partner"):
            self.huawei("partner", account_type="ZXT", bp_ids=["bp-1"], metadata=self.cli("metadata", "partner").stdout)
        if any(app and app.get("customers") for app in apps.values()):
            self.partner_key = self.huawei("user", name="partner-api")
            self.cli("keys", "set", "partner-api", "--no-verify", stdin=json.dumps(self.partner_key))
        if apps.get("staff"):
            self.huawei("identity-provider", id="fedbridge", metadata=self.cli("metadata", "staff").stdout)
        return self

    def serve(self):
        port = self.ports["fedbridge"]
        command = [BIN / "fedbridge", "serve", "--config", self.config, "--listen", f"127.0.0.1:{port}"]
        self.server = self.enter_context(Process(command, port, **self.variables))
        return self

    def cli(self, *arguments, **options):
        return fedbridge(*arguments, cwd=self.folder, **self.variables | options)

    def huawei(self, control, /, **fields):
        """One of the simulator's controls; `simulator/README.md` lists them."""
        return self._control("huawei", control, fields)

    def add_user(self, user, **claims):
        return self._control("shop", "user", {"user": user, "claims": claims})

    def bearer(self, scope, **claims):
        """The header for a JSON route, with a token made by PyJWT."""
        now = int(time.time())
        usual = {"iss": self.shop_url, "aud": self.url, "iat": now, "exp": now + 600, "scope": scope}
        user = {"sub": "alice", "groups": ["staff", "ops-admin", "billing-viewer"]}
        return {"Authorization": "Bearer " + jwt.encode(usual | user | claims, self.handoff)}

    def _control(self, name, control, fields):
        response = Agent().post(f"http://127.0.0.1:{self.ports[name]}/_sim/{control}", json=fields)
        assert response.ok, response.text
        return response.json()

    def _simulate(self, name, *flags):
        port = self.ports[name]
        command = [BIN / "fedbridge-simulator", name, "--listen", f"127.0.0.1:{port}", *flags]
        self.enter_context(Process(command, port, SHOP_HANDOFF_SECRET=self.handoff, **self._everywhere))
