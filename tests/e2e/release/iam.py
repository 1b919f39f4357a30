"""An account in the simulator, as a release's `iam apply` left it."""

import json
import re
import shutil
import tomllib

from huaweicloudsdkcore.auth.credentials import BasicCredentials
from huaweicloudsdkcore.sdk_request import SdkRequest
from huaweicloudsdkcore.signer.signer import Signer
from rig.agent import Agent
from rig.site import ACCOUNT_ID, merged, toml
from rig.tap import Tap


class Account:
    """It repeats the release's recorded calls, so today's code has no part in it. `alter` may change a call's JSON."""

    def __init__(self, site, release, alter=lambda text: text):
        self.site, self._folder = site, release / "iam"
        self._admin, self._tap = site.huawei("user", name="admin"), site.enter_context(Tap(site.ports["huawei"]))
        recorded = json.loads((self._folder / "writes.json").read_text())
        # The simulator chooses other IDs and keys each time.
        self._renamed = {
            former: site.huawei("agency", name=name)["id"] for name, former in recorded["agencies_made_by_hand"].items()
        }
        for write in recorded["writes"]:
            self._repeat(json.loads(alter(self._as_now(json.dumps(write)))))
        for file in shutil.copytree(self._folder / "secrets", site.folder / "secrets").iterdir():
            file.write_text(self._as_now(file.read_text()))
        self.configure()

    def configure(self, **changes):
        settings = merged(tomllib.loads((self._folder / "fedbridge.toml").read_text()), changes)
        self.site.config.write_text(toml(merged(settings, {"huawei": {"iam_url": self._tap.url}})))

    def run(self, *arguments):
        """Today's `fedbridge iam`, and its calls that wrote."""
        keys = {"HW_ACCESS_KEY": self._admin["access"], "HW_SECRET_KEY": self._admin["secret"]}
        done = self.site.cli("iam", *arguments, check=False, **keys)
        return done, [f"{sent.method} {sent.target}" for sent in self._tap.take() if sent.method != "GET"]

    def _as_now(self, text):
        return re.sub(r"\w+", lambda word: self._renamed.get(word[0], word[0]), text)

    def _repeat(self, write):
        (method, path), body = write["call"].split(), json.dumps(write["body"]) if "body" in write else ""
        headers = {"Content-Type": "application/json", "X-Domain-Id": ACCOUNT_ID}
        host = self.site.api_url.removeprefix("http://")
        request = SdkRequest(method, host=host, resource_path=path, query_params=[], header_params=headers, body=body)
        signed = Signer(BasicCredentials(self._admin["access"], self._admin["secret"])).sign(request)
        answer = Agent().request(method, self.site.api_url + path, headers=signed.header_params, data=body)
        assert answer.ok, f"{write['call']}: {answer.text}"
        for field, former in write.get("made", {}).items():
            (made,) = answer.json().values()
            self._renamed[former] = made[field]
