"""A company's two servers change from the last release to today's code and back, under load.

The release has set IAM up, made the signing keys in a KMS, and saved a terminal's profile.
"""

import asyncio
import json

from huaweicloudsdkiam.v3 import DeleteAgencyRequest
from rig import tour
from rig.agent import Agent
from rig.credentials import Credentials
from rig.iam import agencies, link
from rig.processes import BIN
from rig.vendors import huawei_variables, iam_client

from load.busy import kept_busy
from load.released import RELEASE_BIN
from load.servers import Servers
from load.users import Users
from load.world import ROTATION_RECORD, World


class Company(World):
    def __init__(self, site):
        super().__init__(
            site,
            meeting=None,
            kms={"service": "huawei", "endpoint": site.api_url},
            apps={"partner": {"signer": "kms"}, "staff": {"signer": "kms", "released_groups": ["staff"]}},
            broker={"credentials": True, "agencies": {"operator": ["staff"]}},
            iam={"agencies": {"operator": ["ECS FullAccess"]}, "groups": {"staff": ["Tenant Guest"]}},
            network={"timeout_seconds": 10, "deadline_seconds": 25},
        )

    def provision(self):
        site = self.site
        self.configure()
        admin = site.huawei("user", name="admin")
        site.variables |= huawei_variables(site.huawei("function-credentials"))
        site.variables |= {"HUAWEICLOUD_SDK_AK": admin["access"], "HUAWEICLOUD_SDK_SK": admin["secret"]}
        del site.variables["HUAWEICLOUD_SDK_SECURITY_TOKEN"]
        self._iam = iam_client(site, admin)
        for agency in agencies(self._iam).values():
            self._iam.delete_agency(DeleteAgencyRequest(agency))
        site.cli("keys", "init")
        site.cli("keys", "set", "handoff", stdin=site.handoff)
        site.cli("keys", "set", "redis", stdin=self._password)
        site.cli("iam", "apply", "--yes")
        site.huawei("partner", account_type="ZXT", bp_ids=["bp-1"], metadata=self.metadata())
        site.add_user("alice", groups=["staff"])
        self.learn_keys()
        return self

    def stored(self):
        """The rings, the keys in the KMS, and the IDs of the objects in IAM."""
        secrets = self.site.huawei("secrets")
        rings = {name: versions[-1]["value"] for name, versions in secrets.items() if name != ROTATION_RECORD}
        keys = {key["key_id"]: key["key_state"] for key in self.site.huawei("kms-keys")}
        return rings | keys | agencies(self._iam)

    def keys(self, profile, *flags, is_saved):
        command = [self.site.programs / "fedbridge", "credentials", "--profile", profile, "--no-keyring", *flags]
        with Credentials(command, HOME=self.site.folder) as terminal:
            if not is_saved:
                (agent := Agent()).submit(agent.sign_in(terminal.link()))
            return json.loads(terminal.finish().stdout)["access"]

    def require_access(self):
        tour.staff(self.site, Agent)
        assert link(self.site, agency="operator") == 200

    def after_the_upgrade(self):
        """Follows the changelog. Returns the lines of the first plan."""
        self.site.cli("keys", "adopt", "--yes")
        plan = json.loads(self.site.cli("iam", "plan", "--json").stdout)["differences"]
        assert [entry for entry in plan if entry["sign"] == "-"] == []
        self.site.cli("iam", "apply", "--yes", "--prune")
        self.site.cli("iam", "plan", "--exit-code")
        return plan


async def run(company, between):
    """Returns the outcomes of the busy users, and the differences that `iam plan` showed after the upgrade."""
    site = company.site
    async with Servers(site, 2, company.leaks, RELEASE_BIN) as servers:
        users = Users(site, servers, company.leaks, site.handoff)
        users.trust(company.metadata())

        async def change_to(programs):
            site.programs = programs
            await servers.roll(programs, served)
            assert await asyncio.to_thread(company.keys, "ops", is_saved=True) == saved
            await asyncio.to_thread(company.require_access)

        saved = await asyncio.to_thread(company.keys, "ops", "--url", site.url, "--agency", "operator", is_saved=False)
        before = company.stored()
        async with kept_busy(users, 2, between) as (outcomes, served):
            await change_to(BIN)
            plan = await asyncio.to_thread(company.after_the_upgrade)
            await asyncio.to_thread(company.require_access)
            await change_to(RELEASE_BIN)
            await asyncio.to_thread(site.cli, "iam", "plan")
    assert before.items() <= company.stored().items()
    return outcomes, plan
