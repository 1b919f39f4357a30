"""Each command that changes something, cut at each outside call. A second run finishes the job, and loses no key."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from rig import wiki
from rig.cuts import FAILURES, cuts, run_cut
from rig.site import Site, merged
from rig.tap import Tap
from rig.tls import certificate, certificate_pem, key_pem
from rig.vendors import huawei_variables

pytestmark = pytest.mark.slow

NEW_SECRET = "a new secret for the handoff, of 32 bytes or more"
NOTHING = {"apps": {"partner": None, "staff": None}, "meeting": None, "broker": None, "saml": {"key_bits": 2048}}


class World(Site):
    """Every call goes through `tap`."""

    def begin(self, *flows, **changes):
        self.tap = self.enter_context(Tap(self.ports["huawei"]))
        self.admin = self.huawei("user", name="admin")
        self.variables |= huawei_variables(self.huawei("function-credentials"))
        self.configure()
        on = {name: self.settings[name] for name in ("meeting", "broker") if name in flows}
        on["apps"] = {name: app for name, app in self.settings["apps"].items() if name in flows}
        urls = dict.fromkeys(("iam_url", "meeting_url", "bss_url"), self.tap.url)
        place = {"huawei": urls, "secrets": {"store": "csms", "endpoint": self.tap.url}}
        return self.configure(**merged(merged(NOTHING, on) | place, changes))

    def store(self, name, value):
        self.cli("keys", "set", name, "--no-verify", stdin=value if isinstance(value, str) else json.dumps(value))

    def keys(self, name, *states):
        ring = json.loads(self.huawei("secrets")[f"fedbridge-{name}"][-1]["value"])
        return [key["material"] for key in ring["keys"] if key["state"] in states]

    def import_key(self, name):
        key = wiki.rsa_key(name)
        self.cli("keys", "import", "staff", stdin=key_pem(key) + certificate_pem(certificate(key, name, days=400)))

    def with_staff(self):
        """IAM has the current certificate, and the next one is waiting."""
        self.begin("staff").import_key("first")
        self.huawei("identity-provider", id="fedbridge", metadata=self.cli("metadata", "staff").stdout)
        self.store("iam-admin", self.admin)
        self.import_key("second")
        return self.keys("saml-staff", "current") + self.keys("saml-staff", "next")

    def iam_trusts_the_current_key(self):
        (current,) = self.keys("saml-staff", "current")
        held = self.huawei("identity-providers")["fedbridge"]["metadata"]
        return re.search("X509Certificate>([^<]+)", held)[1] == current["rsa"]["certificate"]


# Each prepares a world, and returns the command, its input, and what must hold once it has been run again.


def keys_init(world):
    world.begin("broker")
    return (
        "keys init",
        "",
        lambda _: len(world.keys("grant", "current", "retired")) == len(world.keys("owner", "current")) == 1,
    )


def keys_set(world):
    world.begin("broker").store("handoff", world.handoff)
    both = [{"text": world.handoff}, {"text": NEW_SECRET}]
    return "keys set handoff", NEW_SECRET, lambda _: world.keys("handoff", "retired", "current") == both


def keys_adopt(world):
    world.begin("broker").cli("keys", "init")
    world.configure(**world.settings | {"public_url": "https://new.example"})
    return f"keys adopt --from {world.url}", "", lambda _: "new.example" in world.keys("owner", "current")[0]["text"]


def rotate_an_access_key(world):
    world.begin("broker").store("broker", world.broker_key)

    def is_done(way):
        ours = {key["access_key"]["access"] for key in world.keys("broker", "retired", "current", "next")}
        at_iam = {key["access"] for key in world.huawei("users")["broker"]["keys"]}
        if way == "lost" and len(ours) == 1:
            # A call that timed out may still arrive, so its key is looked for later. tests/flows has that run.
            return ours < at_iam and "interrupted run" in world.cli("keys", "status").stdout
        return len(ours) == 2 and ours == at_iam

    return "keys rotate broker --force", "", is_done


def reset_the_app_key(world):
    world.begin("meeting", rotation={"meeting_days": 90}).store("meeting", world.meeting_app["app_key"])

    def is_done(way):
        (app,) = world.huawei("meeting-apps").values()
        if app["resets"] == 1 and {"text": app["app_key"]} in world.keys("meeting", "current", "next"):
            return True
        # Huawei cannot be asked whether a failed reset happened, so a person is told while the old key works.
        told = world.cli("check", check=False).stdout
        return way in FAILURES and app["resets"] <= 1 and "keys set meeting" in told

    return "keys rotate meeting --force", "", is_done


def confirm(world):
    _, second = world.with_staff()
    return (
        "keys confirm staff",
        "",
        lambda _: world.keys("saml-staff", "current") == [second] and world.iam_trusts_the_current_key(),
    )


def rollback(world):
    first, _ = world.with_staff()
    world.cli("keys", "confirm", "staff")
    return (
        "keys rollback staff",
        "",
        lambda _: world.keys("saml-staff", "current") == [first] and world.iam_trusts_the_current_key(),
    )


def revoke(world):
    leaked = world.with_staff()
    return (
        "keys revoke staff",
        "",
        lambda _: world.keys("saml-staff", "current")[0] not in leaked and world.iam_trusts_the_current_key(),
    )


def iam_apply(world):
    iam = {"agencies": {"operator": ["ECS FullAccess"]}}
    world.begin("broker", broker={"agencies": {"operator": ["staff"]}}, iam=iam)
    world.variables |= {"HUAWEICLOUD_SDK_AK": world.admin["access"], "HUAWEICLOUD_SDK_SK": world.admin["secret"]}
    del world.variables["HUAWEICLOUD_SDK_SECURITY_TOKEN"]

    def is_done(_):
        world.tap.take()
        world.cli("iam", "apply", "--yes")
        has_written = any(call.method not in ("GET", "HEAD") for call in world.tap.take())
        (ours,) = world.keys("broker", "current")
        at_iam = [key["access"] for user in world.huawei("users").values() for key in user["keys"]]
        return not has_written and ours["access_key"]["access"] in at_iam

    return "iam apply --yes", "", is_done


def create_a_customer(world):
    world.begin("partner", apps={"partner": {"customers": True}}).cli("keys", "init")
    world.huawei("partner", account_type="ZXT", bp_ids=["bp-1"], metadata=world.cli("metadata", "partner").stdout)
    world.store("partner-api", world.admin)
    return "customers create --sub 42 --yes", "", lambda _: len(world.huawei("customers")) == 1


@pytest.mark.parametrize(
    "prepare",
    [
        keys_init,
        keys_set,
        keys_adopt,
        rotate_an_access_key,
        reset_the_app_key,
        confirm,
        rollback,
        revoke,
        iam_apply,
        create_a_customer,
    ],
)
def test_running_it_again_finishes_the_job(prepare, tmp_path):
    def fresh_world(name):
        (tmp_path / name).mkdir()
        return World(tmp_path / name)

    with fresh_world("whole") as world:
        command, stdin, is_done = prepare(world)
        world.tap.take()
        result = world.cli(*command.split(), stdin=stdin).stdout
        calls = world.tap.take()
        assert calls
        assert is_done(None)

    def what_is_left(cut):
        number, way = cut
        with fresh_world(f"{number}-{way}") as world:
            command, stdin, is_done = prepare(world)
            status, output = run_cut(world, world.tap, command.split(), number, way, stdin.encode())
            # One who has been shown the whole result has no reason to repeat the command.
            if status and (way in FAILURES or len(output.splitlines()) < len(result.splitlines())):
                output = world.cli(*command.split(), stdin=stdin, check=False)
            return None if is_done(way) else f"{cut} {calls[number].method} {calls[number].target}: {status} {output}"

    # They spend most of their time in pauses between calls.
    with ThreadPoolExecutor(6) as pool:
        assert "\n".join(filter(None, pool.map(what_is_left, cuts(calls)))) == ""
