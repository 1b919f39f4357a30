"""`fedbridge iam plan` and `iam apply` in the broker's own account, with Huawei's SDK as the witness of every call."""

import json
import re

import pytest
from huaweicloudsdkcore.exceptions.exceptions import ClientRequestException
from huaweicloudsdkiam import v3 as iam
from rig import tour
from rig.agent import Agent
from rig.iam import (
    apply,
    broker_key,
    change,
    cut_at,
    differences,
    granted,
    group_with,
    link,
    policy_id,
    prepare,
    run,
    steps,
    witnessed,
)
from rig.site import ACCOUNT_ID, Site
from rig.vendors import iam_client

MANY = {"staff": {"released_groups": ["staff", *"abcdefghi"]}}


def test_a_plan_only_reads_and_its_apply_makes_both_sign_ins_work(site):
    plan, writes = run(prepare(site), "plan")
    assert writes == []
    for name in ('"operator"', '"ECS FullAccess"', "take operator", "+ certificate 1"):
        assert name in plan
    text, writes = run(site, "apply", status=1)
    assert ("--yes" in text, writes) == (True, [])

    text, writes = apply(site)
    assert len(steps(text, "done")) == len(differences(plan))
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
            prepare(site).cli("keys", "adopt", "--yes")
            if number == 0 and count == 1:
                count = len(run(site, "apply", "--yes")[1])
                continue
            cut_at(site, number, is_carried_out)
            assert "`fedbridge iam apply`" in run(site, "apply", "--yes", status=1)[0]
            site.tap.intercept = None
            apply(site)
            tour.staff(site.serve(), Agent)
            assert (link(site, agency="operator"), granted(site, "operator")) == (200, 1)
        number += 1
    assert count > 10


@pytest.mark.parametrize("is_in_use", [False, True])
def test_keys_without_an_owner_finish_a_cut_apply_unless_another_has_a_key_there(site, is_in_use):
    (prepare(site).folder / "secrets/fedbridge-owner.json").unlink()
    site.tap.intercept = lambda sent: (502, b"cut") if sent.method == "PUT" and "/users/" in sent.target else None
    run(site, "apply", "--yes", status=1)
    site.tap.intercept = None
    if is_in_use:
        site.huawei("access-key", user="fedbridge-broker")
    text, writes = run(site, "apply", "--yes", status=int(is_in_use))
    assert ("--adopt" in text, writes == []) == (is_in_use, is_in_use)


def test_an_apply_that_writes_the_first_key_records_its_owner(site):
    for file in list(prepare(site, apps=None).folder.glob("secrets/*.json")):
        file.unlink()
    run(site, "apply", "--yes")
    assert site.url in (site.folder / "secrets/fedbridge-owner.json").read_text()


@pytest.mark.parametrize("proof", ["key", "password", "certificate"])
@pytest.mark.parametrize("is_ours", [True, False])
def test_a_mark_without_an_id_is_ours_only_where_iam_holds_a_secret_of_ours(site, proof, is_ours):
    one_flow = {"broker": None} if proof == "certificate" else {"apps": None}
    (prepare(site, **one_flow).folder / "secrets/fedbridge-owner.json").unlink()
    apply(site)
    if proof == "password":
        user = {"user": "fedbridge-broker" if is_ours else "admin", "password": "Sample-password-1"}
        site.cli("keys", "revoke", "broker")
        site.cli("keys", "set", "broker", "--no-verify", stdin=json.dumps(user))
    elif not is_ours:
        (site.folder / f"secrets/fedbridge-{'broker' if proof == 'key' else 'saml-staff'}.json").unlink()
        site.cli("keys", "init")
        if proof == "key":
            site.cli("keys", "set", "broker", "--no-verify", stdin=json.dumps(site.broker_key))
    change(site, **one_flow, iam={"groups": {"staff": ["Tenant Guest", "ECS FullAccess"]}})
    text, _ = run(site, "plan", status=int(not is_ours))
    assert any('"staff"' in line and "--adopt" in line for line in steps(text, "STOP")) != is_ours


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
    assert ('"operator"' in "".join(steps(text, "-")), writes, granted(site, "operator")) == (True, [], 1)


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
    run(site, "plan", "--exit-code")
    moved = site.cli("metadata", "staff", "--next").stdout.replace("/staff/login", "/former/login")
    site.huawei("identity-provider", id="fedbridge", metadata=moved)
    assert "/former/login" in run(site, "plan", "--exit-code", status=3)[0]


