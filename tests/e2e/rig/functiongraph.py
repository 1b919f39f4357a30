"""What `fedbridge deploy` asks Huawei itself, in front of the simulator: functions' code, instances and buckets."""

import base64
import hashlib
import json
import re
from urllib.parse import unquote

from rig.deploying import prepare
from rig.tap import Tap
from rig.vendors import huawei_variables


class Account(Tap):
    """A function has the code that Terraform's state gives it, unless `code` has other code under its name.

    `gateways` are bought, and in no state. `has_bucket` says whether the bucket's name is taken.
    """

    def __init__(self, site):
        super().__init__(site.ports["huawei"], self._call)
        self.folder, self.code, self.gateways = site.folder / "terraform", {}, []
        self.has_bucket, self.takes_uploads = False, True

    def instances(self, kind):
        state = self.folder / "terraform.tfstate"
        resources = json.loads(state.read_text())["resources"] if state.exists() else []
        return [
            one["attributes"]
            for each in resources
            if each["type"] == f"huaweicloud_{kind}"
            for one in each["instances"]
        ]

    def _call(self, request):
        path = unquote(request.target.partition("?")[0])
        if request.method == "HEAD":
            return 403 if self.has_bucket else 404, b""
        if found := re.search(r"/fgs/functions/.*:default:(.+):latest/", path):
            return 200, json.dumps(self._function(found[1], request)).encode()
        if "/apigw/instances/" in path:
            return 200, json.dumps(next(one for one in self.gateways if path.endswith(one["id"]))).encode()
        if path.endswith(("/instances", "/nat_gateways")):
            listed = self.gateways if "/apigw/" in path else []
            return 200, json.dumps({path.rpartition("/")[2]: listed}).encode()
        return None

    def _function(self, name, request):
        if request.method == "PUT" and self.takes_uploads:
            self.code[name] = base64.b64decode(json.loads(request.body)["func_code"]["file"])
        applied = {one["name"]: base64.b64decode(one["func_code"]) for one in self.instances("fgs_function")}
        return {"digest": hashlib.sha512((applied | self.code).get(name, b"")).hexdigest()}


def prepare_huawei(site):
    """Settings for FunctionGraph with OBS. Returns the alert topic's URN, as the module would give it."""
    key = site.huawei("function-credentials")
    site.variables |= huawei_variables(key)
    site.huawei("bucket", name="marks")
    site.cloud = site.enter_context(Account(site))
    place = {"region": "cn-north-4", "endpoint": site.cloud.url}
    prepare(site, {"store": "csms"} | place, replay={"store": "obs", "bucket": "marks"} | place)
    return f"urn:smn:cn-north-4:{key['project_id']}:${{var.name}}-alerts"
