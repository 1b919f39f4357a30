"""`fedbridge keys copy`, from files to CSMS."""

import json

import pytest
from rig import tour
from rig.agent import Agent
from rig.secret_stores import Csms
from rig.server import ONE_APP
from rig.site import merged, toml


@pytest.fixture
def store(site):
    site.configure(**ONE_APP).provision()
    store = site.enter_context(Csms(site))
    site.variables |= store.variables
    return store


def copy(site, store, check=True, **changes):
    (site.folder / "new.toml").write_text(toml(merged(site.settings | {"secrets": store.settings}, changes)))
    return site.cli("keys", "copy", "--to", "new.toml", check=check)


def stored(site):
    return {
        path.stem.removeprefix("fedbridge-"): json.loads(path.read_text())
        for path in site.folder.glob("secrets/*.json")
    }


def test_the_deployment_goes_on_from_the_new_store_with_every_key(site, store):
    site.cli("keys", "rotate", "saml-partner", "--force")
    site.cli("keys", "revoke", "ticket")
    rings = {name: ring for name, ring in stored(site).items() if name != "rotation"}
    first, second = copy(site, store), copy(site, store)
    assert {name: store.ring(name) for name in rings} == rings
    assert (first.stdout.count("copied"), second.stdout.count("copied")) == (len(rings), 0)
    assert "Stop the old deployment's rotation" in first.stderr
    (site.folder / "secrets").rename(site.folder / "gone")
    tour.partner(site.configure(**ONE_APP, secrets=store.settings).serve(), Agent)


def test_a_copy_that_was_cut_short_is_finished(site, store):
    site.huawei("fault", kind="status", status=403, path="/v1/", method="POST", skip=2, times=3)
    assert copy(site, store, check=False).returncode == 1
    assert 0 < len(site.huawei("secrets")) < len(stored(site))
    copy(site, store)
    assert len(site.huawei("secrets")) == len(stored(site))


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("another address", "must not share keys"),
        ("the same store", "same store"),
        ("a step", "under way"),
        ("another key", "differs"),
        ("a variable", "FEDBRIDGE_SECRETS__PREFIX"),
    ],
)
def test_a_doubtful_copy_writes_nothing(site, store, fault, said):
    changes = {"another address": {"public_url": "https://staging.test"}, "the same store": {"secrets": None}}
    if fault == "a step":
        ring = stored(site)["broker"] | {
            "intent": {"action": "create_access_key", "tag": "t", "at": "2027-01-01T00:00:00Z"}
        }
        (site.folder / "secrets/fedbridge-broker.json").write_text(json.dumps(ring))
    if fault == "another key":
        copy(site, store)
        site.cli("keys", "revoke", "ticket")
        site.cli("keys", "set", "oidc", stdin="not yet copied")
    if fault == "a variable":
        site.variables["FEDBRIDGE_SECRETS__PREFIX"] = "fedbridge"
    before = site.huawei("secrets")
    done = copy(site, store, check=False, **changes.get(fault, {}))
    assert (done.returncode, said in done.stderr, site.huawei("secrets")) == (1, True, before)
