"""`fedbridge keys` and `fedbridge metadata`, as an operator uses them. No output may hold a secret."""

import base64
import fcntl
import hashlib
import json
import re
import shutil

import pytest
from rig import wiki
from rig.processes import fedbridge
from rig.site import Site, merged, toml
from rig.terminal import Terminal
from rig.tls import certificate, certificate_pem, key_pem


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("keys")) as site:
        yield site.configure(apps={"staff": None}).provision()


class Keys:
    def __init__(self, folder):
        self.folder, self.secrets = folder, set()

    def __call__(self, *arguments, **options):
        """Runs a command, and returns all that it printed. `fails` is the part of the error to expect."""
        error = options.pop("fails", None)
        self.secrets |= self._stored()
        done = fedbridge(*arguments, cwd=self.folder, check=not error, **options)
        self.secrets |= self._stored()
        printed = done.stdout + done.stderr
        # The middle, since every RSA key begins alike.
        assert not [secret for secret in self.secrets if secret[len(secret) // 2 :][:16] in printed]
        assert not error or (done.returncode == 1 and error in printed), printed
        return printed

    def _stored(self):
        pattern = r'"(?:random|text|private_key|secret|password)": ?"([^"]+)"'
        return {value for text in self.files().values() for value in re.findall(pattern, text)}

    def files(self):
        """The stored keys, without the records of their owner and of rotation's last run."""
        records = {self.folder / f"secrets/fedbridge-{name}.json" for name in ("owner", "rotation")}
        paths = set(self.folder.glob("secrets/*.json")) - records
        return {path.name: path.read_text() for path in paths}

    def status(self, name):
        return next(each for each in json.loads(self("keys", "status", "--json"))["secrets"] if each["name"] == name)

    def states(self, name):
        return {key["state"]: key["fingerprint"] or key["id"] for key in self.status(name)["keys"]}

    def published(self, *flags):
        found = re.findall(r'use="signing".*?X509Certificate>([^<]+)</', self("metadata", "partner", *flags))
        return [hashlib.sha256(base64.b64decode(text)).hexdigest() for text in found]


@pytest.fixture
def keys(world, tmp_path):
    keys = Keys(shutil.copytree(world.folder, tmp_path / "copy"))
    yield keys
    assert len(keys.secrets) >= 3


def test_init_makes_what_is_missing_and_replaces_nothing(keys):
    for name in ("grant", "meeting"):
        (keys.folder / f"secrets/fedbridge-{name}.json").unlink()
    before = keys.files()
    assert keys.status("grant")["status"] == "missing"
    output = keys("keys", "init")
    assert re.findall(r"created \S+-(\w+)\.json", output) == ["grant"]
    assert "fedbridge keys set meeting" in output
    assert before.items() < keys.files().items()
    assert (keys.folder / "secrets/fedbridge-grant.json").stat().st_mode & 0o777 == 0o600


def test_status_shows_each_key_and_its_next_step(keys):
    table = keys("keys", "status")
    assert re.search(r"^saml-partner +\w{12} +current +0 d +\d{4}-\d\d-\d\d +\D+\d{4}-\d\d-\d\d", table, re.M)
    assert {line.split()[0] for line in table.splitlines()[1:]} == {name[10:-5] for name in keys.files()}
    (keys.folder / "secrets/fedbridge-ticket.json").write_text("{")
    keys("keys", "status", fails="unreadable")


def test_a_signing_key_is_rotated_confirmed_and_rolled_back(keys):
    before, first = keys.files(), keys.states("saml-partner")["current"]
    keys("keys", "rotate")
    keys("keys", "confirm", "saml-partner", fails="--force")
    keys("metadata", "partner", "--next", fails="keys rotate saml-partner --force")
    keys("keys", "rollback", "saml-partner", fails="saml-partner")
    assert keys.files() == before

    assert "fedbridge keys confirm saml-partner" in keys("keys", "rotate", "saml-partner", "--force")
    second = keys.states("saml-partner")["next"]
    assert (keys.published(), keys.published("--next")) == ([first, second], [second, first])
    keys("keys", "confirm", "saml-partner")
    assert keys.states("saml-partner") == {"current": second, "retired": first}
    assert "Partner Center" in keys("keys", "rollback", "saml-partner")
    assert (keys.states("saml-partner")["current"], keys.published()[0]) == (first, first)


@pytest.mark.parametrize("name", ["partner", "fedbridge-saml-partner"])
def test_a_signing_key_is_known_by_its_app_and_by_its_name_in_the_store(keys, name):
    first, key = keys.states("saml-partner")["current"], wiki.rsa_key("wiki")
    keys("keys", "import", name, stdin=key_pem(key) + certificate_pem(certificate(key, "Former IdP", days=400)))
    assert "saml-partner" in keys("keys", "rotate", name)
    keys("keys", "confirm", name)
    assert keys.states("saml-partner")["retired"] == first
    keys("keys", "rollback", name)
    assert keys.states("saml-partner")["current"] == first
    keys("keys", "revoke", name)
    assert first not in keys.states("saml-partner").values()


def test_a_supplied_secret_is_known_by_its_name_in_the_store(keys):
    keys("keys", "set", "shop-handoff", stdin="0123456789abcdef" * 2, FEDBRIDGE_SECRETS__PREFIX="shop")
    assert "0123456789abcdef" * 2 in keys.files()["shop-handoff.json"]


def rename_partner(keys, name):
    path, store = keys.folder / "fedbridge.toml", keys.folder / "secrets"
    path.write_text(path.read_text().replace('"partner" =', f'"{name}" ='))
    (store / "fedbridge-saml-partner.json").rename(store / f"fedbridge-saml-{name}.json")


def test_a_secrets_own_name_wins_over_an_apps(keys):
    rename_partner(keys, "ticket")
    signing, ticket = keys.states("saml-ticket"), keys.states("ticket")
    assert "saml-ticket" in keys("keys", "revoke", "ticket")
    assert (keys.states("saml-ticket") == signing, keys.states("ticket") == ticket) == (True, False)
    keys("keys", "confirm", "ticket", fails="keys rotate saml-ticket --force")


@pytest.mark.parametrize("app", ["pairwise", "fedbridge-ticket", "saml-former"])
def test_an_app_whose_name_could_be_a_secrets_is_not_guessed_at(keys, app):
    rename_partner(keys, app)
    before = keys.files()
    keys("keys", "revoke", app, fails=f"saml-{app}")
    assert keys.files() == before


def test_an_imported_key_waits_beside_the_one_in_use_and_stays_revoked(keys):
    first, key = keys.states("saml-partner")["current"], wiki.rsa_key("wiki")
    pem = key_pem(key) + certificate_pem(certificate(key, "Former IdP", days=400))
    assert "keys confirm" in keys("keys", "import", "partner", stdin=pem)
    assert keys.published()[0] == first
    keys("keys", "revoke", "saml-partner", "--key", keys.status("saml-partner")["keys"][1]["id"])
    assert keys.published() == [first]
    keys("keys", "import", "partner", stdin=pem, fails="revoked")


def test_a_supplied_secret_is_replaced_rolled_back_and_revoked(keys, world):
    first = keys.states("handoff")["current"]
    assert re.search(r"\d{4}-\d\d-\d\d", keys("keys", "set", "handoff", stdin="0123456789abcdef" * 2))
    assert keys.states("handoff")["retired"] == first
    keys("keys", "rollback", "handoff")
    assert keys.states("handoff")["current"] == first
    assert "keys set handoff" in keys("keys", "revoke", "handoff")
    assert world.handoff not in keys.files()["fedbridge-handoff.json"]
    keys("keys", "set", "handoff", stdin=world.handoff, fails="revoked")


def test_a_revoked_generated_key_is_replaced_at_once(keys):
    first = keys.states("ticket")["current"]
    assert first in keys("keys", "revoke", "ticket")
    assert list(keys.states("ticket")) == ["current"]
    assert keys.states("ticket")["current"] != first
    keys("keys", "rollback", "ticket", fails="revoked")


@pytest.mark.parametrize("name", ["meeting", "broker"])
def test_huaweis_credentials_are_tried_before_they_are_stored(keys, world, name):
    good = world.meeting_app["app_key"] if name == "meeting" else world.broker_key["secret"]

    def text(value):
        return value if name == "meeting" else json.dumps(world.broker_key | {"secret": value})

    before, bad = keys.files(), good[::-1]
    keys.secrets.add(bad)
    keys("keys", "set", name, stdin=text(bad), fails="--no-verify")
    assert keys.files() == before
    for value, flags in ((good, []), (bad, ["--no-verify"])):
        keys("keys", "set", name, *flags, stdin=text(value))
        ring = json.loads(keys.files()[f"fedbridge-{name}.json"])["keys"]
        assert [value in json.dumps(key) for key in ring if key["state"] == "current"] == [True]


def test_a_typed_secret_is_not_shown(keys):
    with Terminal("keys", "set", "handoff", cwd=keys.folder) as terminal:
        terminal.expect("handoff")
        terminal.wait_for_no_echo()
        terminal.answer(":", "typed-" * 6)
        assert terminal.finish() == 0
    assert "typed-" not in terminal.screen
    keys("keys", "status")
    assert "typed-" * 6 in keys.secrets


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("keys set ticket", "handoff"),
        ("keys set partner", "keys import saml-partner"),
        ("keys rotate partnr", "saml-partner"),
        ("keys revoke other-ticket", "other-ticket"),
        ("keys confirm ticket", "saml-*"),
        ("keys revoke ticket --key absent", "fedbridge keys status"),
        ("keys import wiki", "partner"),
        ("metadata wiki", "partner"),
    ],
)
def test_a_wrong_name_changes_nothing(keys, arguments, message):
    before = keys.files()
    keys(*arguments.split(), stdin="x" * 32, fails=message)
    assert keys.files() == before


