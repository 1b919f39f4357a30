"""What `iam plan` finds beyond the settings, and what `iam apply --prune` may and may not delete."""

import json
import shutil

import pytest
from huaweicloudsdkcore.exceptions.exceptions import ClientRequestException
from huaweicloudsdkiam import v3 as iam
from rig import tour
from rig.agent import Agent
from rig.iam import (
    agencies,
    apply,
    change,
    cut_at,
    differences,
    grant,
    granted,
    group_with,
    link,
    policy_id,
    prepare,
    run,
    steps,
    witnessed,
)
from rig.vendors import iam_client

PROJECT_ID = "fedcba9876543210fedcba9876543210"
# The partner's app keeps a flow on, and has nothing in IAM.
NOTHING = {"apps": {"staff": None, "partner": {}}, "broker": None, "iam": None}


def stock(site):
    """The name of all that the account has."""
    client = iam_client(site, site.admin)
    groups = client.keystone_list_groups(iam.KeystoneListGroupsRequest()).groups
    policies = client.list_custom_policies(iam.ListCustomPoliciesRequest(page=1, per_page=300)).roles
    return {
        *(f"agency {name}" for name in agencies(client)),
        *(f"group {group.name}" for group in groups),
        *(f"policy {policy.display_name}" for policy in policies),
        *(f"user {name}" for name in site.huawei("users")),
        *(f"provider {name}" for name in site.huawei("identity-providers")),
    }


def test_a_grant_made_by_hand_is_a_difference_by_its_shown_name(site):
    apply(prepare(site))
    run(site, "plan", "--exit-code")
    client = iam_client(site, site.admin)
    grant(client, "operator", "Tenant Administrator")
    ids = PROJECT_ID, agencies(client)["operator"], policy_id(client, "VPC Administrator")
    client.associate_agency_with_project_permission(iam.AssociateAgencyWithProjectPermissionRequest(*ids))

    everywhere, in_project = sorted(differences(run(site, "plan", "--exit-code", status=3)[0]))
    assert (everywhere[0], "Tenant Administrator" in everywhere, "cn-north-4" in in_project) == ("-", True, True)
    plan = json.loads(site.cli("iam", "plan", "--json").stdout)
    assert [(entry["sign"], entry["remedy"]) for entry in plan["differences"]] == [("-", "prune")] * 2
    assert apply(site)[1] == []
    assert run(site, "apply", "--prune", status=1)[1] == []
    assert len(apply(site, "--prune")[1]) == 2
    run(site, "plan", "--exit-code")
    assert granted(site, "operator") == 1
    assert {"show_domain_role_assignments", "remove_project_permission_from_agency"} < witnessed(site)


def test_a_grant_stays_where_the_settings_list_no_policies(site):
    apply(prepare(site, iam={"agencies": {"operator": None}}))
    grant(iam_client(site, site.admin), "operator", "Tenant Guest")
    assert (apply(site, "--prune")[1], granted(site, "operator")) == ([], 1)
    run(site, "plan", "--exit-code", status=3)


def test_the_broker_loses_a_right_as_soon_as_the_settings_do(site):
    apply(prepare(site, broker={"agencies": {"extra": ["staff"]}}))
    assert link(site.serve(), agency="extra") == 200
    apply(change(site))
    assert (link(site, agency="extra"), link(site, agency="operator")) == (502, 200)
    apply(change(site, broker=None))
    assert link(site, agency="operator") == 502


def test_all_that_it_made_is_listed_and_pruned_and_nothing_else(site):
    group_with(prepare(site), "made-by-hand", "ann")
    site.huawei("identity-provider", id="made-by-hand")
    before = stock(site)
    apply(site)
    made = stock(site) - before
    plan = "\n".join(steps(run(change(site, **NOTHING), "plan", "--exit-code", status=3)[0], "-"))
    assert [name for name in made if '{} "{}"'.format(*name.split()) not in plan] == []
    apply(site)
    assert stock(site) == before | made
    apply(site, "--prune")
    assert stock(site) == before
    run(site, "plan", "--exit-code")
    assert len({name for name in witnessed(site) if "delete" in name}) == 7


@pytest.mark.parametrize("how", ["adopted", "older mark", "has a member"])
def test_what_may_have_a_life_of_its_own_is_listed_and_kept(site, how):
    client = iam_client(prepare(site), site.admin)
    if how == "adopted":
        site.huawei("agency", name="operator", description="Made by Ann")
    apply(site, "--adopt")
    if how == "older mark":
        body = iam.UpdateAgencyRequestBody(iam.UpdateAgencyOption(description="Managed by fedbridge (fedbridge)"))
        client.update_agency(iam.UpdateAgencyRequest(agencies(client)["operator"], body))
    if how == "has a member":
        (group,) = client.keystone_list_groups(iam.KeystoneListGroupsRequest(name="staff")).groups
        user = site.huawei("user", name="ann")["user_id"]
        client.keystone_add_user_to_group(iam.KeystoneAddUserToGroupRequest(group.id, user))
    apply(change(site, **NOTHING), "--prune")
    kept = "group staff" if how == "has a member" else "agency operator"
    assert stock(site) & {"group staff", "agency operator", "user fedbridge-broker"} == {kept}
    (line,) = differences(run(site, "plan", "--exit-code", status=3)[0])
    assert kept.split()[1] in line


