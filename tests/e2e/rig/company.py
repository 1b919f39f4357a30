"""A company with many accounts, each of which has the setup agency, and the settings that the manual gives it."""

import re
import tomllib

from rig.iam import change, prepare
from rig.paths import ROOT
from rig.site import merged
from rig.vendors import iam_client

SETUP_AGENCY = "OrganizationAccountAccessAgency"
GUIDE = ROOT / "docs/guides/accounts.md"


def rules_in_the_guide():
    """All that the company writes beside its list of accounts, and what `init` has written."""
    return re.search(r"```toml\n(.*?)```", GUIDE.read_text(), re.DOTALL)[1]


def account_id(name):
    return name.encode().hex().rjust(32, "0")[-32:]


class Company:
    """Every fourth account is tagged `prod`, and the others `dev`."""

    def __init__(self, site, count):
        self.site, self.accounts, self._keys = prepare(site, apps=None, iam=None), {}, {}
        for number in range(count):
            self.add(f"{'dev' if number % 4 else 'prod'}-{number:03}")
        self.configure()

    def add(self, name, setup_agency=SETUP_AGENCY):
        self._keys[name] = self.site.huawei("account", id=account_id(name), name=name, setup_agency=setup_agency)
        self.accounts[name] = {"account_id": account_id(name), "tags": [name.split("-")[0]]}

    def configure(self, **changes):
        others = {"apps": None, "iam": {"agencies": {"operator": None}, "groups": None}}
        others["broker"] = {"agencies": {"operator": None}, "accounts": self.accounts}
        return change(self.site, **merged(merged(tomllib.loads(rules_in_the_guide()), others), changes))

    def variables(self, name):
        """The key of that account's own administrator."""
        return {"HW_ACCESS_KEY": self._keys[name]["access"], "HW_SECRET_KEY": self._keys[name]["secret"]}

    def client(self, name):
        return iam_client(self.site, self._keys[name], account_id(name))
