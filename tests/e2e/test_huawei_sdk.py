"""Huawei's SDK recomputes the signatures that the real binaries sent, and works against the simulator."""

import base64
import json
import re
from urllib.parse import parse_qs

import pytest
from huaweicloudsdkcore.exceptions.exceptions import ClientRequestException
from huaweicloudsdkcsms import v1 as csms
from huaweicloudsdkiam import v3 as iam
from huaweicloudsdkmeeting.v1.meeting_credentials import MeetingCredentials, TenantSceneEnum
from rig.agent import Agent
from rig.gateway import Request, send, start_function
from rig.runtime_api import agency_headers
from rig.site import ACCOUNT_ID, Site
from rig.tap import Tap
from rig.vendors import csms_client, huawei_authorization, huawei_variables, iam_client, signed_headers


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """All calls to Huawei pass `tap`, and the keys are in CSMS."""
    with Site(tmp_path_factory.mktemp("sdk")) as site:
        site.tap = site.enter_context(Tap(site.ports["huawei"]))
        site.agency = site.huawei("function-credentials")
        site.variables |= huawei_variables(site.agency)
        topic = f"urn:smn:cn-north-4:{site.agency['project_id']}:fedbridge-alerts"
        site.configure(
            secrets={"store": "csms", "endpoint": site.tap.url},
            replay={"store": "none"},
            huawei={"iam_url": site.tap.url, "meeting_url": site.tap.url},
            alerts={"kind": "smn", "topic": topic, "endpoint": site.tap.url},
            meeting={"corp_admin_groups": ["staff"]},
        )
        yield site.provision()


def recomputed(world, prefix, *keys):
    """Checks each request under `prefix` since the last call, and gives their methods and targets."""
    requests = [request for request in world.tap.take() if re.match(prefix, request.target)]
    for request in requests:
        sent = request.headers["authorization"]
        key = next(key for key in keys if f"Access={key['access']}," in sent)
        assert sent == huawei_authorization(request, key)
        assert sent != huawei_authorization(request._replace(body=request.body + b" "), key)
        must_be_signed = {"host", "x-sdk-date", "x-security-token", "x-project-id", "x-domain-id"}
        assert must_be_signed & request.headers.keys() <= signed_headers(request).keys()
    return "\n".join(f"{request.method} {request.target}" for request in requests)


def post(function, target, bearer, **body):
    reply = send(function, Request("POST", target, tuple(bearer.items()), json.dumps(body).encode()))
    assert reply.outcome == (200, None)
    return json.loads(reply.body)


def test_the_sdk_recomputes_the_brokers_calls_to_iam(world):
    world.tap.take()
    with start_function(world, "federation-url", "lambda") as function:
        post(function, "/federation/url", world.bearer("console", sub="王@example.com"), agency="ops-admin")
    calls = recomputed(world, "/v3", world.broker_key)
    for call in ("GET /v3.0/OS-AGENCY/agencies?", "/OS-CREDENTIAL/securitytokens", "/securitytoken/logintokens"):
        assert call in calls


def test_the_sdk_recomputes_the_calls_to_csms(world):
    world.tap.take()
    world.cli("keys", "set", "webhook", stdin="first value, 第一个")
    world.cli("keys", "set", "webhook", stdin="second value, 第二个")
    of_event = world.huawei("function-credentials")
    with start_function(world, "acs-post", "functiongraph", headers=agency_headers(of_event)) as function:
        assert send(function, Request("GET", "/saml/partner/metadata")).status == 200
    assert of_event["access"] in world.tap.requests[-1].headers["authorization"]
    calls = recomputed(world, "/v1/", world.agency, of_event)
    for call in ("POST .*/secrets$", "POST .*-webhook/versions$", "GET .*-saml-partner/versions/latest$"):
        assert re.search(call, calls, re.MULTILINE)


def test_the_sdk_recomputes_an_alert_to_smn(world):
    world.tap.take()
    world.cli("keys", "rotate", "saml-partner", "--force")
    assert re.fullmatch("POST /v2/.*/urn%3Asmn%3A.*/publish", recomputed(world, "/v2/", world.agency))


