"""Each guide's settings and commands, in their order, lead to what the guide promises."""

import inspect
import json
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from rig import tour, wiki
from rig.agent import Agent, form_of
from rig.company import SETUP_AGENCY, account_id
from rig.credentials import LIST_DOMAINS
from rig.desk import Desk
from rig.paths import ROOT
from rig.platforms import GITHUB_JOB, GITLAB_JOB, POD, Platform
from rig.processes import wait_until
from rig.reader import BLOCK, Reader
from rig.site import ACCOUNT_ID, merged, toml
from rig.tls import certificate, certificate_pem, key_pem

CLOUDS = {
    "aws.md": ["--region", "us-east-1"],
    "functiongraph.md": ["--region", "cn-north-4", "--project-id", "fedcba9876543210fedcba9876543210"],
}


def follows(*cases):
    """Each case is the names of the guides that the test's `reader` must follow, with spaces between."""
    return pytest.mark.parametrize("guides", [case.split() for case in cases], ids="+".join)


@pytest.fixture
def reader(site, guides):
    yield (reader := Reader(site))
    assert reader.followed == guides, "the test did not follow the guides that it names"


def test_every_guide_is_followed_here():
    """It reads the tests' marks, which are the same whichever tests run, and `reader` holds each test to its own."""
    named = set()
    for test in (item for name, item in globals().items() if name.startswith("test_")):
        marks = getattr(test, "pytestmark", [])
        is_run = not {"skip", "skipif", "xfail"} & {mark.name for mark in marks}
        if is_run and "reader" in inspect.signature(test).parameters:
            named.update(*(case for mark in marks if mark.args[:1] == ("guides",) for case in mark.args[1]))
    # It needs a cluster, and tests/interop has one.
    assert "docs/guides/kubernetes.md" in (ROOT / "tests/interop/test_kubernetes.py").read_text()
    named.add("kubernetes.md")
    folder = ROOT / "docs/guides"
    assert named == {path.relative_to(folder).as_posix() for path in folder.rglob("*.md")}


@follows("rehearsal.md")
def test_the_rehearsal_ends_in_the_console(reader, tmp_path_factory):
    reader.rehearse(tmp_path_factory.mktemp("rehearsal"))


@follows("partner.md server.md customers.md first-live-account.md", "partner.zh.md server.zh.md")
def test_a_partners_customer_signs_in(site, reader, guides):
    for guide in guides:
        reader.follow(guide)
    assert len(site.huawei("customers")) == {"partner.md": 2, "partner.zh.md": 1}[guides[0]]
    tour.partner(site, Agent)


@follows("staff.md broker.md terminal.md")
def test_staff_sign_in_take_agencies_and_get_keys(site, reader, guides):
    site.add_user("alice", groups=["staff", "sre"])
    for guide in guides:
        reader.follow(guide)
    tour.staff(site, Agent)
    page = Agent().sign_in(f"{site.url}/federation/login?agency=billing-viewer")
    assert (page.status_code, site.huawei("sign-ins")[-1]["agency"]) == (200, "billing-viewer")


@follows("broker.md ci.md")
def test_each_platforms_job_gets_keys(site, reader, guides):
    for guide in guides:
        reader.follow(guide)
    jobs = {"github": GITHUB_JOB, "gitlab": GITLAB_JOB, "cluster": POD}
    platforms = {name: site.enter_context(Platform(name, job)) for name, job in jobs.items()}
    reader.add_settings({"sources": {name: {"issuer": platform.url} for name, platform in platforms.items()}})
    reader.restart()
    text = (ROOT / "docs/guides/ci.md").read_text().replace("https://sso.example.com", site.url)
    github, gitlab, pod = (yaml.safe_load(code) for language, code in BLOCK.findall(text) if language == "yaml")

    reader.run(github["jobs"]["deploy"]["steps"][-1]["run"], **platforms["github"].github_variables)
    tokens = {name: platforms["gitlab"].token(own["aud"]) for name, own in gitlab["deploy"]["id_tokens"].items()}
    reader.run(*gitlab["deploy"]["script"], GITLAB_CI="true", **tokens)
    (container,), (volume,) = pod["spec"]["containers"], pod["spec"]["volumes"]
    projected = volume["projected"]["sources"][0]["serviceAccountToken"]
    (site.folder / projected["path"]).write_text(platforms["cluster"].token([projected["audience"]]))
    shutil.copy(reader.tools / "terraform", site.folder / "backup")
    reader.run(" ".join(container["command"]).replace(container["volumeMounts"][0]["mountPath"], "."))
    assert [line["rule"] for line in site.server.log("grant")] == ["deploy", "pipeline", "backup"]


@pytest.mark.slow
@follows("broker.md leaving.md")
def test_someone_leaves(site, reader, tmp_path):
    reader.follow("broker.md")
    reader.add_settings({"secrets": {"cache_seconds": 1}})
    reader.restart()
    leaver, colleague = Desk(tmp_path / "alice"), Desk(tmp_path / "bob")
    colleague.user = "bob"
    for desk in (leaver, colleague):
        site.add_user(desk.user, groups=["sre"])
        desk.run("login", site.url)
    held = leaver.env("ops-admin")

    site.add_user("alice", groups=[])
    leaver.run("login", status=1)
    assert "ops-admin" in leaver.run("whoami").stdout, "the first step alone ends no login"
    (site.folder / "fedbridge.log").write_text("".join(json.dumps(line) + "\n" for line in site.server.log()))
    reader.follow("leaving.md")
    assert [line.split()[1] for line in reader.printed.splitlines()] == ["terminal_login", "credentials"]

    def has_ended():
        with leaver.start("whoami") as command:
            return command.child.wait() == 1

    wait_until(has_ended, "the cached key to go")
    assert "not_permitted" in leaver.run("console", "ops-admin", status=1).stderr
    assert colleague.env("ops-admin")
    assert colleague.trips == 2
    # What fedbridge cannot take back.
    script = [sys.executable, "-c", LIST_DOMAINS, site.api_url, ACCOUNT_ID]
    assert subprocess.check_output(script, env=held, text=True) == "example-corp\n"


