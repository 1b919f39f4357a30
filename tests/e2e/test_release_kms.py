"""Each release's rings of version 2 open whole, and its keys in a KMS are still used and found."""

import base64
import hashlib
import json

import pytest
from huaweicloudsdkcore.auth.credentials import BasicCredentials
from huaweicloudsdkkms import v2 as kms
from lxml import etree
from release import assert_shape, each, each_with, record
from rig import tour
from rig.agent import Agent
from rig.paths import ROOT
from rig.vendors import huawei_variables


@pytest.fixture
def site(site):
    site.agency, site.ring = site.huawei("function-credentials"), site.folder / "secrets/fedbridge-saml-partner.json"
    site.variables |= huawei_variables(site.agency)
    service = {"service": "huawei", "region": "cn-north-4", "endpoint": site.api_url}
    site.configure(meeting=None, broker=None, apps={"staff": None, "partner": {"signer": "kms"}}, kms=service)
    site.cli("keys", "set", "handoff", stdin=site.handoff)
    return site


def restore(site, release):
    """Makes the release's keys in the KMS, and stores its ring with the current key's new ID. Returns both IDs."""
    former, agency = record(release, "kms")["keys"], site.agency
    private = json.loads((ROOT / former["private_key_in"]).read_text())["keys"][0]["material"]["rsa"]["private_key"]
    site.huawei("kms-supply", pkcs8=private)
    credentials = BasicCredentials(agency["access"], agency["secret"], agency["project_id"])
    credentials.with_security_token(agency["securitytoken"])
    client = kms.KmsClient.new_builder().with_credentials(credentials).with_endpoints([site.api_url]).build()
    usual = {"key_description": former["description"], "key_spec": "RSA_2048", "key_usage": "SIGN_VERIFY"}
    orders = (kms.CreateKeyRequestBody(key_alias=former[name], **usual) for name in ("current", "orphan"))
    current, orphan = (client.create_key(kms.CreateKeyRequest(body=order)).key_info.key_id for order in orders)
    ring = json.loads((release / "secrets" / site.ring.name).read_text())
    ring["keys"][0]["material"]["kms"]["key_id"] = current
    # An order is looked into only once its run must have ended.
    ring["kms"]["ordered"][0]["at"] = "2020-01-01T00:00:00Z"
    site.ring.write_text(json.dumps(ring))
    return current, orphan


@each("kms", "rings")
def test_a_fixture_is_as_the_release_left_it(release, key, entry):
    assert hashlib.sha256((ROOT / key).read_bytes()).hexdigest() == entry


@each("kms", "rings")
def test_every_key_is_listed_and_a_ring_that_is_written_back_loses_nothing(site, release, key, entry):
    """The ring gets one more key, which is then revoked."""
    ring, moment = json.loads((ROOT / key).read_text()), "2026-01-01T00:00:00Z"
    material = {"random": base64.b64encode(bytes(32)).decode()}
    spare = {"id": "000000000000", "state": "retired", "created": moment, "since": moment, "material": material}
    site.ring.write_bytes((ROOT / key).read_bytes())
    secrets = json.loads(site.cli("keys", "status", "--json", check=False).stdout)["secrets"]
    (listed,) = (secret for secret in secrets if secret["name"] == "saml-partner")
    shown, stored = ({(k["id"], k["state"], k["created"]) for k in side["keys"]} for side in (listed, ring))
    assert (listed["status"] != "unreadable", shown) == (True, stored)

    site.ring.write_text(json.dumps(ring | {"keys": [spare, *ring["keys"]]}))
    site.cli("keys", "revoke", "partner", "--key", spare["id"], FEDBRIDGE_APPS__PARTNER__SIGNER="local")
    written = json.loads(site.ring.read_text())
    assert written["revoked"].pop()["id"] == spare["id"]
    # A revocation asks for a new reminder, and gives a ring without keys its first.
    for side in (ring, written):
        side["notes"].pop("reminded", None)
    assert written | {"keys": written["keys"][: len(ring["keys"])]} == {"revoked": []} | ring


@each_with("kms", "keys")
def test_the_same_key_signs_a_user_in(site, release):
    restore(site, release)
    site.cli("keys", "init")
    metadata = site.cli("metadata", "partner").stdout
    (key,) = json.loads((release / "secrets" / site.ring.name).read_text())["keys"]
    published = etree.fromstring(metadata.encode()).findtext(".//{*}X509Certificate")
    assert "".join(published.split()) == key["material"]["kms"]["certificate"]
    site.huawei("partner", account_type="ZXT", bp_ids=["bp-1"], metadata=metadata)
    tour.partner(site.serve(), Agent)


@each_with("kms", "keys")
def test_a_key_that_the_release_ordered_and_lost_is_found_and_deleted(site, release):
    current, orphan = restore(site, release)
    site.cli("keys", "rotate", "partner")
    is_enabled = {key["key_id"]: key["key_state"] == "2" for key in site.huawei("kms-keys")}
    assert (is_enabled[current], is_enabled[orphan]) == (True, False)


@each_with("kms", "shape")
def test_rings_written_today_have_only_what_the_release_reads(site, release):
    for line in "init", "rotate partner --force", "revoke partner":
        site.cli("keys", *line.split())
        assert_shape(json.loads(site.ring.read_text()), record(release, "kms")["shape"], True, line)
