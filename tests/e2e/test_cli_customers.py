"""`fedbridge customers`, with Huawei's SDK for each site as the witness of every call."""

import json
import re

import pytest
from rig.site import Site
from rig.tap import Tap
from rig.terminal import Terminal
from rig.witness import Witness

PATH = "/v2/partners/sub-customers"
ALONE = {"meeting": None, "broker": None, "saml": {"key_bits": 2048}}


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path) as site:
        site.tap = site.enter_context(Tap(site.ports["huawei"]))
        apps = {"staff": None, "partner": {"customers": True}}
        yield site.configure(**ALONE, apps=apps, huawei={"bss_url": site.tap.url}).provision()


def customers(site, *arguments, **options):
    return json.loads(site.cli("customers", *arguments, "--json", **options).stdout)


def failure(site, *arguments):
    done = site.cli("customers", *arguments, check=False)
    assert (done.returncode != 0, done.stdout) == (True, "")
    return done.stderr


@pytest.mark.parametrize(
    ("name", "package", "client"),
    [("china", "huaweicloudsdkbss.v2", "BssClient"), ("international", "huaweicloudsdkbssintl.v2", "BssintlClient")],
)
def test_the_sites_sdk_sends_the_same_requests_and_reads_the_answers(site, name, package, client):
    site.variables["FEDBRIDGE_HUAWEI__SITE"] = name
    site.huawei("switches", international=name == "international")
    site.huawei("partner", account_type="ZXT", bp_ids=["reseller"], metadata=site.cli("metadata", "partner").stdout)
    flags = ["--domain-area", "SG", "--bp-id", "reseller", "--yes"]
    made = customers(site, "create", "--sub", "王 1", "--account-name", "first-name", *flags)
    customers(site, "show", "--account-id", made["account_id"], "--bp-id", "reseller")
    customers(site, "list")
    assert "account_name" in failure(site, "create", "--sub", "王 1", *flags)

    witness = Witness(package, client)
    read = [witness.confirm(exchange, site.partner_key) for exchange in site.tap.exchanges]
    assert {name for name, _ in read} == {"create_sub_customer", "list_sub_customers"}
    created, refused = (answer for name, answer in read if name == "create_sub_customer")
    assert (created.domain_id, refused.error_code) == (made["account_id"], "CBC.99000039")

    sent = site.tap.exchanges[0][0]
    with pytest.raises(AssertionError, match="cannot send"):
        witness._request_like(sent._replace(body=sent.body.replace(b"account_name", b"name")))


def test_create_asks_first_and_a_repeat_asks_nothing(site):
    assert "--yes" in failure(site, "create", "--sub", "7")
    for reply, count in (("n", 0), ("y", 1)):
        with Terminal("customers", "create", "--sub", "7", cwd=site.folder) as terminal:
            terminal.expect('"7"')
            terminal.expect("delete")
            terminal.answer("[y/N]", reply)
            assert (terminal.finish() == 0, len(site.huawei("customers"))) == (count == 1, count)
    assert customers(site, "create", "--sub", "7")["created"] is False


def test_show_finds_a_user_under_any_name_and_only_their_own_account(site):
    made = site.huawei("customer", account_type="ZXT", xaccount_id="bob", domain_name="chosen-by-bob")
    expected = {"account_id": made["domain_id"], "account_name": "chosen-by-bob", "sub": "bob"}
    by_id = ["--account-id", made["domain_id"]]
    for flags in (["--sub", "bob"], by_id, [*by_id, "--sub", "bob"]):
        assert customers(site, "show", *flags) == expected
    assert "linked" in failure(site, "show", *by_id, "--sub", "Bob")
    assert "--bp-id" in failure(site, "show", "--sub", "Bob")
    assert "spaces" in failure(site, "show", "--sub", "bob ")


def test_list_reads_every_page_through_throttling_and_shows_progress(site):
    empty = site.cli("customers", "list")
    assert (empty.stdout, bool(empty.stderr)) == ("", True)
    subs = [f"user-{number:02}" for number in range(23)]
    for sub in subs:
        site.huawei("customer", account_type="ZXT", xaccount_id=sub, domain_name=sub)
    site.huawei("switches", customer_page_size=10)
    site.huawei("fault", kind="status", status=429, path=PATH, skip=1, times=3)
    done = site.cli("customers", "list", "--json")
    assert [customer["sub"] for customer in json.loads(done.stdout)] == subs
    assert re.search(r"\b20\b.*\b23\b", done.stderr)

    site.huawei("fault", kind="status", status=200, path=PATH, skip=1, body='{"error_code":"CBC.0999","error_msg":"x"}')
    assert "CBC.0999" in failure(site, "list")
