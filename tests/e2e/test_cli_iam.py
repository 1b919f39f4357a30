"""`fedbridge iam plan` and `iam apply`, with Huawei's SDK as the witness of every call."""

import json
import re

import pytest
from huaweicloudsdkcore.exceptions.exceptions import ClientRequestException
from huaweicloudsdkiam import v3 as iam
from rig import tour
from rig.agent import Agent
from rig.site import ACCOUNT_ID, Site, merged
from rig.tap import Tap
from rig.vendors import iam_client
from rig.witness import Witness

SETTINGS = {
    "saml": {"key_bits": 2048},
    "meeting": None,
    "apps": {"partner": None, "staff": {"released_groups": ["staff"]}},
    "broker": {"agencies": {"operator": ["staff"]}},
    "iam": {"agencies": {"operator": ["ECS FullAccess"]}, "groups": {"staff": ["Tenant Guest"]}},
}


MANY = {"staff": {"released_groups": ["staff", *"abcdefghi"]}}


def prepare(site, **changes):
    site.tap = site.enter_context(Tap(site.ports["huawei"]))
    site.admin = site.huawei("user", name="admin")
    site.variables |= {"HW_ACCESS_KEY": site.admin["access"], "HW_SECRET_KEY": site.admin["secret"]}
    change(site, **changes).cli("keys", "init")
    site.cli("keys", "set", "handoff", stdin=site.handoff)
    return site


def change(site, **changes):
    return site.configure(**merged(SETTINGS | {"huawei": {"iam_url": site.tap.url}}, changes))


def run(site, *arguments, status=0):
    """What it printed, and the calls that write."""
    site.tap.take()
    done = site.cli("iam", *arguments, check=False)
    assert done.returncode == status, done.stdout + done.stderr
    writes = [request for request in site.tap.take() if request.method != "GET"]
    assert "DELETE" not in [request.method for request in writes]
    return done.stdout + done.stderr, writes


def steps(text, label):
    """The lines of a plan or of its apply that have this label."""
    return [line for line in text.splitlines() if line.split()[:1] == [label]]


def apply(site, *flags):
    text, writes = run(site, "apply", "--yes", *flags)
    again, more = run(site, "apply", "--yes")
    assert (steps(again, "change"), more) == ([], [])
    return text, writes


def granted(site, agency):
    client = iam_client(site, site.admin)
    (found,) = client.list_agencies(iam.ListAgenciesRequest(domain_id=ACCOUNT_ID, name=agency)).agencies
    request = iam.ListAllProjectsPermissionsForAgencyRequest(domain_id=ACCOUNT_ID, agency_id=found.id)
    return len(client.list_all_projects_permissions_for_agency(request).roles)


def witnessed(site):
    """The SDK's names for the calls so far."""
    witness = Witness("huaweicloudsdkiam.v3", "IamClient")
    distinct = {(sent.method, sent.target, sent.body, *rest): (sent, *rest) for sent, *rest in site.tap.exchanges}
    return {witness.confirm(exchange, site.admin)[0] for exchange in distinct.values()}


def link(site, **order):
    return Agent().post(f"{site.url}/federation/url", json=order, headers=site.bearer("console")).status_code


def broker_key(site):
    return json.loads((site.folder / "secrets/fedbridge-broker.json").read_text())["keys"][0]["material"]["access_key"]


def test_a_plan_only_reads_and_its_apply_makes_both_sign_ins_work(site):
    plan, writes = run(prepare(site), "plan")
    assert writes == []
    for name in ('"operator"', '"ECS FullAccess"', ": operator", "+ certificate 1"):
        assert name in plan
    text, writes = run(site, "apply", status=1)
    assert ("--yes" in text, writes) == (True, [])

    text, writes = apply(site)
    assert len(writes) == len(steps(text, "done")) == len(steps(plan, "change"))
    assert broker_key(site)["secret"] not in text
    assert {"create_user", "create_agency", "keystone_create_identity_provider"} < witnessed(site)
    assert granted(site, "operator") == 1
    tour.staff(site.serve(), Agent)
    assert link(site, agency="operator") == 200
    site.cli("check", "--json")


