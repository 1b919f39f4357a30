"""Follows a guide as its reader would: each settings block and each command in turn, against the simulator."""

import json
import os
import re
import textwrap
import tomllib

from huaweicloudsdkiam.v3 import DeleteAgencyRequest

from rig.agent import Agent
from rig.chat import APPS, SECRET, Chat
from rig.credentials import Credentials
from rig.desk import Desk
from rig.iam import agencies
from rig.paths import BIN, ROOT
from rig.processes import free_port, is_listening, wait_until
from rig.rehearsal import rehearse
from rig.site import ACCOUNT_ID, merged, toml
from rig.trial import play_the_site
from rig.vendors import huawei_variables, iam_client

BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
# Blocks that a reader neither runs nor puts in the settings.
ONLY_READ = ("json", "python", "yaml")
# They set a machine up, or need a cloud. Other tests run the server's files, its backup, and `--run-rotate`.
NOT_RUN = re.compile(
    r"(install|useradd|cp|apt-get|mkdir|chown|systemctl|docker|tar|\(umask|export) |fedbridge check --run-rotate"
)
SCOPES = {"/meeting/": "meeting", "/customers/": "customer"}


def headed(tables):
    values = {name: item for name, item in tables.items() if not isinstance(item, dict)}
    return toml(values) + "".join(f"[{name}]\n{toml(item)}" for name, item in tables.items() if name not in values)


