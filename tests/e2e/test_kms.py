"""Keys inside a KMS, witnessed by moto, Huawei's SDK and xmlsec1, and the rights that the templates give for them."""

import base64
import json
import re
import uuid

import pytest
from cryptography import x509
from huaweicloudsdkcore.auth.credentials import BasicCredentials
from huaweicloudsdkkms import v2 as kms
from lxml import etree
from rig.gateway import send, start_function
from rig.packages import stand_ins
from rig.requester import ONLY_SAML, Requester, posted
from rig.service_provider import xmlsec1_verifies
from rig.site import merged
from rig.tap import Tap
from rig.template import Stack
from rig.terraform import deploy, functions_of, statements_of
from rig.vendors import huawei_authorization, huawei_variables

LONG_AGO = "2020-01-01T00:00:00Z"


class Setup:
    """One app that signs in a KMS behind a tap. Its ring is in a file."""

    def __init__(self, site, service, port):
        self.site, self.requester = site, Requester(site)
        self.tap = site.enter_context(Tap(port))
        self.prefix = f"t{uuid.uuid4().hex[:12]}"
        self.file = site.folder / "secrets" / f"{self.prefix}-saml-partner.json"
        site.configure(
            secrets={"prefix": self.prefix},
            replay={"store": "none"},
            kms={"service": service, "region": "us-east-1", "endpoint": self.tap.url},
            **merged(ONLY_SAML, {"apps": {"partner": {"signer": "kms"}}}),
        )
        site.cli("keys", "init")
        site.cli("keys", "set", "handoff", stdin=site.handoff)

    def ring(self):
        return json.loads(self.file.read_text())

    def key(self):
        return next(key for key in self.ring()["keys"] if key["state"] == "current")["material"]["kms"]

    def age(self, part):
        ring = self.ring()
        for entry in ring["kms"][part]:
            entry["at"] = LONG_AGO
        self.file.write_text(json.dumps(ring))

    def assert_signs(self):
        encoded = self.key()["certificate"]
        certificate = x509.load_der_x509_certificate(base64.b64decode(encoded))
        certificate.verify_directly_issued_by(certificate)
        with (
            start_function(self.site, "saml-login", "lambda") as login,
            start_function(self.site, "acs-post", "lambda") as post,
        ):
            request = self.requester.begin(login)
            self.tap.intercept = lambda _: (503, b"down")
            assert send(post, request).outcome == (503, "signer_unavailable")
            self.tap.intercept = None
            document = etree.tostring(posted(send(post, request))[0])
        assert xmlsec1_verifies(document, encoded, "Assertion")
        assert not xmlsec1_verifies(document.replace(b"alice", b"carol"), encoded, "Assertion")

    def findings(self):
        checks = json.loads(self.site.cli("check", "--offline", "--json", check=False).stdout)["checks"]
        return [check["status"] for check in checks if check["name"] == "KMS for saml-partner"]


@pytest.fixture
def aws(site, moto):
    return Setup(site, "aws", moto.port)


def state(moto, key_id):
    return moto.client("kms").describe_key(KeyId=key_id)["KeyMetadata"]["KeyState"]


@pytest.mark.slow
def test_a_key_in_aws_is_tagged_signs_and_is_deleted_after_a_revocation(aws, moto):
    first = aws.key()["key_id"]
    tags = {tag["TagKey"]: tag["TagValue"] for tag in moto.client("kms").list_resource_tags(KeyId=first)["Tags"]}
    assert tags.pop("fedbridge-order")
    assert tags == {"fedbridge-prefix": aws.prefix, "fedbridge-app": "partner"}
    assert aws.ring()["version"] == 2
    assert "private_key" not in aws.file.read_text()
    aws.assert_signs()
    assert aws.findings() == ["pass"]

    aws.site.cli("keys", "revoke", "partner")
    aws.site.cli("keys", "rotate", "partner")
    assert state(moto, first) == "Enabled"
    aws.age("dropped")
    aws.site.cli("keys", "rotate", "partner")
    assert (state(moto, first), state(moto, aws.key()["key_id"])) == ("PendingDeletion", "Enabled")


