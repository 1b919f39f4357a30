"""`fedbridge init`, by flags and by questions. Every run names the simulator or a file, so none calls Huawei."""

import base64
import hashlib
import json
import os
import re
import subprocess
import tomllib

import pytest
from rig import wiki
from rig.processes import BIN, environment, fedbridge
from rig.site import ACCOUNT_ID, Site
from rig.terminal import Terminal
from rig.vendors import huawei_variables

DOWN, ESCAPE = "\x1b[B", "\x1b"
LOGIN = "--login-url=https://shop.example/sso"
ON_AWS = ["--cloud=aws", "--region=eu-west-1", "--public-url=https://sso.example"]
OIDC = {"kind": "oidc", "issuer": "https://id.example", "client_id": "fb", "trust_email": "verified"}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("init")) as site:
        yield site


@pytest.fixture
def init(world, tmp_path):
    def run(*flags, **options):
        return fedbridge("init", "--huawei-url", world.api_url, *flags, cwd=tmp_path, **options)

    return run


def settings(folder):
    return tomllib.loads((folder / "fedbridge.toml").read_text())


def substance(path):
    """Each download has a new ID and signature before this part."""
    return re.search("SPSSODescriptor.*", path.read_text(), re.S)[0]


def test_it_fetches_the_metadata_and_shows_its_fingerprint(init, world, tmp_path):
    output = init(LOGIN).stdout
    saved = (tmp_path / "huawei-sp.xml").read_text()
    assert substance(tmp_path / "huawei-sp.xml") == substance(world.folder / "huawei-sp.xml")
    der = base64.b64decode(re.search(r"X509Certificate>([^<]+)", saved)[1])
    shown = re.search(r"SHA-256 fingerprint (\S+)", output)[1]
    assert shown == hashlib.sha256(der).hexdigest()
    assert settings(tmp_path)["apps"]["partner"]["entity_id"] == "http://127.0.0.1:8080/saml/partner/metadata"
    assert (tmp_path / "fedbridge.toml").read_text().count("#") >= 10


def next_commands(output):
    return [line.strip() for line in re.findall(r"^ +\d\. fedbridge (.*)", output.partition("Next:")[2], re.M)]


def test_its_next_steps_lead_to_a_clean_check(init, world, tmp_path):
    output = init(f"--login-url={world.shop_url}/sso", "--bp-id= bp-1 ", f"--public-url={world.url}").stdout
    keys, account_type, *rest = next_commands(output)
    assert rest == ["try", "serve --rotate"]
    assert "partner-idp-metadata.xml" in fedbridge(*keys.split(), cwd=tmp_path).stdout
    metadata = (tmp_path / "partner-idp-metadata.xml").read_text()
    world.huawei("partner", account_type="ZXT", bp_ids=["bp-1"], metadata=metadata)
    fedbridge(*account_type.replace("ID", "ZXT").split(), cwd=tmp_path)
    assert "passed  partner at the service provider" in fedbridge("check", "--strict", cwd=tmp_path).stdout
    assert settings(tmp_path)["apps"]["partner"]["bp_id"] == "bp-1"
    assert (tmp_path / "secrets/handoff.txt").stat().st_mode & 0o777 == 0o600