class Reader:
    """Without `cloud`, the keys are in files, and `deploy` stands for making missing keys and restarting `serve`."""

    def __init__(self, site):
        self.site, self.cloud, self.makes_keys = site, [], True
        # The guides that were followed to their end.
        self.followed = []
        # By the last plain command.
        self.printed = ""
        self.admin = site.huawei("user", name="admin")
        site.variables |= huawei_variables(site.huawei("function-credentials"))
        site.variables |= {"HUAWEICLOUD_SDK_AK": self.admin["access"], "HUAWEICLOUD_SDK_SK": self.admin["secret"]}
        del site.variables["HUAWEICLOUD_SDK_SECURITY_TOKEN"]
        csv = f"User Name,Access Key Id,Secret Access Key\r\nadmin,{self.admin['access']},{self.admin['secret']}\r\n"
        (site.folder / "credentials.csv").write_text(csv)
        for path in site.folder.glob("*.xml"):
            path.unlink()
        # `Site` has made these already, where the reader's account would have none.
        client = iam_client(site, self.admin)
        for agency in agencies(client).values():
            client.delete_agency(DeleteAgencyRequest(agency))
        # Programs that a guide hands keys to.
        self.tools = site.folder / "tools"
        self.tools.mkdir()
        for name in ("terraform", "hcloud"):
            (self.tools / name).write_text('#!/bin/sh\ntest -n "$HW_SECURITY_TOKEN"\n')
            (self.tools / name).chmod(0o755)

    def follow(self, guide):
        commands = 0
        for language, code in BLOCK.findall((ROOT / "docs/guides" / guide).read_text()):
            if language == "toml":
                self.add_settings(tomllib.loads(textwrap.dedent(code)))
            elif language == "sh":
                commands += self._run_block(code)
            else:
                assert language in ONLY_READ, f"{guide} has a block of {language!r}, which nobody would follow"
        assert commands, f"{guide} has no command that is run"
        self.followed.append(guide)

    def rehearse(self, folder):
        """This guide starts its own servers, in an empty folder."""
        rehearse(BIN, ROOT, folder)
        self.followed.append("rehearsal.md")

    def add_settings(self, table):
        """It writes headed tables, to which a guide's command can append."""
        self.site.config.write_text(headed(merged(tomllib.loads(self.site.config.read_text()), table)))

    def upload(self, name="partner-idp-metadata.xml"):
        self.site.huawei(
            "partner", account_type="ZXT", bp_ids=[ACCOUNT_ID], metadata=(self.site.folder / name).read_text()
        )

    def restart(self):
        self.site.cli("keys", "init")
        if hasattr(self.site, "server"):
            self.site.server.stop()
        self.site.serve()

    def _run_block(self, code):
        """Returns the number of commands that were run."""
        lines = [line.strip() for line in re.sub(r"\\\n|\n(?= +\|)", " ", code).splitlines()]
        commands = [line for line in lines if line and not line.startswith("#") and not NOT_RUN.match(line)]
        for line in commands:
            self.carry_out(line.replace("https://sso.example.com", self.site.url))
        return len(commands)

    def carry_out(self, line):
        site = self.site
        if line.startswith("fedbridge init --source"):
            self._add_source(line)
        elif line.startswith("fedbridge init"):
            self._init(line)
        elif line.startswith("fedbridge deploy"):
            self.run("fedbridge deploy --dry-run") if self.cloud else self.restart()
        elif line.startswith("fedbridge try"):
            self._try(line)
        elif line.startswith("fedbridge check"):
            self.restart()
            self.run(line)
        elif line.startswith(("fedbridge credentials", "fedbridge login")):
            desk = Desk(site.folder)
            with self._start(line, BROWSER=desk.variables["BROWSER"]) as terminal:
                desk.attend(terminal.child)
                terminal.finish()
        elif line.startswith("fedbridge iam accounts"):
            self.run(line)
            # Each account's name ends in its tag.
            accounts = tomllib.loads(site.config.read_text())["broker"]["accounts"]
            self.add_settings({"broker": {"accounts": {name: {"tags": name.split("-")[-1:]} for name in accounts}}})
        elif line.startswith("curl"):
            (scope,) = (scope for path, scope in SCOPES.items() if path in line)
            token = site.bearer(scope, sub="bob")["Authorization"].split()[1]
            assert json.loads(self.run(f"{line} --fail --silent", TOKEN=token, DOMAIN_ID=ACCOUNT_ID).stdout)
        else:
            self.printed = self.run(
                line + " --yes" * bool(re.match("fedbridge (iam apply|customers create)", line))
            ).stdout

    def _init(self, line):
        """Gives as flags what the reader would type."""
        site, profile = self.site, re.search(r"--flow (\S+)|$", line)[1]
        answers = {
            None: f"--bp-id {ACCOUNT_ID} --account-type ZXT",
            "huawei-iam": f"--account-id {ACCOUNT_ID} --groups staff",
            "broker": f"--account-id {ACCOUNT_ID} --agencies ops-admin=sre",
            "meeting": f"--app-id {site.meeting_app['app_id']} --groups staff",
            "generic": "",
        }[profile]
        if not site.config.exists():
            url = "https://sso.example.com" if self.cloud else site.url
            answers += f" --public-url {url} --login-url {site.shop_url}/sso --huawei-url {site.api_url}"
        if self.cloud:
            self.run(f"{line} --yes {answers} {' '.join(self.cloud)}")
            return
        keys = "--keys" * (self.makes_keys and "--keys" not in line)
        self.run(f"{re.sub(r'--cloud [a-z]+', '', line)} --yes {keys} {answers}")
        self.add_settings({"huawei": {"console_url": f"{site.huawei_url}/console/"}})
        site.cli("keys", "set", "handoff", stdin=site.handoff)
        if profile == "meeting":
            site.cli("keys", "set", "meeting", stdin=site.meeting_app["app_key"])
        if (site.folder / "partner-idp-metadata.xml").exists():
            self.upload()

    def _add_source(self, line):
        """The shop stands in for any source that is no chat product."""
        site, name = self.site, line.split()[-1]
        answers, secret = f"--login-url {site.shop_url}/sso", site.handoff
        if app := APPS.get(name):
            answers, secret = f"--client-id {app['client_id']} --organization {app['organization']}", SECRET
        self.run(f"{line} --yes {answers} --source-groups 'staff=*'")
        if app:
            self.add_settings({"sources": {name: {"endpoint": site.enter_context(Chat()).url}}})
        (site.folder / "secret.txt").write_text(secret)

    def _try(self, line):
        port = free_port()
        with self._start(f"{line} --port {port}") as trial:
            wait_until(lambda: is_listening(port) or trial.child.poll() is not None, "the trial")
            link = f"http://127.0.0.1:{port}"
            Agent().sign_in(link, "wang") if line.split()[-1] in APPS else play_the_site(self.site, link)
            trial.finish()

    def _start(self, line, **variables):
        places = {"PATH": f"{BIN}:{self.tools}:{os.environ['PATH']}", "HOME": self.site.folder}
        return Credentials(["bash", "-ec", f'cd "$HOME"; {line}'], **self.site.variables | places | variables)

    def run(self, line, **variables):
        with self._start(line, **variables) as shell:
            return shell.finish()