@pytest.mark.parametrize(("status", "may_exist"), [(400, False), (500, True)])
def test_an_order_is_kept_only_if_its_key_may_exist(aws, status, may_exist):
    aws.tap.intercept = lambda _: (status, b'{"__type": "Whatever"}')
    assert aws.site.cli("keys", "rotate", "partner", "--force", check=False).returncode == 1
    assert ("kms" in aws.ring()) == may_exist


@pytest.mark.parametrize(("kind", "calls"), [("AccessDeniedException", 2), ("DisabledException", 1)])
def test_only_a_right_that_may_still_be_coming_is_waited_for(aws, kind, calls):
    seen = []

    def refuse_once(request):
        if request.headers["x-amz-target"].endswith("GetPublicKey"):
            seen.append(request)
            return (400, json.dumps({"__type": kind}).encode()) if len(seen) == 1 else None
        return None

    aws.tap.intercept = refuse_once
    aws.site.cli("keys", "rotate", "partner", "--force", check=False)
    assert len(seen) == len(aws.ring()["keys"]) == calls


def test_an_orphan_in_aws_is_found_by_its_tag(aws, moto):
    def make(tag):
        return moto.client("kms").create_key(Tags=[{"TagKey": "fedbridge-order", "TagValue": tag}])["KeyMetadata"][
            "Arn"
        ]

    orphan, other = make(aws.prefix), make("another")
    order = {"service": "aws", "tag": aws.prefix, "at": LONG_AGO}
    aws.file.write_text(json.dumps(aws.ring() | {"kms": {"ordered": [order]}}))
    aws.site.cli("keys", "rotate", "partner")
    assert (state(moto, orphan), state(moto, other)) == ("PendingDeletion", "Enabled")
    assert "kms" not in aws.ring()


def test_an_orphan_that_cannot_be_seen_is_told_to_a_person(aws):
    aws.file.write_text(
        json.dumps(aws.ring() | {"kms": {"ordered": [{"service": "aws", "tag": "t1", "at": LONG_AGO}]}})
    )
    assert re.search(r"\bt1\b", aws.site.cli("keys", "rotate", "partner", check=False).stdout)


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ({}, None),
        (None, "saml-partner"),
        ({"region": "cn-east-3"}, "[kms]"),
        ({"service": "aws"}, "[kms]"),
    ],
)
def test_deploy_never_ends_rights_that_a_key_needs(site, table, reason):
    site.variables |= huawei_variables(site.huawei("function-credentials"))
    cloud = {
        "public_url": "https://sso.example",
        "secrets": {"store": "csms", "region": "cn-north-4", "endpoint": site.api_url},
        "replay": {"store": "obs", "bucket": "marks", "region": "cn-north-4"},
    }
    site.configure(**cloud, apps={"staff": None, "partner": {"signer": "kms"}}).provision()
    checks = json.loads(site.cli("check", "--json", check=False, FEDBRIDGE_REPLAY__STORE="none").stdout)["checks"]
    assert [check["status"] for check in checks if check["name"] == "KMS for saml-partner"].count("warn") == 1
    tool = site.folder / "terraform-stand-in/terraform"
    tool.parent.mkdir()
    tool.write_text("#!/bin/sh\nexit 1\n")
    tool.chmod(0o755)
    site.configure(**cloud, apps={"staff": None}, kms=table)
    flags = ["--bin-dir", stand_ins(site.folder / "bin")]
    said = site.cli("deploy", *flags, check=False, PATH=tool.parent).stderr
    assert reason in said if reason else "KMS" not in said.upper()


def test_check_tells_of_a_private_key_and_of_a_kms_that_is_down(aws):
    aws.site.cli("keys", "rotate", "partner", "--force", FEDBRIDGE_APPS__PARTNER__SIGNER="local")
    assert aws.findings() == ["pass", "warn"]
    aws.tap.intercept = lambda _: (503, b"down")
    assert aws.findings() == ["fail", "warn"]


