"""`fedbridge customers`, with Huawei's SDK for each site as the witness of every call."""

import csv
import http.server
import json

import pytest
from rig.agent import Agent
from rig.site import Site
from rig.tap import Tap
from rig.terminal import Terminal
from rig.tls import running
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
    site.variables["FEDBRIDGE_APPS__PARTNER__HUAWEI_MARKETING"] = "false"
    site.huawei("switches", international=name == "international")
    site.huawei("partner", account_type="ZXT", bp_ids=["reseller"], metadata=site.cli("metadata", "partner").stdout)
    flags = ["--domain-area", "SG", "--bp-id", "reseller", "--yes"]
    made = customers(site, "create", "--sub", "王 1", "--account-name", "first-name", *flags)
    customers(site, "show", "--account-id", made["account_id"], "--bp-id", "reseller")
    customers(site, "list")
    assert "account_name" in failure(site, "create", "--sub", "王 2", "--account-name", "first-name", *flags)

    witness = Witness(package, client)
    read = [witness.confirm(exchange, site.partner_key) for exchange in site.tap.exchanges]
    assert {name for name, _ in read} == {"create_sub_customer", "list_sub_customers"}
    created, refused = (answer for name, answer in read if name == "create_sub_customer")
    assert (created.domain_id, refused.error_code) == (made["account_id"], "CBC.99000038")

    assert all(
        json.loads(sent.body)["is_close_market_ms"] == "true" for sent, *_ in site.tap.exchanges if sent.target == PATH
    )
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
        assert customers(site, "show", *flags).items() >= expected.items()
    assert customers(site, "create", "--sub", "bob")["created"] is False
    answer = Agent().post(f"{site.serve().url}/customers/partner", headers=site.bearer("customer", sub="bob")).json()
    assert (answer["account_id"], answer["created"]) == (made["domain_id"], False)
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
    assert "of 23" not in done.stderr
    with Terminal("customers", "list", cwd=site.folder) as terminal:
        terminal.expect("19 of 23")
        terminal.expect("VERIFIED")

    site.huawei("fault", kind="status", status=200, path=PATH, skip=1, body='{"error_code":"CBC.0999","error_msg":"x"}')
    assert "CBC.0999" in failure(site, "list")


def test_the_csv_has_huaweis_details_and_keeps_text_as_text(site):
    site.huawei("customer", account_type="ZXT", xaccount_id='=1+1,"x"', domain_name="formula")
    (row,) = csv.DictReader(site.cli("customers", "list", "--format", "csv").stdout.splitlines())
    assert (row["sub"], row["name"], row["verified"], row["frozen"]) == ('\'=1+1,"x"', "FORMULA", "no", "no")
    assert len(site.cli("customers", "list").stdout.split()) == 3


@pytest.mark.parametrize("page_size", [1, 10])
@pytest.mark.parametrize("leaving", [1, 12])
def test_a_customer_who_leaves_during_the_list_hides_no_other(site, page_size, leaving):
    listed = [{"customer_id": f"{number:02}", "account_name": f"n{number:02}"} for number in range(40)]

    class Huawei(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            offset = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["offset"]
            if offset > 15 and len(listed) == 40:
                del listed[:leaving]
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"count": len(listed), "customer_infos": listed[offset:][:page_size]}).encode())

    with running(http.server.HTTPServer(("127.0.0.1", 0), Huawei)) as server:
        found = customers(site, "list", FEDBRIDGE_HUAWEI__BSS_URL=f"http://127.0.0.1:{server.server_port}")
    assert (len(listed), len(found)) == (40 - leaving, 40)


def test_a_wrong_bp_id_is_named_and_the_key_is_not_blamed(site):
    apps = {"staff": None, "partner": {"customers": True, "bp_id": "0a1b2c"}}
    site.configure(**ALONE, apps=apps, huawei={"account_id": None})
    for secret, is_named in ((site.partner_key["secret"], True), ("wrong", False)):
        done = site.cli(
            "keys", "set", "partner-api", stdin=json.dumps(site.partner_key | {"secret": secret}), check=False
        )
        assert (done.returncode, "bp_id is 0a1b2c" in done.stderr) == (1, is_named)
