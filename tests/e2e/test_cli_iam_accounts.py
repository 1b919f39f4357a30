"""`fedbridge iam` over many accounts."""

import json
import re
import shutil
import threading
import tomllib

import pytest
from huaweicloudsdkiam import v3 as iam
from rig.company import SETUP_AGENCY, Company, account_id, rules_in_the_guide
from rig.iam import (
    agencies,
    apply,
    change,
    cut_at,
    differences,
    grant,
    link,
    policy_for,
    prepare,
    run,
    steps,
    witnessed,
)
from rig.site import ACCOUNT_ID
from rig.witness import Witness

ADMIN = {"groups": ["platform"], "acr": "mfa"}
THREE = {"admin", "developer", "read-only"}
OLD_RULE = {"groups": ["platform"], "accounts": ["dev-001"], "agencies": ["old"]}


def plan(site):
    """The differences, each as its sign and its account."""
    done = site.cli("iam", "plan", "--json", "--exit-code", check=False)
    found = json.loads(done.stdout)["differences"]
    assert done.returncode == (3 if found else 0), done.stderr
    return sorted(f"{entry['sign']} {entry['account']}" for entry in found)


def names(company, account):
    return set(agencies(company.client(account), account_id(account))) - {SETUP_AGENCY}


def test_forty_accounts_are_set_up_from_25_lines_and_each_change_shows_as_itself(site):
    assert len(rules_in_the_guide().splitlines()) <= 25
    company = Company(site, 40)
    listed = tomllib.loads(site.cli("iam", "accounts").stdout)["broker"]["accounts"]
    assert listed == company.accounts
    apply(site)
    assert [name for name in company.accounts if names(company, name) != THREE] == []
    assert plan(site) == []

    site.serve()
    assert {link(site, ADMIN, account=name, agency="admin") for name in company.accounts} == {200}
    assert link(site, ADMIN, account="prod-036", agency="admin", duration_seconds=3600) == 200
    assert link(site, ADMIN, account="prod-036", agency="admin", duration_seconds=3601) == 400
    password = ADMIN | {"acr": "password"}
    assert [link(site, password, account=name, agency="admin") for name in ("prod-036", "dev-037")] == [403, 200]

    company.add("dev-new")
    assert plan(company.configure()) == ["+ dev-new"] * 4
    rewritten = [sent for sent in apply(site)[1] if b"/iam/agencies/" in sent.body]
    assert len(rewritten) == 1

    del company.accounts["dev-001"]
    assert plan(company.configure()) == ["- dev-001"] * 4
    apply(site)
    assert (link(site, ADMIN, account="dev-001", agency="admin"), plan(site)) == (502, ["- dev-001"] * 3)
    apply(site, "--prune")
    assert (names(company, "dev-001"), plan(site)) == (set(), [])

    grant(company.client("prod-020"), "read-only", "Tenant Administrator", account_id("prod-020"))
    (line,) = differences(run(site, "plan", "--exit-code", status=3)[0])
    assert re.match('- prod-020: .*"Tenant Administrator".*"read-only"', line)
    apply(site, "--prune")
    assert plan(site) == []


def test_an_agency_that_was_deleted_or_made_to_trust_a_stranger_is_put_right(site):
    company = Company(site, 2)
    apply(site)
    client, ids = company.client("dev-001"), agencies(company.client("dev-001"), account_id("dev-001"))
    body = iam.UpdateAgencyRequestBody(iam.UpdateAgencyOption(trust_domain_id="e" * 32))
    client.update_agency(iam.UpdateAgencyRequest(ids["admin"], body))
    assert plan(site) == ["~ dev-001"]
    client.delete_agency(iam.DeleteAgencyRequest(ids["developer"]))
    assert {line[2:] for line in plan(site)} == {"dev-001"}
    apply(site)
    assert (plan(site), link(site.serve(), ADMIN, account="dev-001", agency="admin")) == ([], 200)