@pytest.mark.slow
def test_huaweis_sdk_would_send_the_same_calls_and_reads_the_answers(site):
    key = site.huawei("function-credentials")
    site.variables |= huawei_variables(key)
    setup = Setup(site, "huawei", site.ports["huawei"])
    setup.assert_signs()
    order = {"service": "huawei", "tag": "lost", "at": LONG_AGO}
    setup.file.write_text(json.dumps(setup.ring() | {"kms": {"ordered": [order]}}))
    site.cli("keys", "revoke", "partner")
    setup.age("dropped")
    site.cli("keys", "rotate", "partner")

    bodies = {
        "create-key": kms.CreateKeyRequestBody,
        "get-publickey": kms.OperateKeyRequestBody,
        "sign": kms.SignRequestBody,
        "list-keys": kms.ListKeysRequestBody,
        "schedule-key-deletion": kms.ScheduleKeyDeletionRequestBody,
    }
    seen = set()
    for request in setup.tap.take():
        assert request.headers["authorization"] == huawei_authorization(request, key)
        seen.add(action := request.target.removeprefix(f"/v1.0/{key['project_id']}/kms/"))
        types = {name: type(value).__name__ for name, value in json.loads(request.body).items()}
        assert types.items() <= bodies[action].openapi_types.items()
    assert seen == bodies.keys()

    credentials = BasicCredentials(key["access"], key["secret"], key["project_id"])
    credentials.with_security_token(key["securitytoken"])
    client = kms.KmsClient.new_builder().with_credentials(credentials).with_endpoints([site.api_url]).build()
    listed = client.list_keys(kms.ListKeysRequest(body=kms.ListKeysRequestBody(key_spec="ALL"))).key_details
    assert [each.key_state for each in listed] == ["4", "2"]
    assert listed[1].key_id == setup.key()["key_id"]
    assert listed[1].key_alias.startswith(f"{setup.prefix}/partner/")


@pytest.mark.parametrize(
    ("changes", "is_on"), [({}, False), ({"kms": {}}, True), ({"apps": {"staff": {"signer": "kms"}}}, True)]
)
def test_package_turns_the_rights_on_only_for_settings_that_name_a_kms(site, changes, is_on):
    site.configure(public_url="https://sso.example", secrets={"store": "aws", "region": "us-east-1"}, **changes)
    site.cli("package", "--bin-dir", stand_ins(site.folder / "bin"))
    assert json.loads((site.folder / "dist/fedbridge.tfvars.json").read_text())["enable_kms"] is is_on
    assert f'EnableKms: "{json.dumps(is_on)}"' in (site.folder / "dist/parameters.yaml").read_text()


def test_sam_grants_signing_by_tag_to_the_functions_that_sign():
    flows = {"EnableMeeting": "true", "EnableBroker": "true", "TokenApps": "staff,ops"}
    grants = {
        (name, action): statement
        for name, function in Stack(SecretPrefix="acme", EnableKms="true", **flows).functions.items()
        for statement in function.statements
        for action in statement["Action"]
        if action.startswith("kms:")
    }
    ours = {"aws:ResourceTag/fedbridge-prefix": "acme"}
    assert {name: each["Condition"] for (name, action), each in grants.items() if action == "kms:Sign"} == {
        "acs-post": {"StringEquals": ours},
        "federation-token": {"StringEquals": ours | {"aws:ResourceTag/fedbridge-app": ["staff", "ops"]}},
        "rotate": {"StringEquals": ours},
    }
    assert {action for name, action in grants if name != "rotate"} == {"kms:Sign"}
    assert grants["rotate", "kms:ScheduleKeyDeletion"]["Condition"] == {"StringEquals": ours}
    assert grants["rotate", "kms:TagResource"]["NotResource"] == "arn:*:kms:*:*:key/*-*"


@pytest.mark.slow
def test_terraform_grants_signing_to_the_functions_that_sign(tmp_path):
    deployment = deploy(tmp_path, enable_kms=True, enable_meeting=True, enable_broker=True, token_apps=["staff"])

    def holders(action):
        names = functions_of(deployment)
        return {name for name in names if any(action in each["Action"] for each in statements_of(deployment, name))}

    assert holders("kms:cmk:sign") == {"acs-post", "federation-token", "rotate"}
    assert holders("kms:cmk:create") == holders("kms:cmk:update") == holders("kms:cmk:list") == {"rotate"}
