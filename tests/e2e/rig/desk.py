"""One user's computer: its home folder, and a browser that counts the links that it is given."""

import json
import os
import time

from rig.agent import Agent
from rig.company import account_id
from rig.credentials import Credentials
from rig.processes import BIN, wait_until

ACCOUNTS = ["lab", "pay-prod", "pay-test", "shop-prod", "shop-test"]
# `ops` in five accounts and in the broker's own, and `admin` in one with a second factor.
SETTINGS = {
    "apps": None,
    "broker": {
        "credentials": True,
        "terminal_seconds": 28800,
        "agencies": {"ops-admin": ["staff"]},
        "accounts": {name: {"account_id": account_id(name), "label": f"The {name} team"} for name in ACCOUNTS},
    },
    "access": {
        "daily": {"groups": ["staff"], "agencies": ["ops"], "accounts": ["*"]},
        "strong": {"groups": ["staff"], "agencies": ["admin"], "accounts": ["pay-prod"], "require_acr": ["mfa"]},
    },
}


def with_accounts(site):
    for name in ACCOUNTS:
        site.huawei("account", id=account_id(name), name=name)
        for agency in ("ops", "admin"):
            site.huawei("agency", name=agency, domain_id=account_id(name))
    site.add_user("alice", groups=["staff"], acr="mfa", name="Alice Li")
    return site


class Desk:
    def __init__(self, home, **variables):
        self.home, self.user, self.choice, self.links, self.pages = home, "alice", {}, [], []
        self.saved, self._opened = home / ".config/fedbridge", home / "opened"
        home.mkdir(exist_ok=True)
        self._opened.write_text("")
        (home / "browser").write_text(f"#!/bin/sh\necho \"$1\" >> '{self._opened}'\n")
        (home / "browser").chmod(0o755)
        self.variables = {"HOME": home, "BROWSER": home / "browser", "PATH": f"{BIN}:{os.environ['PATH']}"} | variables

    @property
    def trips(self):
        return sum("/authorize" in link for link in self.links)

    def browse(self, link):
        agent = Agent()
        page = agent.sign_in(link, self.user)
        if "/authorize" in link:
            target = page.headers.get("Refresh", "").partition("url=")[2]
            page = agent.get(target) if target else agent.submit(page, **self.choice)
        return page

    def attend(self, *children, meanwhile=lambda: None):
        """Follows each link that is opened, until they have all ended."""

        def step():
            meanwhile()
            have_ended = all(child.poll() is not None for child in children)
            for link in self._opened.read_text().split("\n")[len(self.links) : -1]:
                self.links.append(link)
                self.pages.append(self.browse(link))
            return have_ended

        wait_until(step, "the commands", 240)

    def start(self, *arguments, **variables):
        return Credentials([BIN / "fedbridge", *arguments], **self.variables | variables)

    def run(self, *arguments, status=0, **variables):
        with self.start(*arguments, **variables) as command:
            self.attend(command.child)
            return command.finish(status)

    def env(self, *arguments, **variables):
        """What a command under `exec` finds."""
        lines = self.run("exec", *arguments, "--", "env", **variables).stdout.splitlines()
        return dict(line.split("=", 1) for line in lines)

    def age_keys(self, seconds_left):
        for path in [*self.saved.rglob("*.secret"), *self.saved.glob("*.keys")]:
            if "keys" in (saved := json.loads(path.read_text())):
                saved["keys"]["expires_at"] = time.strftime("%FT%TZ", time.gmtime(time.time() + seconds_left))
                path.write_text(json.dumps(saved))