def test_a_secret_given_as_an_argument_is_refused_and_not_repeated(keys, world):
    done = fedbridge("keys", "set", "handoff", world.handoff, cwd=keys.folder, check=False)
    assert (done.returncode != 0, world.handoff in done.stderr) == (True, False)
    assert "< FILE" in done.stderr
    keys("keys", "status")


def test_metadata_takes_the_url_from_the_flag_when_the_settings_have_none(keys, world):
    path = keys.folder / "fedbridge.toml"
    assert f'Location="{world.url}/saml/partner/login"' in keys("metadata", "partner")
    path.write_text(re.sub(r'"public_url".*\n', "", path.read_text()))
    keys("metadata", "partner", fails="--url")
    assert '"https://sso.example/saml/partner/login"' in keys("metadata", "partner", "--url=https://sso.example/")
    (keys.folder / "secrets/fedbridge-saml-partner.json").unlink()
    keys("metadata", "partner", "--url=https://sso.example", fails="keys init")


def test_a_key_that_two_secrets_share_is_named_and_never_disabled(site):
    site.configure(apps={"staff": None, "partner": {"customers": True}}, saml={"key_bits": 2048}).provision()
    assert "broker" not in site.cli("keys", "set", "partner-api", stdin=json.dumps(site.partner_key)).stderr
    assert "broker" in site.cli("keys", "set", "partner-api", stdin=json.dumps(site.broker_key)).stderr
    before = site.huawei("users")["broker"]["keys"]
    for name in ("broker", "partner-api"):
        said = site.cli("keys", "rotate", name, "--force", check=False).stdout
        assert ("IAM user of its own" in said, "Delete" in said) == (True, False), said
    assert site.huawei("users")["broker"]["keys"] == before