@pytest.mark.parametrize("prefix", ["fedbridge", "staging"])
def test_another_deployments_objects_are_never_touched(site, prefix):
    apply(prepare(site))
    site.serve()
    before = stock(site)
    (site.folder / "staging").mkdir()
    staging = {"public_url": "https://staging.test", "secrets": {"prefix": prefix, "dir": "staging"}}
    change(site, **staging).cli("keys", "init")
    for flags in ([], ["--adopt"], ["--adopt", "--prune"]):
        text, writes = run(site, "apply", "--yes", *flags, status=1)
        assert (bool(steps(text, "STOP")), writes) == (True, [])
    assert apply(change(site, **staging, **NOTHING), "--adopt", "--prune")[1] == []
    assert (stock(site), link(site, agency="operator")) == (before, 200)
    tour.staff(site, Agent)


def test_what_another_deployment_shares_is_not_pruned(site):
    apply(prepare(site))
    (site.folder / "second").mkdir()
    second = {"public_url": "https://second.test", "secrets": {"prefix": "second", "dir": "second"}}
    change(site, **second, apps={"staff": {"idp_id": "second"}}).cli("keys", "init")
    apply(site)
    apply(change(site, **NOTHING), "--prune")
    assert stock(site) & {"group staff", "agency operator", "user fedbridge-broker"} == {
        "group staff",
        "agency operator",
    }
    apply(change(site, **second, **NOTHING), "--prune")
    apply(change(site, **NOTHING), "--prune")
    assert not stock(site) & {"group staff", "agency operator"}


def test_a_mapping_that_another_provider_uses_is_not_pruned(site):
    apply(prepare(site))
    site.huawei("identity-provider", id="made-by-hand")
    client, mapping = iam_client(site, site.admin), "fedbridge_saml_fedbridge"
    body = iam.KeystoneUpdateProtocolRequestBody(iam.ProtocolOption(mapping_id=mapping))
    client.keystone_update_protocol(iam.KeystoneUpdateProtocolRequest("made-by-hand", "saml", body))
    apply(change(site, **NOTHING), "--prune")
    assert "provider fedbridge" not in stock(site)
    assert client.keystone_show_mapping(iam.KeystoneShowMappingRequest(mapping)).mapping.id == mapping


def test_a_copy_of_the_brokers_key_does_not_make_another_deployments_objects_ours(site):
    apply(prepare(site))
    before = stock(site)
    (site.folder / "staging").mkdir()
    change(site, public_url="https://staging.test", secrets={"dir": "staging"}, **NOTHING).cli("keys", "init")
    shutil.copy(site.folder / "secrets/fedbridge-broker.json", site.folder / "staging")
    assert (apply(site, "--prune")[1], stock(site)) == ([], before)


@pytest.mark.parametrize(
    ("path", "field", "value"),
    [
        ("/v3/users", "enabled", False),
        ("/v3/users", "access_mode", "default"),
        ("/v3.0/OS-AGENCY/agencies", "expire_time", "2020-01-01T00:00:00.000000"),
    ],
)
def test_what_was_changed_by_hand_in_our_user_or_agency_is_a_difference(site, path, field, value):
    apply(prepare(site))

    def alter(request):
        if request.target.partition("?")[0] != path:
            return None
        answer = json.loads(site.tap.forward(request)[2])
        for item in answer[path.split("/")[-1]]:
            item[field] = value
        return 200, json.dumps(answer).encode()

    site.tap.intercept = alter
    (line,) = differences(run(site, "plan", "--exit-code", status=3)[0])
    assert line[0] == "~"


@pytest.mark.slow
@pytest.mark.parametrize("is_carried_out", [False, True])
def test_whichever_deletion_is_cut_a_second_prune_finishes(site, is_carried_out):
    before = stock(prepare(site))
    apply(site)
    count = len(apply(change(site, **NOTHING), "--prune")[1])
    for number in range(count):
        site.cli("keys", "revoke", "broker")
        apply(change(site))
        cut_at(site, number, is_carried_out)
        run(change(site, **NOTHING), "apply", "--yes", "--prune", status=1)
        site.tap.intercept = None
        apply(site, "--prune")
        assert stock(site) == before
        mapping = iam.KeystoneShowMappingRequest("fedbridge_saml_fedbridge")
        with pytest.raises(ClientRequestException, match="404"):
            iam_client(site, site.admin).keystone_show_mapping(mapping)
    assert count > 6