def test_the_brokers_key_opens_only_its_agencies(site):
    apply(prepare(site))

    def assume(agency):
        role = iam.IdentityAssumerole(agency_name=agency, domain_id=ACCOUNT_ID)
        auth = iam.AgencyAuth(iam.AgencyAuthIdentity(["assume_role"], role))
        request = iam.CreateTemporaryAccessKeyByAgencyRequest(iam.CreateTemporaryAccessKeyByAgencyRequestBody(auth))
        return iam_client(site, broker_key(site)).create_temporary_access_key_by_agency(request)

    assert assume("operator").credential.access
    with pytest.raises(ClientRequestException, match="403"):
        assume("security-auditor")


def test_the_sdk_sends_the_same_changes_and_reads_the_answers(site):
    site.huawei("identity-provider", id="fedbridge")
    group_with(prepare(site), "staff", "ann")
    body = iam.CreateUserRequestBody(iam.CreateUserOption(name="fedbridge-broker", domain_id=ACCOUNT_ID))
    iam_client(site, site.admin).create_user(iam.CreateUserRequest(body))
    apply(site, "--adopt")
    second = {"profile": "huawei-iam", "metadata": "huawei-sp.xml", "idp_id": "second", "sso_type": "iam_user"}
    more = {
        "apps": {"staff": {"released_groups": ["staff", "ops"]}, "second": second | {"groups": ["staff"]}},
        "broker": {"agencies": {"ops-admin": ["staff"]}},
        "iam": {"agencies": {"ops-admin": ["Tenant Guest"]}},
    }
    change(site, **more).cli("keys", "init")
    apply(site, "--adopt")
    changes = {name for name in witnessed(site) if "update" in name}
    assert len(changes) == 8, sorted(changes)


@pytest.mark.parametrize(
    "reading",
    [
        {"new_agency_fails_calls": 1},
        {"refused_action": "iam:tokens:assume"},
        {"refused_action": "iam:agencies:assume"},
        {"empty_metadata_is_200": True, "groups_rule_has_name": True, "iam_errors": "flat"},
    ],
    ids=str,
)
def test_it_is_right_under_each_reading_and_when_throttled(site, reading):
    prepare(site, apps=MANY).huawei("switches", **reading)
    site.huawei("fault", kind="status", status=429, path="/v3/groups", method="POST", times=1)
    apply(site)
    assert link(site.serve(), agency="operator") == 200


@pytest.mark.slow
@pytest.mark.parametrize("is_carried_out", [False, True])
def test_whichever_write_is_cut_a_second_apply_finishes(tmp_path, is_carried_out):
    number, count = 0, 1
    while number < count:
        with Site(tmp_path) as site:
            # The signing key stays, as it is slow to make. Each round has another address, which cannot own it.
            for secret in ("broker", "owner"):
                (tmp_path / f"secrets/fedbridge-{secret}.json").unlink(missing_ok=True)
            count = len(steps(run(prepare(site), "plan")[0], "change"))
            seen = []

            def cut(request, site=site, seen=seen, number=number):
                seen += [request] * (request.method != "GET")
                if len(seen) <= number:
                    return None
                if is_carried_out and seen[number] is request:
                    site.tap.forward(request)
                return 502, b"cut"

            site.tap.intercept = cut
            assert "`fedbridge iam apply`" in run(site, "apply", "--yes", status=1)[0]
            site.tap.intercept = None
            apply(site)
            tour.staff(site.serve(), Agent)
            assert (link(site, agency="operator"), granted(site, "operator")) == (200, 1)
        number += 1
    assert count > 10


def test_it_stops_at_what_it_did_not_make_until_told_to_adopt(site):
    prepare(site).huawei("agency", name="operator", description="Made by Ann")
    text, writes = run(site, "apply", "--yes", status=1)
    assert ('"operator"' in text, "--adopt" in text, writes) == (True, True, [])
    _, writes = apply(site, "--adopt")
    assert [request for request in writes if b"Made by Ann" in request.body]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"iam": {"agencies": {"operator": ["ECS"]}}}, '"ECS"'),
        ({"iam": {"agencies": {"operator": ["Security Administrator"]}}}, "Security Administrator"),
        ({"iam": {"groups": {"fedbridge-broker": []}}}, '"fedbridge-broker"'),
        ({"iam": {"agencies": {"theirs": []}}}, '"theirs"'),
        ({"huawei": {"account_id": "f" * 32}}, "huawei.account_id"),
    ],
)
def test_a_doubtful_setting_changes_nothing(site, changes, reason):
    site.huawei("agency", name="theirs", trust_domain_id="e" * 32)
    text, writes = run(prepare(site, **changes), "apply", "--yes", "--adopt", status=1)
    assert (reason in "".join(steps(text, "STOP") + steps(text, "error:")), writes) == (True, [])