def test_the_key_of_an_app_that_was_removed_is_listed_and_can_be_revoked(keys, world):
    (keys.folder / "fedbridge.toml").write_text(toml(merged(world.settings, {"apps": None})))
    assert "keys revoke saml-partner" in keys("check", "--offline")
    keys("keys", "revoke", "saml-nobody", fails="saml-nobody")
    keys("keys", "revoke", "saml-partner")
    assert "private_key" not in keys.files()["fedbridge-saml-partner.json"]
    assert "saml-partner" not in keys("check", "--offline")


def test_for_an_empty_ring_the_way_on_is_named_and_works(keys):
    (keys.folder / "secrets/fedbridge-handoff.json").write_text("")
    said = keys("keys", "set", "handoff", stdin="x" * 32, fails="fedbridge keys revoke handoff")
    assert "backup" in said
    keys("keys", "revoke", "handoff")
    keys("keys", "set", "handoff", stdin="x" * 32)
    assert keys.states("handoff").keys() == {"current"}


@pytest.mark.parametrize("indent", [None, 2])
def test_a_ring_is_not_taken_for_its_secret(keys, indent):
    before = keys.files()
    ring = json.dumps(json.loads(before["fedbridge-handoff.json"]), indent=indent)
    keys("keys", "set", "handoff", stdin=ring, fails="key ring")
    assert keys.files() == before


def test_a_revoked_handoff_secret_is_never_offered_again(keys, world):
    copy = keys.folder / "secrets/handoff.txt"
    copy.write_text(world.handoff)
    keys("keys", "revoke", "handoff")
    assert re.search("warning.*handoff.txt.*revoked", keys("check", "--offline", fails="handoff"))
    keys("init", "--yes", "--keys")
    assert copy.read_text() != world.handoff
    assert copy.read_text() in keys.files()["fedbridge-handoff.json"]

    value = fedbridge("keys", "set", "handoff", "--generate", cwd=keys.folder).stdout.strip()
    assert (len(value) >= 32, value in keys.files()["fedbridge-handoff.json"]) == (True, True)
    keys("keys", "set", "meeting", "--generate", fails="meeting")


def test_it_says_that_it_waits_for_the_lock(keys):
    before = keys.states("grant")
    with (keys.folder / "secrets/.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with Terminal("keys", "revoke", "grant", "--yes", cwd=keys.folder) as terminal:
            terminal.expect(".lock")
            fcntl.flock(lock, fcntl.LOCK_UN)
            assert terminal.finish() == 0
    assert keys.states("grant") != before


def test_the_app_key_is_tried_as_an_ordinary_member(keys, world):
    world.huawei("clear-logs")
    keys("keys", "set", "meeting", stdin=world.meeting_app["app_key"])
    keys("check")
    roles = {(each["user"], each["role"]) for each in world.huawei("sign-ins") if each["flow"] == "meeting"}
    assert roles == {("fedbridge-check", "user")}


def test_a_fresh_clone_of_live_settings_is_sent_to_its_backup(keys):
    keys("keys", "status")
    shutil.rmtree(keys.folder / "secrets")
    keys("init", "--yes", "--keys", fails="backup")
    keys("check", "--offline", fails="backup")
    assert not (keys.folder / "secrets").exists()
