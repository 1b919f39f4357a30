"""Each release's key rings open whole, and a ring written today still opens in that release."""

import hashlib
import hmac
import json

import pytest
from lxml import etree
from release import assert_shape, each, each_with, record
from release.world import Browser, World, identity, saml_of
from rig.contract import ROOT


@pytest.fixture
def world(tmp_path):
    with World(tmp_path) as world:
        yield world.start()


def path_of(world, name):
    return world.folder / f"secrets/fedbridge-{name}.json"


def restore(world, release):
    """Puts the release's rings in the store, and returns them."""
    former = record(release, "rings")
    for name in former["sha256"]:
        path_of(world, name).write_bytes((ROOT / former["fixtures"] / f"{name}.json").read_bytes())
    return {name: json.loads(path_of(world, name).read_text()) for name in former["sha256"]}


def material(ring, state="current"):
    return next(key["material"] for key in ring["keys"] if key["state"] == state)


@each("rings", "sha256")
def test_a_fixture_is_as_the_release_left_it(release, key, entry):
    file = ROOT / record(release, "rings")["fixtures"] / f"{key}.json"
    assert hashlib.sha256(file.read_bytes()).hexdigest() == entry


@each_with("rings", "sha256")
def test_every_key_is_listed_and_the_current_ones_work(world, release):
    rings = restore(world, release)
    listed = {
        item["name"]: item["keys"] for item in json.loads(world.cli("keys", "status", "--json").stdout)["secrets"]
    }
    for name, ring in rings.items():
        shown, stored = ({(k["id"], k["state"], k["created"]) for k in keys} for keys in (listed[name], ring["keys"]))
        assert shown == stored, name

    def certificates(xml, parent="KeyDescriptor[@use='signing']"):
        return ["".join(item.text.split()) for item in xml.iterfind(f".//{{*}}{parent}//{{*}}X509Certificate")]

    order = [material(rings["saml-partner"], state)["rsa"]["certificate"] for state in ("current", "next", "retired")]
    assert certificates(etree.fromstring(world.cli("metadata", "partner").stdout.encode())) == order
    assert certificates(etree.fromstring(world.cli("metadata", "partner", "--next").stdout.encode()))[0] == order[1]

    world.handoff = material(rings["handoff"])["text"]
    world.restart()
    browser = Browser(world)
    assert certificates(saml_of(browser.come_back(browser.ask("partner"))), "Signature") == order[:1]
    answer = browser.call("/meeting/signature", "meeting").json()
    signed = "{appId}:{userId}:{expireTime}:{nonce}".format(**answer)
    assert (
        answer["signature"] == hmac.digest(material(rings["meeting"])["text"].encode(), signed.encode(), "sha256").hex()
    )


@each_with("rings", "sha256")
def test_a_ring_that_is_written_back_loses_nothing(world, release):
    """Each ring gets one more key, which is then revoked."""
    for name, ring in restore(world, release).items():
        spare = {"id": "000000000000", "state": "retired", "material": {"text": "a spare key, to be revoked"}}
        spare = ring["keys"][0] | spare
        path_of(world, name).write_text(json.dumps(ring | {"keys": [spare, *ring["keys"]]}))
        world.cli("keys", "revoke", name, "--key", spare["id"])
        written = json.loads(path_of(world, name).read_text())
        assert written["revoked"].pop()["id"] == spare["id"]
        # A revocation asks for a new reminder.
        for each_ring in (ring, written):
            each_ring["notes"].pop("reminded", None)
        assert written == {"revoked": []} | ring, name


@each_with("rings", "shape")
def test_rings_written_today_have_only_what_the_release_reads(world, release):
    def run(line, **options):
        world.cli("keys", *line.split(), **options)
        files = list(world.folder.glob("secrets/*.json"))
        assert len(files) > 10
        for file in files:
            assert_shape(json.loads(file.read_text()), record(release, "rings")["shape"], True, f"{line}: {file.name}")

    admin = {"user": "admin", "password": "a throwaway password"}
    world.huawei("user", name=admin["user"], password=admin["password"])
    run("set iam-admin --no-verify", stdin=json.dumps(admin))
    run("set handoff", stdin="another handoff secret, of 32 bytes or more")
    run("set redis", stdin="a password")
    run("import staff", stdin=identity("next"))
    run("import partner", stdin=identity("next"))
    for name in ("ticket", "broker", "saml-staff", "saml-partner"):
        run(f"rotate {name} --force", FEDBRIDGE_HUAWEI__ACCOUNT_NAME="example-corp")
    run("rotate meeting --force", FEDBRIDGE_ROTATION__MEETING_DAYS=32)
    run("confirm saml-partner")
    run("rollback saml-partner")
    run("revoke grant")
