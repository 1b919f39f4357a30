"""The simulated Feishu, DingTalk and WeCom."""

from rig.agent import Agent
from rig.processes import BIN, Process, free_port

SECRET = "simulated+app/secret-0123456789"
APPS = {
    "feishu": {"client_id": "cli_0simulated", "organization": "2ed0simulated"},
    "dingtalk": {"client_id": "dingapp0simulated", "organization": "ding0simulated"},
    "wecom": {"client_id": "1000002", "organization": "ww0simulated"},
}
# The groups of the member `wang`, as each product has them.
GROUPS = {
    "feishu": ["department:od-7", "group:g77"],
    "dingtalk": ["department:7", "role:77"],
    "wecom": ["department:7"],
}


class Chat(Process):
    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        super().__init__([BIN / "fedbridge-simulator", "chat", "--listen", f"127.0.0.1:{self.port}"], self.port)

    def control(self, name, /, **fields):
        response = Agent().post(f"{self.url}/_sim/{name}", json=fields)
        assert response.ok, response.text
        return response.json()

    def table(self, kind):
        """A source whose members are staff, and `wang` also in ops-admin."""
        groups = {"staff": ["*"], "ops-admin": GROUPS[kind][-1:]}
        return APPS[kind] | {"kind": kind, "endpoint": self.url, "groups": groups}

    def join(self, site, kind, **changes):
        """Sets a site up with the source `chat`."""
        site.configure(sources={"chat": self.table(kind)}, **changes).provision()
        site.cli("keys", "set", "login-chat", stdin=SECRET)
        return site