def test_a_second_run_replaces_no_key(init, tmp_path):
    init(LOGIN, "--keys")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    fedbridge("init", "--keys", cwd=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


FLOWS = {
    "huawei-partner": ([], "saml-login"),
    "huawei-iam": (["--groups=staff", "--tokens", f"--account-id={ACCOUNT_ID}"], "federation-token"),
    "broker": (["--agencies=ops-admin=sre，ops-admin=dev", f"--account-id={ACCOUNT_ID}"], "federation-url"),
    "meeting": (["--groups=*", "--app-id=0123abcd"], "meeting-signature"),
}


def functions_on(folder):
    checks = json.loads(fedbridge("check", "--offline", "--json", cwd=folder, check=False).stdout)["checks"]
    return set(re.findall(r"[\w-]+", next(check["detail"] for check in checks if check["name"] == "settings")))


@pytest.mark.parametrize("first", FLOWS)
def test_any_flow_comes_first_and_the_others_are_added(init, tmp_path, first):
    init(LOGIN, f"--profile={first}", *FLOWS[first][0])
    assert FLOWS[first][1] in functions_on(tmp_path)
    assert ("apps" in settings(tmp_path)) == first.startswith("huawei")
    for flow in FLOWS.keys() - {first}:
        init(f"--profile={flow}", *FLOWS[flow][0])
    assert functions_on(tmp_path) >= {function for _, function in FLOWS.values()}
    assert settings(tmp_path)["broker"]["agencies"] == {"ops-admin": ["sre", "dev"]}
    before = settings(tmp_path)
    assert init(f"--profile={first}", *FLOWS[first][0], check=False).returncode == 1
    assert settings(tmp_path) == before


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_adding_keeps_the_users_own_lines(init, tmp_path, encoding, newline):
    init(LOGIN)
    file = tmp_path / "fedbridge.toml"
    lines = [*file.read_text().splitlines(), "# 我的备注"]
    file.write_text("\n".join(lines), encoding=encoding, newline=newline)
    init("--profile=meeting", *FLOWS["meeting"][0])
    assert file.read_bytes().decode("utf-8-sig").split(newline)[: len(lines)] == lines
    assert "meeting-signature" in functions_on(tmp_path)


def test_a_value_that_is_there_is_not_changed(init, tmp_path):
    init(LOGIN, "--account-type=ZXT")
    init("--account-type=ZXT")
    assert "ZXT" in init("--account-type=OTHER", check=False).stderr
    assert settings(tmp_path)["apps"]["partner"]["account_type"] == "ZXT"


def test_huawei_url_stands_for_every_one_of_huaweis_hosts(init, world, tmp_path):
    variables = huawei_variables(world.huawei("function-credentials"))
    init(
        LOGIN, "--cloud=functiongraph", "--region=cn-north-4", "--public-url=https://sso.example", "--keys", **variables
    )
    assert {"fedbridge-saml-partner", "fedbridge-handoff"} <= world.huawei("secrets").keys()
    assert "NoSuchBucket" in fedbridge("check", "--offline", cwd=tmp_path, check=False, **variables).stdout
    world.huawei("bucket", name=settings(tmp_path)["replay"]["bucket"])
    assert "passed  replay store" in fedbridge("check", "--offline", cwd=tmp_path, check=False, **variables).stdout


def test_staff_sign_in_with_tokens_and_oidc(init, world, tmp_path):
    flags = ["--profile=huawei-iam", "--cloud=functiongraph", "--region=cn-north-4", "--tokens", "--client-id=fb"]
    output = init(*flags, "--account-id", ACCOUNT_ID, "--groups=staff, 运维", "--oidc-issuer=https://id.example").stdout
    written = settings(tmp_path)
    assert written["secrets"] == {"store": "csms", "region": "cn-north-4", "endpoint": world.api_url}
    assert written["login"] == OIDC
    assert written["apps"]["staff"]["groups"] == ["staff", "运维"]
    assert substance(tmp_path / "iam-sp.xml") == substance(world.folder / "iam-sp.xml")
    # The Terraform module needs the address before it can deploy.
    assert output.index("as public_url") < output.index("keys set oidc") < output.index("fedbridge deploy")


def test_a_second_staff_app_releases_only_its_own_groups(init, tmp_path):
    staff = ["--profile=huawei-iam", f"--account-id={ACCOUNT_ID}"]
    init(LOGIN, *staff, "--groups=staff")
    init(*staff, "--groups=admin", "--app=admins", "--idp-id=admins")
    assert {name: app.get("released_groups") for name, app in settings(tmp_path)["apps"].items()} == {
        "staff": None,
        "admins": ["admin"],
    }


@pytest.mark.parametrize("name", ["fedbridge.toml", "huawei-sp.xml"])
def test_it_overwrites_nothing(init, tmp_path, name):
    (tmp_path / name).write_text("mine")
    done = init(LOGIN, check=False)
    assert (done.returncode, name in done.stderr) == (1, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_the_metadata_may_be_in_place_already_and_the_settings_elsewhere(init, tmp_path):
    (tmp_path / "prod").mkdir()
    (tmp_path / "prod/huawei-sp.xml").write_text(wiki.metadata())
    assert (
        "--config prod/fedbridge.toml"
        in init(LOGIN, "--metadata=prod/huawei-sp.xml", "--config=prod/fedbridge.toml").stdout
    )
    assert settings(tmp_path / "prod")["apps"]["partner"]["metadata"] == "huawei-sp.xml"


def test_one_provider_is_chosen_from_an_aggregate(init, tmp_path):
    (tmp_path / "all.xml").write_text(wiki.aggregate("urn:a", "urn:b"))
    flags = [LOGIN, "--profile=generic", "--groups=*", "--metadata=all.xml"]
    assert "--sp-entity-id urn:a" in init(*flags, check=False).stderr
    assert "urn:b" in init(*flags, "--sp-entity-id=urn:b").stdout


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ([], 1, "--login-url"),
        (["--login-url=http://shop.example/sso"], 2, "https"),
        ([LOGIN, "--cloud=functiongraph"], 1, "--region"),
        ([LOGIN, "--profile=huawei-iam", "--groups=staff"], 1, "--account-id"),
        ([LOGIN, "--cloud=aws", "--public-url=https://sso.example/path"], 1, "--public-url"),
        ([LOGIN, "--cloud=aws", "--public-url=http://127.0.0.1:8080"], 1, "--public-url"),
        ([LOGIN, "--cloud=aws", "--region=Singapore"], 2, "Singapore"),
        ([LOGIN, "--cloud=aws", "--alert-email=ops"], 1, "--alert-email"),
        ([LOGIN, *ON_AWS, "--certificate=arn:aws:acm:us-east-1:1:certificate/c"], 1, "us-east-1"),
        ([LOGIN, "--bp-id=YOUR_PARTNER_ID"], 2, "YOUR_PARTNER_ID"),
        ([LOGIN, "--profile=broker", "--agencies=a=b", "--account-id=example-corp"], 2, "example-corp"),
        ([LOGIN, "--profile=broker", "--agencies=ops", f"--account-id={ACCOUNT_ID}"], 1, "AGENCY=GROUP"),
        ([LOGIN, "--tokens"], 1, "huawei-iam"),
        ([LOGIN, "--app=Shop"], 1, "--app"),
        ([LOGIN, "--metadata=absent.xml"], 1, "absent.xml"),
        ([LOGIN, "--metadata={huawei}/v3/absent"], 1, "--metadata"),
        ([LOGIN, "--metadata={shop}/login"], 1, "HTML"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(init, world, tmp_path, flags, status, message):
    done = init(*(flag.format(huawei=world.api_url, shop=world.shop_url) for flag in flags), check=False)
    assert (done.returncode, list(tmp_path.iterdir())) == (status, [])
    assert message in done.stderr


def test_questions_take_defaults_and_ask_again_after_a_bad_answer(world, tmp_path):
    with Terminal("init", "--metadata", world.folder / "huawei-sp.xml", cwd=tmp_path) as terminal:
        terminal.answer("Flow", "")
        terminal.answer("Where will it run", DOWN)
        terminal.answer("Region", "")
        terminal.answer("public URL", "")
        terminal.answer("address for alerts", "")
        terminal.answer("company's name", "")
        terminal.answer("Where users sign in", "")
        terminal.answer("handoff page", "shop.example/sso")
        terminal.answer("handoff page", "")
        terminal.answer("handoff page", "https://shop.example/sso")
        terminal.answer("Huawei's site", " Inter")
        terminal.answer("partner ID", "bp-7")
        terminal.answer("Make the missing keys", "n")
        assert terminal.finish() == 0, terminal.screen
    written = settings(tmp_path)
    assert (written["secrets"], written["huawei"]) == ({"store": "aws"}, {"site": "international"})
    assert written["login"]["issuer"] == "https://shop.example"
    assert (written["apps"]["partner"]["bp_id"], "public_url" in written) == ("bp-7", False)


def test_questions_offer_oidc_and_skip_what_flags_gave(world, tmp_path):
    flags = ["--profile=huawei-partner", "--cloud=local", "--bp-id=bp-1", "--huawei-url", world.api_url]
    with Terminal("init", *flags, cwd=tmp_path) as terminal:
        terminal.answer("public URL", "")
        terminal.answer("for alerts", "")
        terminal.answer("company's name", "示例商城")
        terminal.answer("Where users sign in", "oidc")
        terminal.answer("issuer URL", "https://id.example")
        terminal.answer("client's ID", "fb")
        terminal.answer("Make the missing keys", "")
        terminal.answer("Store the client's secret", "n")
        terminal.expect("Upload partner-idp-metadata.xml")
        terminal.answer("xAccountType", "ZXT")
        assert terminal.finish() == 0, terminal.screen
    assert next_commands(terminal.screen) == ["keys set oidc", "try", "serve --rotate"]
    assert settings(tmp_path)["apps"]["partner"]["account_type"] == "ZXT"
    assert settings(tmp_path)["pages"] == {"name": "示例商城"}
    assert f"{world.api_url}/authui/saml/metadata.xml" in terminal.screen
    assert settings(tmp_path)["login"] == OIDC


@pytest.mark.parametrize(("kind", "key"), [("dumb", "\x04"), ("xterm", ESCAPE), ("xterm", "\x03")])
def test_leaving_a_question_writes_nothing(world, tmp_path, kind, key):
    with Terminal("init", "--huawei-url", world.api_url, cwd=tmp_path, TERM=kind) as terminal:
        terminal.expect("Flow")
        terminal.press(key)
        assert terminal.finish() == 1
    assert list(tmp_path.iterdir()) == []


def test_only_new_settings_get_a_memory_size(init, tmp_path):
    init(LOGIN, *ON_AWS)
    assert settings(tmp_path)["deploy"] == {"memory_mb": 512, "log_days": 190}
    file = tmp_path / "fedbridge.toml"
    file.write_text(re.sub("memory_mb.*", "", file.read_text()))
    init("--alert-email=ops@shop.example")
    assert settings(tmp_path)["deploy"] == {"alert_email": "ops@shop.example", "log_days": 190}


@pytest.mark.slow
def test_on_a_full_disk_nothing_is_left_that_stops_the_next_run(init, world, tmp_path):
    # With the signal ignored, a write beyond the limit fails as on a full disk.
    script = 'trap "" XFSZ; ulimit -f 1; exec "$@"'
    command = ["sh", "-c", script, "sh", BIN / "fedbridge", "init", "--huawei-url", world.api_url, LOGIN]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), stdin=subprocess.DEVNULL, capture_output=True)
    assert (done.returncode, list(tmp_path.iterdir())) == (1, []), done.stderr
    init(LOGIN)


@pytest.mark.slow
@pytest.mark.skipif(os.geteuid() != 0, reason="only root can write for another user")
def test_what_root_adds_stays_with_the_folders_owner(init, tmp_path):
    init(LOGIN)
    for path in (tmp_path, *tmp_path.rglob("*")):
        os.chown(path, 65532, 65532)
    init("--profile=meeting", "--app-id=a", "--groups=staff", "--keys")
    assert ("meeting" in settings(tmp_path), {path.stat().st_uid for path in tmp_path.rglob("*")}) == (True, {65532})