def test_an_account_that_cannot_be_read_fails_the_run_and_keeps_its_place(site):
    company = Company(site, 3)
    apply(site)
    company.add("dev-001", setup_agency=None)
    company.add("dev-new")
    for arguments in ["plan"], ["apply", "--yes", "--prune"]:
        (failure,) = steps(run(company.configure(), *arguments, status=1)[0], "FAILED")
        assert "dev-001" in failure
    site.serve()
    assert {link(site, ADMIN, account=name, agency="admin") for name in company.accounts} == {200}


def test_a_mistyped_id_prunes_nothing(site):
    company = Company(site, 2)
    apply(site)
    company.accounts["dev-001"]["account_id"] = "f" * 32
    run(company.configure(), "apply", "--yes", "--prune", status=1)
    assert names(company, "dev-001") == THREE


def test_the_brokers_key_changes_no_account_without_the_secrets(site):
    company = Company(site, 2)
    apply(site)
    arguments = "apply", "--yes", "--account", "dev-001"
    company.configure(iam={"agencies": {"read-only": ["Tenant Guest", "VPC Administrator"]}})
    (site.folder / "secrets").rename(site.folder / "elsewhere")
    assert run(site, *arguments, status=1)[1] == []
    (site.folder / "elsewhere").rename(site.folder / "secrets")
    assert run(site, *arguments)[1] != []


def test_nothing_is_pruned_without_the_secrets(site):
    company = Company(site, 2)
    apply(site)
    grant(company.client("dev-001"), "read-only", "Tenant Administrator", account_id("dev-001"))
    arguments, key = ("apply", "--yes", "--prune", "--account", "dev-001"), company.variables("dev-001")
    (site.folder / "secrets").rename(site.folder / "elsewhere")
    assert run(site, *arguments, status=1, **key)[1] == []
    (site.folder / "elsewhere").rename(site.folder / "secrets")
    assert [sent.method for sent in run(site, *arguments, **key)[1]] == ["DELETE"]


@pytest.mark.parametrize(("trusted", "is_listed"), [(ACCOUNT_ID, True), ("e" * 32, False)])
def test_an_agency_with_the_older_mark_is_a_leftover_only_if_it_trusts_us(site, trusted, is_listed):
    Company(site, 2)
    apply(site)
    there = {"domain_id": account_id("dev-001"), "trust_domain_id": trusted}
    site.huawei("agency", name="old", description="Managed by fedbridge (fedbridge)", **there)
    assert plan(site) == ["- dev-001"] * is_listed


def test_an_agency_that_becomes_the_setup_agency_is_not_pruned(site):
    company = Company(site, 2)
    apply(company.configure(iam={"agencies": {"old": []}}, broker={"agencies": {"old": ["platform"]}}))
    for setup_agency, status, is_listed in ((SETUP_AGENCY, 0, True), ("old", 1, False)):
        text, _ = run(company.configure(iam={"setup_agency": setup_agency}), "plan", status=status)
        assert any('delete the agency "old"' in line for line in differences(text)) == is_listed


def test_an_unread_account_keeps_its_place_when_the_setup_agency_replaces_its_ids(site):
    company = Company(site, 1)
    company.add("dev-001", setup_agency=None)
    own = site.huawei("agency", name="admin", domain_id=account_id("dev-001"), trust_domain_id=ACCOUNT_ID)["id"]
    company.accounts["dev-001"]["agency_ids"] = [own]
    # The release 430d1c6 kept no register.
    site.tap.intercept = lambda sent: (400, b"{}") if b"-accounts-" in sent.body else None
    run(company.configure(iam={"setup_agency": None}), "apply", "--yes")
    site.tap.intercept = None
    del company.accounts["dev-001"]["agency_ids"]
    for _ in range(2):
        run(company.configure(), "apply", "--yes", status=1)
    assert link(site.serve(), ADMIN, account="dev-001", agency="admin") == 200


