"""A running command that may sign in, or a shell around one."""

import contextlib
import os
import re
import signal
import subprocess
import tempfile
from pathlib import Path

from rig.processes import environment, wait_until

# Huawei's SDK, with the keys that it finds in its environment.
LIST_DOMAINS = """
import sys
from huaweicloudsdkcore.auth.provider import EnvCredentialProvider
from huaweicloudsdkiam.v3 import IamClient, KeystoneListAuthDomainsRequest
keys = EnvCredentialProvider.get_global().get_credentials().with_domain_id(sys.argv[2]).with_iam_endpoint(sys.argv[1])
client = IamClient.new_builder().with_credentials(keys).with_endpoints([sys.argv[1]]).build()
print(client.keystone_list_auth_domains(KeystoneListAuthDomainsRequest()).domains[0].name)
"""


class Credentials(contextlib.ExitStack):
    def __init__(self, command, **variables):
        super().__init__()
        self._notes = Path(self.enter_context(tempfile.TemporaryDirectory()), "stderr")
        with self._notes.open("wb") as notes:
            self.child = subprocess.Popen(
                list(map(str, command)),
                # No test may open the desktop's own browser.
                env=environment(**{"BROWSER": "true"} | variables),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=notes,
                text=True,
                start_new_session=True,
            )
        self.enter_context(self.child)
        self.callback(self._stop)

    def notes(self):
        return self._notes.read_text()

    def link(self):
        return wait_until(lambda: re.search(r"http\S+/authorize\S+(?=\n)", self.notes()), "the link")[0]

    def finish(self, status=0):
        stdout, _ = self.child.communicate(timeout=60)
        done = subprocess.CompletedProcess(self.child.args, self.child.returncode, stdout, self.notes())
        assert done.returncode == status, done.stderr
        return done

    def _stop(self):
        if self.child.poll() is None:
            os.killpg(self.child.pid, signal.SIGKILL)
