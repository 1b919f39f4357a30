"""`fedbridge access`, which needs only the settings."""

import csv
import json
import re

import pytest
from rig.processes import fedbridge
from rig.site import ACCOUNT_ID, merged, toml

SETTINGS = {
    "public_url": "https://sso.test",
    "login": {"url": "https://shop.test/sso", "issuer": "https://shop.test"},
    "huawei": {"auth_url": "https://huawei.test", "account_id": ACCOUNT_ID},
    "broker": {
        "agencies": {"billing": ["finance"]},
        "max_seconds": 14400,
        "accounts": {"pay": {"account_id": "a" * 32, "tags": ["prod"]}, "lab": {"account_id": "b" * 32}},
    },
    "access": {
        "prod-admin": {
            "groups": ["platform"],
            "agencies": ["admin"],
            "accounts": ["tag:prod"],
            "require_acr": ["mfa"],
            "max_seconds": 3600,
        },
        "visitor": {"users": ["u-17"], "agencies": ["read"], "accounts": ["*"], "until": "2999-01-01T00:00:00Z"},
        "ended": {"groups": ["platform"], "agencies": ["admin"], "accounts": ["lab"], "until": "2020-01-01T00:00:00Z"},
    },
}


@pytest.fixture
def cli(tmp_path):
    def run(*arguments, **changes):
        (tmp_path / "fedbridge.toml").write_text(toml(merged(SETTINGS, changes)))
        return fedbridge(*arguments, cwd=tmp_path, check=False)

    return run


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], ["None/billing", "lab/read", "pay/admin", "pay/read"]),
        (["--account", "tag:prod"], ["pay/admin", "pay/read"]),
        (["--account", "b" * 32], ["lab/read"]),
        (["--account", "tag:own"], ["None/billing"]),
        (["--agency", "admin"], ["pay/admin"]),
    ],
)
def test_the_list_is_the_same_in_each_format(cli, flags, expected):
    grants = json.loads(cli("access", "list", "--format", "json", *flags).stdout)["grants"]
    assert [f"{grant['account']}/{grant['agency']}" for grant in grants] == expected
    rows = csv.DictReader(cli("access", "list", "--format", "csv", *flags).stdout.splitlines())
    assert [(row["rule"], int(row["max_seconds"])) for row in rows] == [(g["rule"], g["max_seconds"]) for g in grants]
    table = cli("access", "list", *flags).stdout.splitlines()[1:]
    assert [line.split()[-1] for line in table] == [grant["rule"] for grant in grants]


@pytest.mark.parametrize("group", ['=HYPERLINK("http://x","y")', "+1", "-1", "@a", "＝1"])
def test_in_csv_a_name_stays_text(cli, group):
    done = cli("access", "list", "--format", "csv", "--agency", "billing", broker={"agencies": {"billing": [group]}})
    (row,) = csv.DictReader(done.stdout.splitlines())
    assert row["groups"] == f"'{group}"


@pytest.mark.parametrize(
    ("question", "status", "word"),
    [
        ("pay/admin --groups staff,platform --acr mfa", 0, "3600"),
        ("pay/admin --groups staff,platform", 1, "mfa"),
        ("pay/admin --groups staff --acr mfa", 1, "platform"),
        ("lab/admin --groups staff,platform --acr mfa", 1, "ended"),
        ("admin --groups staff,platform --acr mfa", 1, "admin"),
        ("pya/admin --groups staff,platform --acr mfa", 1, "pya"),
        ("lab/read --user u-17", 0, "visitor"),
        ("lab/read --groups u-17", 1, "visitor"),
        ("billing --groups finance", 0, "broker.agencies.billing"),
    ],
)
def test_explain_says_why_or_why_not(cli, question, status, word):
    done = cli("access", "explain", *question.split())
    assert (done.returncode, word in done.stdout + done.stderr) == (status, True), done.stdout + done.stderr


def test_check_warns_when_a_looser_rule_undoes_a_stricter_one(cli):
    for group, status in ("others", 0), ("platform", 1):
        rule = {"groups": [group], "agencies": ["admin"], "accounts": ["*"]}
        done = cli("check", "--settings-only", "--strict", access={"wide": rule})
        assert (done.returncode, bool(re.search("prod-admin.*wide", done.stdout))) == (status, bool(status)), (
            done.stdout
        )


@pytest.mark.parametrize(("more", "is_noted"), [({}, True), ({"environment": "prod"}, False)])
def test_check_notes_a_rule_that_any_branch_can_meet(cli, more, is_noted):
    sources = {"github": {"kind": "workload", "issuer": "https://token.actions.githubusercontent.com"}}
    rule = {"source": "github", "claims": {"repository_id": "4211"} | more, "agencies": ["deploy"]}
    done = cli("check", "--settings-only", "--json", sources=sources, access={"deploy": rule})
    assert ("rule deploy" in [check["name"] for check in json.loads(done.stdout)["checks"]]) == is_noted


@pytest.mark.parametrize(("changes", "is_named"), [({}, False), ({"login": None}, True)])
def test_rules_need_a_source_of_users(cli, changes, is_named):
    done = cli("access", "list", **changes)
    assert (done.returncode, "[login]" in done.stderr) == (int(is_named), is_named)


@pytest.mark.parametrize(("group", "is_named"), [("platform", True), ("staff", False)])
def test_explain_names_another_account_in_which_the_user_has_the_agency(cli, group, is_named):
    done = cli("access", "explain", "admin", "--groups", group, "--acr", "mfa")
    assert (done.returncode, "pay/admin" in done.stdout) == (1, is_named)