@follows("accounts.md server.md", "accounts.zh.md server.zh.md")
def test_many_accounts_are_opened_by_rules(site, reader, guides):
    for name in ("pay-prod", "lab-dev"):
        site.huawei("account", id=account_id(name), name=name, setup_agency=SETUP_AGENCY)
    site.add_user("alice", groups=["platform"], acr="mfa")
    for guide in guides:
        reader.follow(guide)
    page = Agent().sign_in(f"{site.url}/federation/login?account=pay-prod&agency=admin")
    assert (page.status_code, site.server.log("grant")[-1]["rule"]) == (200, "prod-admin")


@follows("broker.md chat.md", "broker.md chat.zh.md")
def test_a_chat_products_member_takes_an_agency(site, reader, guides):
    for guide in guides:
        reader.follow(guide)
    Agent().sign_in(f"{site.url}/federation/login?source=feishu&agency=ops-admin", "wang")
    assert site.server.log("grant")[-1]["user"] == "feishu/on_wang"


@follows("broker.md sources.md")
def test_a_second_sources_user_takes_an_agency(site, reader, guides):
    for guide in guides:
        reader.follow(guide)
    Agent().sign_in(f"{site.url}/federation/login?source=contractors", "li")
    assert [site.server.log("grant")[-1][field] for field in ("user", "rule")] == ["contractors/li", "vendors"]


@follows("meeting.md")
def test_a_meeting_user_signs_in(site, reader):
    reader.follow("meeting.md")
    assert site.huawei("sign-ins")[-1]["user"] == "bob"


@follows("partner.md other-services.md")
def test_another_service_gets_an_assertion(site, reader):
    reader.follow("partner.md")
    (site.folder / "wiki-sp.xml").write_text(wiki.metadata())
    reader.follow("other-services.md")
    assert "/saml/wiki/login" in (site.folder / "idp-metadata.xml").read_text()
    agent = Agent()
    page = agent.get(f"{site.url}/saml/wiki/start")
    action, fields = form_of(page)
    action, fields = form_of(agent.post(action, data=fields | {"user": "alice"}))
    assert form_of(agent.post(action, data=fields))[0] == wiki.ACS


@follows("moving.md")
def test_a_move_keeps_the_name_and_the_certificate(site, reader):
    reader.makes_keys = False
    key = wiki.rsa_key("former")
    former = certificate_pem(certificate(key, "Former", days=400)).decode()
    (site.folder / "idp.key").write_bytes(key_pem(key))
    body = "".join(former.splitlines()[1:-1])
    (site.folder / "old-metadata.xml").write_text(
        '<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="https://old.example.com/idp">'
        '<IDPSSODescriptor><KeyDescriptor><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data>'
        f"<X509Certificate>{body}</X509Certificate></X509Data></KeyInfo></KeyDescriptor></IDPSSODescriptor>"
        "</EntityDescriptor>"
    )
    reader.follow("moving.md")
    uploaded = (site.folder / "idp-metadata.xml").read_text()
    assert (body in uploaded, 'entityID="https://old.example.com/idp"' in uploaded) == (True, True)
    reader.upload("idp-metadata.xml")
    tour.partner(site, Agent)


@follows("partner.md keys.md")
def test_a_key_is_replaced_moved_into_a_kms_and_revoked(site, reader):
    reader.follow("partner.md")
    reader.add_settings({"kms": {"service": "huawei", "endpoint": site.api_url}})
    reader.follow("keys.md")
    (site.folder / "new.xml").write_text(site.cli("metadata", "partner").stdout)
    reader.upload("new.xml")
    reader.restart()
    tour.partner(site, Agent)
    (key,) = json.loads((site.folder / "secrets/fedbridge-saml-partner.json").read_text())["keys"]
    assert "kms" in key["material"]


@follows("partner.md teams.md")
def test_a_team_records_the_owner_and_checks_in_ci(site, reader):
    reader.follow("partner.md")
    (site.folder / "secrets/fedbridge-owner.json").unlink()
    reader.follow("teams.md")
    assert site.url in (site.folder / "secrets/fedbridge-owner.json").read_text()


@follows("partner.md two-servers.md")
def test_the_keys_move_to_a_store_that_servers_share(site, reader):
    reader.follow("partner.md")
    store = {"store": "csms", "dir": None, "region": "cn-north-4", "endpoint": site.api_url}
    (site.folder / "new.toml").write_text(toml(merged(tomllib.loads(site.config.read_text()), {"secrets": store})))
    reader.follow("two-servers.md")
    shutil.rmtree(site.folder / "secrets")
    reader.restart()
    tour.partner(site, Agent)


@follows(*CLOUDS)
def test_a_clouds_guide_leads_to_its_deployment_commands(site, reader, guides):
    (guide,) = guides
    reader.cloud = CLOUDS[guide]
    reader.carry_out(f"fedbridge init --cloud {guide.removesuffix('.md')}")
    reader.follow(guide)
    assert {"aws.md": "sam deploy", "functiongraph.md": " apply"}[guide] in site.cli("deploy", "--dry-run").stdout