def test_a_permission_that_left_the_settings_is_reported_and_kept(site):
    apply(prepare(site))
    text, writes = apply(change(site, iam={"agencies": {"operator": []}}))
    assert ('"operator"' in "".join(steps(text, "note")), writes, granted(site, "operator")) == (True, [], 1)


def test_groups_pass_through_only_with_more_released_groups_than_rules(site):
    def rules(writes):
        (request,) = (request for request in writes if "/mappings/" in request.target)
        return json.loads(request.body)["mapping"]["rules"][1:]

    named = {"local": [{"group": {"name": "staff"}}], "remote": [{"type": "Groups", "any_one_of": ["staff"]}]}
    assert rules(apply(prepare(site, apps={"staff": {"released_groups": None}}))[1]) == [named]
    assert apply(change(site))[1] == []
    text, writes = apply(change(site, apps=MANY))
    assert rules(writes) == [{"local": [{"groups": "{0}"}], "remote": [{"type": "Groups"}]}]
    assert "released_groups" in text


def test_it_does_not_undo_a_rotation(site):
    apply(prepare(site))
    site.cli("keys", "rotate", "saml-staff", "--force")
    site.huawei("identity-provider", id="fedbridge", metadata=site.cli("metadata", "staff", "--next").stdout)
    uploaded = site.huawei("identity-providers")["fedbridge"]["certificates"]
    text, writes = run(site, "apply", "--yes", "--adopt")
    assert "`fedbridge keys status`" in text
    assert site.huawei("identity-providers")["fedbridge"]["certificates"] == uploaded
    assert [request for request in writes if "metadata" in request.target] == []


def test_an_adopted_provider_gains_nothing_while_it_trusts_a_former_certificate(site):
    prepare(site, apps={"partner": {}}).huawei(
        "identity-provider", id="fedbridge", metadata=site.cli("metadata", "partner").stdout
    )
    plan, _ = run(site, "plan", "--adopt")
    changes = "\n".join(steps(plan, "change"))
    assert changes.index("metadata") < changes.index("mapping")
    site.cli("keys", "rotate", "saml-staff", "--force")
    text, writes = run(site, "apply", "--yes", "--adopt", status=1)
    assert ("`fedbridge metadata staff`" in text, writes) == (True, [])


def group_with(site, name, user):
    client = iam_client(site, site.admin)
    body = iam.KeystoneCreateGroupRequestBody(iam.KeystoneCreateGroupOption(name=name))
    group = client.keystone_create_group(iam.KeystoneCreateGroupRequest(body)).group
    client.keystone_add_user_to_group(
        iam.KeystoneAddUserToGroupRequest(group.id, site.huawei("user", name=user)["user_id"])
    )


def test_nobody_else_gets_the_brokers_rights_and_the_broker_nobody_elses(site):
    def refusal(**changes):
        text, writes = run(change(site, **changes), "apply", "--yes", "--adopt", status=1)
        assert writes == []
        return text

    prepare(site)
    assert re.search('"admin".*fedbridge keys set broker', refusal(iam={"broker_user": "admin"}))
    group_with(site, "owners", "boss")
    assert re.search('"boss".*"owners"', refusal(iam={"broker_user": "boss"}))
    group_with(site, "fedbridge-broker", "intern")
    assert re.search('"intern".*"fedbridge-broker"', refusal())