def test_an_adopted_provider_gains_nothing_while_it_trusts_a_former_certificate(site):
    prepare(site, apps={"partner": {}}).huawei(
        "identity-provider", id="fedbridge", metadata=site.cli("metadata", "partner").stdout
    )
    plan, _ = run(site, "plan", "--adopt")
    changes = "\n".join(differences(plan))
    assert changes.index("metadata") < changes.index("mapping")
    site.cli("keys", "rotate", "saml-staff", "--force")
    text, writes = run(site, "apply", "--yes", "--adopt", status=1)
    assert ("`fedbridge metadata staff`" in text, writes) == (True, [])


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
    role = policy_id(client, "ECS FullAccess")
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


def second_app(**more):
    return {"profile": "huawei-iam", "metadata": "huawei-sp.xml", "idp_id": "second", "groups": ["staff"]} | more


def test_an_app_that_releases_every_group_does_not_go_round_anothers_second_factor(site):
    prepare(site, apps={"staff": {"require_acr": ["mfa"]}, "second": second_app(released_groups=["guests"])})
    assert "released_groups" not in run(site, "plan")[0]
    done = change(site, apps={"staff": {"require_acr": ["mfa"]}, "second": second_app()}).cli(
        "iam", "plan", check=False
    )
    assert "apps.second.released_groups" in "".join(steps(done.stdout, "note", "STOP"))


@pytest.mark.parametrize(("groups", "status"), [("abcd", 0), ("abcde", 1)])
def test_the_quota_of_mapping_rules_is_the_accounts(site, groups, status):
    apps = {"staff": {"released_groups": list("wxyz")}, "second": second_app(released_groups=list(groups))}
    text, writes = run(prepare(site, apps=apps), "apply", "--yes", status=status)
    assert (bool(writes), '"mapping"' in "".join(steps(text, "STOP"))) == (not status, bool(status))


def test_a_roles_dependencies_are_named_and_not_granted(site):
    text, _ = apply(prepare(site, iam={"agencies": {"operator": ["DNS Administrator", "Tenant Guest"]}}))
    (note,) = (line for line in steps(text, "note") if "DNS Administrator" in line)
    assert ("VPC Administrator" in note, "Tenant Guest" in note, granted(site, "operator")) == (True, False, 2)


@pytest.mark.parametrize("takes_many", [False, True])
def test_no_policy_holds_more_than_twenty_agencies(site, takes_many):
    site.huawei("switches", policy_takes_many_agencies=takes_many)
    names = [f"team-{number}" for number in range(21)]
    _, writes = apply(prepare(site, broker={"agencies": dict.fromkeys(names, ("staff",))}))
    assert max(sent.body.count(b"/iam/agencies/") for sent in writes) == 20
    site.serve()
    assert {link(site, agency=name) for name in names} == {200}


def test_a_long_chinese_description_is_adopted(site):
    body = iam.KeystoneCreateGroupRequestBody(iam.KeystoneCreateGroupOption(name="staff", description="运维" * 42))
    iam_client(prepare(site), site.admin).keystone_create_group(iam.KeystoneCreateGroupRequest(body))
    assert [sent for sent in apply(site, "--adopt")[1] if "运维".encode() in sent.body]


def test_a_plan_needs_no_secret_of_ours_and_says_what_it_could_not_compare(site):
    apply(prepare(site))
    access = broker_key(site)["access"]
    (site.folder / "secrets").rename(site.folder / "elsewhere")
    plan = json.loads(site.cli("iam", "plan", "--json", "--exit-code").stdout)
    assert (plan["differences"], plan["stops"], "ownership" in "".join(plan["not_compared"])) == ([], [], True)
    assert access not in json.dumps(plan)
    text, _ = run(change(site, iam={"agencies": {"operator": []}}), "plan", "--exit-code", status=3)
    assert len(differences(text)) == 1
    assert (run(site, "apply", "--yes", "--prune", status=1)[1], (site.folder / "secrets").exists()) == ([], False)