@pytest.mark.parametrize("mark", ["", " id=0123"])
def test_an_agency_of_another_accounts_own_deployment_is_never_made_to_trust_us(site, mark):
    company, there = Company(site, 2), account_id("dev-001")
    theirs = {"description": f"Managed by fedbridge (fedbridge){mark}", "domain_id": there, "trust_domain_id": there}
    site.huawei("agency", name="admin", **theirs)
    assert run(site, "apply", "--yes", "--adopt", status=1)[1] == []
    for _ in range(2):
        text, writes = run(site, "apply", "--yes", "--account", "dev-001", status=1, **company.variables("dev-001"))
        assert ('"admin"' in "".join(steps(text, "STOP")), writes) == (True, [])
        shutil.rmtree(site.folder / "secrets", ignore_errors=True)


def test_in_other_accounts_too_only_what_it_made_is_pruned(site):
    company = Company(site, 2)
    there = {"domain_id": account_id("dev-001"), "trust_domain_id": ACCOUNT_ID}
    site.huawei("agency", name="by-hand", **there)
    site.huawei("agency", name="staging", description="Managed by fedbridge (fedbridge) id=0123", **there)
    site.huawei("agency", name="admin", description="Made by Ann", **there)
    assert run(site, "apply", "--yes", status=1)[1] == []
    apply(site, "--adopt")
    company.accounts["dev-other"] = company.accounts.pop("prod-000") | {"tags": ["prod", "dev"]}
    del company.accounts["dev-001"]
    apply(company.configure(), "--prune")
    assert (names(company, "dev-001"), plan(site)) == ({"by-hand", "staging", "admin"}, ["- dev-001"])
    assert names(company, "prod-000") == THREE


@pytest.mark.parametrize("doubt", [None, "another policy names it", "the key is that account's"])
def test_one_account_is_pruned_only_of_what_nobody_else_is_known_to_use(site, doubt):
    company = Company(site, 2)
    apply(company.configure(access={"old": OLD_RULE}))
    ids = agencies(company.client("dev-001"), account_id("dev-001"))
    policy_for(site, ids["old" if doubt == "another policy names it" else "admin"])
    key = company.variables("dev-001") if doubt == "the key is that account's" else {}
    run(company.configure(), "apply", "--yes", "--prune", "--account", "dev-001", **key)
    assert names(company, "dev-001") == THREE | ({"old"} if doubt else set())


@pytest.mark.parametrize(("policy", "is_noted"), [("Tenant Guest", False), ("Agent Operator", True)])
def test_a_policy_that_opens_the_setup_agency_is_noted(site, policy, is_noted):
    text, _ = run(Company(site, 2).configure(iam={"agencies": {"read-only": [policy]}}), "plan")
    assert any("iam.agencies.read-only" in line and SETUP_AGENCY in line for line in text.splitlines()) == is_noted


def test_an_owner_sets_up_one_account_with_its_own_key_and_none_of_our_secrets(site):
    company = Company(site, 2)
    without = {"iam": {"setup_agency": None}}
    apply(company.configure(**without))
    arguments = "apply", "--yes", "--account", "dev-001"
    assert (
        run(site, *arguments, status=1)[1] == run(site, *arguments, status=1, **company.variables("prod-000"))[1] == []
    )
    (site.folder / "secrets").rename(site.folder / "elsewhere")
    text, _ = run(site, *arguments, **company.variables("dev-001"))
    (site.folder / "elsewhere").rename(site.folder / "secrets")
    company.accounts["dev-001"] |= tomllib.loads(re.search("agency_ids = .*", text)[0])
    apply(company.configure(**without))
    assert link(site.serve(), ADMIN, account="dev-001", agency="admin") == 200


def test_one_id_under_two_names_is_a_warning_and_a_stop(site):
    def account(digit):
        return {"account_id": digit * 32, "agencies": {"ops": ["staff"]}}

    prepare(site, broker={"accounts": {"prod": account("a"), "test": account("b")}})
    run(site, "plan")
    site.cli("check", "--settings-only", "--strict")
    site.huawei("account", id="a" * 32, name="prod", setup_agency=SETUP_AGENCY)
    twins = {"accounts": {"prod": account("a"), "test": account("a")}}
    change(site, broker=twins, iam={"setup_agency": SETUP_AGENCY})
    for arguments in ["plan"], ["apply", "--yes", "--account", "test"]:
        text, writes = run(site, *arguments, status=1)
        assert ("broker.accounts.test" in "".join(steps(text, "STOP")), writes) == (True, [])
    assert "broker.accounts.test" in site.cli("check", "--settings-only", "--strict", check=False).stdout