def test_the_sdk_recomputes_rotations_calls_to_iam(world):
    admin = world.huawei("user", name="admin")
    world.cli("keys", "set", "iam-admin", stdin=json.dumps(admin))
    world.tap.take()
    world.cli("keys", "rotate", "saml-staff", "--force")
    assert re.search("POST .*/saml/metadata\nGET .*/saml/metadata", recomputed(world, "/v3", admin))

    world.cli("keys", "rotate", "broker", "--force")
    ring = json.loads(world.huawei("secrets")["fedbridge-broker"][-1]["value"])
    keys = [key["material"]["access_key"] for key in ring["keys"]]
    assert "POST /v3.0/OS-CREDENTIAL/credentials" in recomputed(world, "/v3", admin, *keys)
    world.broker_key = keys[-1]


@pytest.mark.parametrize(
    ("mode", "role", "corp_id", "user_id"),
    [
        ("enterprise", "user", None, "王@example.com"),
        ("enterprise", "corp_admin", None, None),
        ("provider", "user", "corp-7", "王@example.com"),
        ("provider", "corp_admin", "corp-7", None),
        ("provider", "provider_admin", None, None),
    ],
)
def test_the_sdk_recomputes_each_meeting_signature(world, mode, role, corp_id, user_id):
    app = world.huawei("meeting-app", mode=mode, app_key=world.meeting_app["app_key"])
    sdk = MeetingCredentials().with_app_id(app["app_id"]).with_app_key(app["app_key"])
    sdk.with_corp_id(corp_id).with_user_id(user_id)
    variables = {"FEDBRIDGE_MEETING__MODE": mode, "FEDBRIDGE_MEETING__APP_ID": app["app_id"]}
    if mode == "provider":
        sdk.with_tenant_scene_enum(TenantSceneEnum.MULTI_TENANT)
        variables["FEDBRIDGE_MEETING__PROVIDER_ADMIN_GROUPS"] = "staff"
    bearer = world.bearer("meeting", sub="王@example.com", corp_id="corp-7")
    with start_function(world, "meeting-signature", "lambda", **variables) as function:
        given = post(function, "/meeting/signature", bearer, role=role)
        post(function, "/meeting/token", bearer, role=role)

    # The SDK writes upper-case hex, and the guide lower-case.
    assert given["signature"] == sdk._sign_hmac256(given["expireTime"], given["nonce"]).lower()
    request = world.tap.take()[-1]
    body = json.loads(request.body)
    signature = sdk._sign_hmac256(body["expireTime"], body["nonce"]).lower()
    access = base64.b64encode(app["app_id"].encode()).decode()
    assert request.headers["authorization"] == f"HMAC-SHA256 signature={signature},access={access}"
    assert (body.get("corpId") or None, body.get("userId") or None) == (corp_id, user_id)


def refusal(call, *arguments):
    """The SDK finds a code and a request ID in the simulator's error."""
    with pytest.raises(ClientRequestException) as caught:
        call(*arguments)
    assert caught.value.error_code
    assert caught.value.request_id
    return caught.value.status_code


def test_the_iam_client_gets_a_console_link_from_the_simulator(world):
    client = iam_client(world, world.huawei("user", name="linker"))
    agencies = client.list_agencies(iam.ListAgenciesRequest(domain_id=ACCOUNT_ID, page=1, per_page=500)).agencies
    assert {agency.name for agency in agencies} == {"ops-admin", "billing-viewer", "security-auditor"}

    def assume(agency):
        user = iam.AssumeroleSessionuser(name="carol")
        role = iam.IdentityAssumerole(agency_name=agency, domain_id=ACCOUNT_ID, session_user=user)
        auth = iam.AgencyAuth(iam.AgencyAuthIdentity(methods=["assume_role"], assume_role=role))
        request = iam.CreateTemporaryAccessKeyByAgencyRequest(iam.CreateTemporaryAccessKeyByAgencyRequestBody(auth))
        return client.create_temporary_access_key_by_agency(request).credential

    assert refusal(assume, "no-such-agency") in (403, 404)
    key = assume("ops-admin")
    token = iam.LoginTokenSecurityToken(access=key.access, secret=key.secret, id=key.securitytoken)
    answer = client.create_login_token(
        iam.CreateLoginTokenRequest(body=iam.CreateLoginTokenRequestBody(iam.LoginTokenAuth(token)))
    )
    query = {"idp_login_url": world.url, "service": f"{world.huawei_url}/console/"}
    Agent().get(f"{world.api_url}/authui/federation/login", params=query | {"logintoken": answer.x_subject_login_token})
    entry = world.huawei("sign-ins")[-1]
    assert (entry["user"], entry["agency"]) == ("carol", "ops-admin")