def test_a_user_made_by_hand_is_left_alone_only_while_it_is_wholly_set_up(site):
    apply(prepare(site))
    user = site.huawei("users")["fedbridge-broker"]["id"]
    body = iam.UpdateUserRequestBody(iam.UpdateUserOption(description="Made by Ann"))
    iam_client(site, site.admin).update_user(iam.UpdateUserRequest(user, body))
    assert apply(site)[1] == []
    site.cli("keys", "revoke", "broker")
    text, writes = run(site, "apply", "--yes", status=1)
    assert (bool(re.search('"fedbridge-broker".*--adopt', text)), writes) == (True, [])


@pytest.mark.parametrize(("user", "status"), [("fedbridge-broker", 0), ("admin", 1)])
def test_a_stored_password_must_be_that_of_the_brokers_user(site, user, status):
    apply(prepare(site))
    site.cli("keys", "revoke", "broker")
    site.cli("keys", "set", "broker", "--no-verify", stdin=json.dumps({"user": user, "password": "Sample-password-1"}))
    text, writes = run(site, "apply", "--yes", status=status)
    assert ("iam.broker_user" in text, writes) == (bool(status), [])


def test_a_lost_key_is_replaced_until_the_user_has_no_room(site):
    apply(prepare(site))
    lost = broker_key(site)["access"]
    site.cli("keys", "revoke", "broker")
    text, writes = apply(site)
    assert (lost in text, len(writes)) == (True, 1)
    site.cli("keys", "revoke", "broker")
    text, writes = run(site, "apply", "--yes", status=1)
    assert ('"fedbridge-broker"' in "".join(steps(text, "STOP")), writes) == (True, [])


def test_a_narrower_grant_an_end_date_and_a_disabled_key_are_noticed(site):
    client = iam_client(prepare(site), site.admin)
    agency = site.huawei("agency", name="operator", expires_at=2_000_000_000)["id"]
    roles = client.keystone_list_permissions(iam.KeystoneListPermissionsRequest(page=1, per_page=300)).roles
    (role,) = (role.id for role in roles if role.display_name == "ECS FullAccess")
    client.associate_agency_with_domain_permission(
        iam.AssociateAgencyWithDomainPermissionRequest(ACCOUNT_ID, agency, role)
    )
    text, _ = apply(site, "--adopt")
    assert ("2033-05-18" in text, granted(site, "operator")) == (True, 1)
    body = iam.UpdatePermanentAccessKeyRequestBody(iam.UpdateCredentialOption(status="inactive"))
    client.update_permanent_access_key(iam.UpdatePermanentAccessKeyRequest(broker_key(site)["access"], body))
    assert broker_key(site)["access"] in "".join(steps(run(site, "plan", status=1)[0], "STOP"))


def test_another_account_is_its_owners_to_set_up(site):
    account = {"account_id": "e" * 32, "label": "Production", "agencies": {"sre": ["staff"]}}
    text, writes = apply(prepare(site, broker={"accounts": {"prod": account}}))
    assert f"Production ({'e' * 32}): sre" in text
    assert not [request for request in writes if b"sre" in request.body]
    made = site.huawei("agency", name="sre", domain_id="e" * 32)
    assert link(site.serve(), agency="sre", account="prod") == 502
    apply(change(site, broker={"accounts": {"prod": account | {"agency_ids": [made["id"]]}}}))
    assert link(site, agency="sre", account="prod") == 200


def test_two_sets_of_variables_that_disagree_are_named_as_is_the_one_that_was_refused(site):
    prepare(site)
    stale = {"HUAWEICLOUD_SDK_AK": "STALE", "HUAWEICLOUD_SDK_SK": "stale"}
    warning, *_, error = site.cli("iam", "plan", check=False, **stale).stderr.strip().splitlines()
    assert ("HW_ACCESS_KEY" in warning, "HUAWEICLOUD_SDK_AK" in error, "HW_ACCESS_KEY" in error) == (True, True, False)
    same = {"HUAWEICLOUD_SDK_AK": site.admin["access"], "HUAWEICLOUD_SDK_SK": site.admin["secret"]}
    assert "HW_ACCESS_KEY" not in site.cli("iam", "plan", **same).stderr


def test_even_the_first_call_waits_while_it_is_throttled(site):
    prepare(site).tap.take()
    site.tap.intercept = lambda _: (429, b"") if len(site.tap.requests) <= 3 else None
    site.cli("iam", "plan")