def test_check_tries_every_account(site):
    company = Company(site, 22)
    apply(site)
    site.cli("check")
    last = max(company.accounts)
    client = company.client(last)
    client.delete_agency(iam.DeleteAgencyRequest(agencies(client, account_id(last))["admin"]))
    done = site.cli("check", check=False)
    assert (done.returncode, last in done.stdout) == (1, True)


def test_the_list_of_accounts_loads_whatever_they_are_called(site):
    prepare(site)
    for number, name in enumerate(['生产 "A"\n[x]', "a b", "a.b", "gone"]):
        site.huawei("account", id=f"{number:032}", name=name, status="suspended" if name == "gone" else None)
    listed = tomllib.loads(site.cli("iam", "accounts").stdout)["broker"]["accounts"]
    assert sorted(account["account_id"][-1] for account in listed.values()) == ["0", "1", "2"]
    change(site, broker={"accounts": listed}).cli("access", "list")
    exchange = next(exchange for exchange in site.tap.exchanges if "organizations" in exchange[0].target)
    witness = Witness("huaweicloudsdkorganizations.v1", "OrganizationsClient")
    assert witness.confirm(exchange, site.admin)[0] == "list_accounts"


def test_the_sdk_sends_the_same_calls_in_another_account(site):
    company = Company(site, 2)
    apply(site)
    assert {"create_temporary_access_key_by_agency", "create_cloud_service_custom_policy"} < witnessed(site)
    keys = [json.loads(body)["credential"] for sent, _, body in site.tap.exchanges if "securitytokens" in sent.target]
    witness, seen = Witness("huaweicloudsdkiam.v3", "IamClient"), set()
    for key in keys[-len(company.accounts) * 3 :]:
        theirs = [exchange for exchange in site.tap.exchanges if key["access"] in exchange[0].headers["authorization"]]
        seen |= {witness.confirm(exchange, key)[0] for exchange in theirs}
    assert {"create_agency", "list_agencies"} < seen


@pytest.mark.slow
def test_whichever_write_is_cut_every_account_is_still_found_and_finished(site):
    company = Company(site, 2)
    apply(site)
    count = None
    for number in range(100):
        company.add(f"dev-x{number}")
        seen = cut_at(site, number, is_carried_out=True)
        company.configure().cli("iam", "apply", "--yes", check=False)
        site.tap.intercept = None
        del company.accounts[f"dev-x{number}"]
        apply(company.configure(), "--prune")
        assert (names(company, f"dev-x{number}"), plan(site)) == (set(), [])
        if len(seen) <= number:
            count = number
            break
    assert count > 7


def test_accounts_are_read_side_by_side_and_within_the_rate(site):
    Company(site, 12)
    meeting = threading.Barrier(4, timeout=60)
    waiting = iter(range(4))
    site.tap.intercept = lambda sent: (
        "securitytokens" in sent.target and next(waiting, None) is not None and meeting.wait() < 0
    )
    site.huawei("switches", iam_calls_per_second=12)
    text, _ = run(site, "plan")
    assert (meeting.broken, len(differences(text)) > 48, steps(text, "FAILED")) == (False, True, [])
    assert 429 in [status for _, status, _ in site.tap.exchanges]


@pytest.mark.slow
def test_a_plan_of_five_hundred_accounts_shows_progress_and_grows_linearly(site):
    company = Company(site, 500)
    apply(site)
    everything, calls = company.accounts, {}
    for count in (500, 250, 100):
        company.accounts = dict(list(everything.items())[:count])
        if count < 500:
            apply(company.configure(), "--prune")
        site.tap.take()
        done = site.cli("iam", "plan", "--exit-code")
        calls[count] = len(site.tap.take())
        assert len(re.findall(rf"\d+ of {count}", done.stderr)) >= 5
    assert (calls[500] - calls[250]) / 250 <= 1.05 * (calls[250] - calls[100]) / 150 < 8
