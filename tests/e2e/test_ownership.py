"""A deployment owns its keys: staging beside production, a colleague's laptop, a CI job and a new domain."""

import json
import shutil

import pytest
from rig import tour
from rig.agent import Agent
from rig.processes import fedbridge
from rig.secret_stores import Csms
from rig.site import Site, merged, toml
from rig.terminal import Terminal

STAGING = "https://staging.example"


class Copy:
    """Another folder with production's settings, some of them changed."""

    def __init__(self, site, folder, **changes):
        self.site, self.folder = site, folder
        for file in site.folder.glob("*.xml"):
            shutil.copy(file, folder)
        (folder / "fedbridge.toml").write_text(toml(merged(site.settings, changes)))

    def __call__(self, *arguments, **options):
        return fedbridge(*arguments, cwd=self.folder, **self.site.variables | options)

    def status_of(self, name, *flags):
        checks = json.loads(self("check", "--json", *flags, check=False).stdout)["checks"]
        return next(check["status"] for check in checks if check["name"] == name)


@pytest.fixture
def production(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("production")) as site:
        site.store = site.enter_context(Csms(site))
        site.variables |= site.store.variables
        yield site.configure(secrets=site.store.settings, apps={"staff": None}, saml={"key_bits": 2048}).provision()


def stored(site):
    """Every version of production's secrets."""
    return {name: versions for name, versions in site.huawei("secrets").items() if f"{site.store.prefix}-" in name}


def forget_the_owner(site):
    """As with keys that a release made."""
    site.store.write("owner", json.dumps({"version": 1, "keys": []}))


def test_a_copy_for_staging_changes_nothing_of_productions(production, tmp_path):
    staging, before = Copy(production, tmp_path, public_url=STAGING), stored(production)
    for command in (
        "keys revoke meeting --yes",
        "keys set handoff --generate",
        "keys init",
        "keys rotate broker --force",
        "keys rotate",
        "keys confirm partner",
        "keys rollback handoff",
        "keys import partner --key huawei-sp.xml",
        "keys adopt --yes",
        "iam apply --yes",
        "init --yes --keys",
    ):
        done = staging(*command.split(), check=False)
        assert (done.returncode, production.url in done.stderr, "secrets.prefix" in done.stderr) == (1, True, True), (
            command
        )
    assert stored(production) == before
    assert staging.status_of("owner of the keys") == "warn"
    assert "fedbridge metadata" not in staging("check", check=False).stdout
    assert production.url in staging("metadata", "partner").stderr


def test_staging_with_a_prefix_of_its_own_is_a_second_deployment(production, tmp_path):
    staging, before = Copy(production, tmp_path, public_url=STAGING, secrets={"prefix": "staging"}), stored(production)
    staging("keys", "init")
    staging("keys", "revoke", "partner")
    assert (staging.status_of("owner of the keys", "--offline"), stored(production)) == ("pass", before)


def test_a_colleagues_laptop_needs_only_the_settings(production, tmp_path):
    laptop = Copy(production, tmp_path)
    laptop("check", "--strict")
    laptop("keys", "rotate", "partner", "--force")
    fingerprint = next(
        key["fingerprint"]
        for secret in json.loads(laptop("keys", "status", "--json").stdout)["secrets"]
        for key in secret["keys"]
        if key["state"] == "next"
    )
    for answer, status, states in (("", 1, ["current", "next"]), ("y", 0, ["retired", "current"])):
        with Terminal("keys", "confirm", "partner", cwd=tmp_path, **production.variables) as terminal:
            terminal.expect(production.url)
            terminal.expect(fingerprint)
            terminal.answer("[y/N]", answer)
            assert terminal.finish() == status
        assert [key["state"] for key in production.store.ring("saml-partner")["keys"]] == states
    # Nothing was uploaded, which only a sign-in can show.
    checks = json.loads(laptop("check", "--json").stdout)["checks"]
    assert [check["status"] for check in checks if fingerprint in check["detail"]] == ["skip"]


@pytest.mark.parametrize(("changes", "status"), [({}, 0), ({"deploy": {"memory_mb": 1000}}, 1), ({"login": None}, 1)])
def test_a_ci_job_judges_the_settings_with_no_credentials(production, tmp_path, changes, status):
    Copy(production, tmp_path, public_url=STAGING, **changes)
    production.huawei("clear-logs")
    done = fedbridge("check", "--settings-only", cwd=tmp_path, check=False)
    assert (done.returncode, production.huawei("requests")) == (status, []), done.stdout


def test_a_new_domain_keeps_the_keys_and_locks_the_old_settings_out(production, tmp_path):
    new_url, before = production.url.replace("127.0.0.1", "localhost"), production.store.read("saml-partner")
    old = Copy(production, tmp_path)
    production.configure(**production.settings | {"public_url": new_url})
    assert production.cli("keys", "adopt", "--from", STAGING, check=False).returncode == 1
    for _ in range(2):
        production.cli("keys", "adopt", "--from", production.url)
    assert new_url in old("keys", "revoke", "meeting", check=False).stderr

    production.huawei("partner", account_type="ZXT", metadata=production.cli("metadata", "partner").stdout)
    production.url = new_url
    production.serve().cli("check", "--url", new_url)
    assert production.store.read("saml-partner") == before


def test_keys_without_an_owner_work_as_before_and_get_one_only_on_a_persons_word(production, tmp_path):
    forget_the_owner(production)
    staging = Copy(production, tmp_path, public_url=STAGING)
    staging("keys", "init")
    assert staging.status_of("owner of the keys", "--offline") == "note"
    tour.partner(production.serve(), Agent)
    for answer, ending, status in (("n", 1, "note"), ("", 0, "note"), ("y", 0, "warn")):
        with Terminal("keys", "init", cwd=production.folder, **production.variables) as terminal:
            terminal.answer("decide later]", answer)
            assert terminal.finish() == ending
        assert staging.status_of("owner of the keys", "--offline") == status


@pytest.mark.parametrize("has_keys", [False, True])
def test_only_an_empty_prefix_is_claimed_unasked(site, has_keys):
    site.configure(apps=None, meeting=None).cli("keys", "init")
    owner = site.folder / "secrets/fedbridge-owner.json"
    for file in [owner] if has_keys else list(owner.parent.glob("*.json")):
        file.unlink()
    site.cli("keys", "init")
    assert owner.exists() != has_keys


def test_a_damaged_record_is_replaced_only_on_a_yes(production):
    production.store.write("owner", "{")
    for answer, status in (("n", 1), ("y", 0)):
        with Terminal("keys", "adopt", cwd=production.folder, **production.variables) as terminal:
            terminal.answer("[y/N]", answer)
            assert terminal.finish() == status
        assert (production.store.read("owner") == "{") == (answer == "n")