def test_the_iam_client_turns_an_access_key_at_the_simulator(world):
    old = world.huawei("user", name="turner")
    client, listing = iam_client(world, old), iam.ListPermanentAccessKeysRequest()
    option = iam.CreateCredentialOption(user_id=old["user_id"], description="second")
    creation = iam.CreatePermanentAccessKeyRequest(body=iam.CreatePermanentAccessKeyRequestBody(option))
    new = client.create_permanent_access_key(creation).credential
    assert refusal(client.create_permanent_access_key, creation) == 400

    successor = iam_client(world, new.to_dict())
    change = iam.UpdatePermanentAccessKeyRequestBody(iam.UpdateCredentialOption(status="inactive"))
    successor.update_permanent_access_key(iam.UpdatePermanentAccessKeyRequest(old["access"], change))
    assert refusal(client.list_permanent_access_keys, listing) == 401
    successor.delete_permanent_access_key(iam.DeletePermanentAccessKeyRequest(old["access"]))
    left = successor.list_permanent_access_keys(listing).credentials
    assert [(key.access, key.description) for key in left] == [(new.access, "second")]


def test_the_iam_client_uploads_metadata_and_exchanges_our_assertion(world):
    client, metadata = iam_client(world, world.huawei("user", name="uploader")), world.cli("metadata", "staff").stdout
    body = iam.CreateMetadataRequestBody(domain_id=ACCOUNT_ID, xaccount_type="", metadata=metadata)
    client.create_metadata(iam.CreateMetadataRequest(idp_id="fedbridge", protocol_id="saml", body=body))
    assert client.show_metadata(iam.ShowMetadataRequest(idp_id="fedbridge", protocol_id="saml")).data == metadata

    # The assertion is kept from the simulator, which takes each one only once.
    world.tap.intercept = lambda request: (403, b"{}") if "OS-FEDERATION/tokens" in request.target else None
    with start_function(world, "federation-token", "lambda") as function:
        order = b'{"app": "staff", "kind": "unscoped"}'
        send(function, Request("POST", "/federation/token", tuple(world.bearer("token").items()), order))
    world.tap.intercept = None
    assertion = parse_qs(world.tap.take()[-1].body.decode())["SAMLResponse"][0]
    body = iam.CreateUnscopeTokenByIdpInitiatedRequestBody(saml_response=assertion)
    unscoped = client.create_unscope_token_by_idp_initiated(
        iam.CreateUnscopeTokenByIdpInitiatedRequest(x_idp_id="fedbridge", body=body)
    )
    identity = iam.ScopedTokenIdentity(methods=["token"], token=iam.ScopedToken(id=unscoped.x_subject_token))
    scope = iam.TokenSocpeOption(domain=iam.ScopeDomainOption(id=ACCOUNT_ID))
    body = iam.KeystoneCreateScopedTokenRequestBody(iam.ScopedTokenAuth(identity=identity, scope=scope))
    scoped = client.keystone_create_scoped_token(iam.KeystoneCreateScopedTokenRequest(body=body)).token
    assert (scoped.user.name.partition("-")[0], scoped.domain.id) == ("alice", ACCOUNT_ID)


def test_the_csms_client_works_against_the_simulator(world):
    client = csms_client(world, world.agency)
    creation = csms.CreateSecretRequest(body=csms.CreateSecretRequestBody(name="other", secret_string="一"))
    latest = csms.ShowSecretVersionRequest(secret_name="other", version_id="latest")
    assert refusal(client.show_secret_version, latest) == 400
    client.create_secret(creation)
    assert refusal(client.create_secret, creation) == 409
    body = csms.CreateSecretVersionRequestBody(secret_string="二")
    client.create_secret_version(csms.CreateSecretVersionRequest(secret_name="other", body=body))
    assert client.show_secret_version(latest).version.secret_string == "二"
    versions = client.list_secret_versions(csms.ListSecretVersionsRequest(secret_name="other")).version_metadatas
    assert [(version.id, version.version_stages) for version in versions] == [
        ("v2", ["SYSCURRENT"]),
        ("v1", ["SYSPREVIOUS"]),
    ]
    forger = csms_client(world, world.agency | {"secret": "x" * 40})
    assert refusal(forger.show_secret_version, latest) == 401
