"""The short version of `scripts/load`. It asserts counts, and no times."""

import asyncio
import base64
import json

import pytest
from cryptography.exceptions import InvalidSignature
from load import faulty, steady, upgrade
from load.customers import Customers
from load.fleet import Fleet
from load.leaks import Leaks
from load.released import RELEASE_BIN, ReleasedSite
from load.users import GRANTED, REPLAYED, Users
from load.world import World
from rig.requester import posted
from rig.site import Site

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("load")) as site:
        yield World(site).provision()


@pytest.fixture(scope="module")
def with_options(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("options")) as site:
        yield faulty.world_with_options(site).provision()


def test_sign_ins_all_succeed_once_through_a_rotation(world):
    figures = asyncio.run(steady.run(world, 600))
    assert figures.sign_ins == figures.replays_refused >= 600
    assert (len(figures.by_ticket_key), len(figures.by_certificate)) == (2, 2)
    assert world.leaks.replies >= 3 * 600
    assert world.leaks.found == []


@pytest.mark.parametrize("on_servers", [False, True], ids=["functions", "servers"])
def test_each_fault_fails_clearly_and_service_returns(world, on_servers):
    phases = asyncio.run(faulty.run(world, failures=4, healthy=20, on_servers=on_servers))
    assert len(phases) == 1 + 4 * 3
    assert all(phase.outcomes[GRANTED] and phase.outcomes[REPLAYED] for phase in phases)
    assert world.leaks.found == []


def test_obs_the_kms_and_the_customer_service_fail_clearly_and_return(with_options):
    phases = asyncio.run(faulty.run_with_options(with_options, failures=2, healthy=10))
    assert len(phases) == 1 + 4 * 3
    assert all(phase.outcomes[GRANTED] and phase.outcomes[REPLAYED] for phase in phases)
    assert with_options.leaks.found == []


@pytest.mark.skipif(
    not RELEASE_BIN, reason="FEDBRIDGE_RELEASE_BIN is not set; `scripts/load --only upgrade` builds the last release"
)
def test_an_upgrade_and_the_return_lose_no_key_and_no_sign_in(tmp_path):
    with ReleasedSite(tmp_path) as site:
        world = upgrade.new_world(site).provision()
        switches = asyncio.run(upgrade.run(world, each=1, between=1))
    assert [switch.losses() for switch in switches] == [[], []], switches
    assert world.leaks.found == []


@pytest.mark.parametrize(
    ("told", "complaint"), [({"a": {"1", "3"}}, "two accounts"), ({"a": {"2"}}, "not theirs"), ({}, "nobody")]
)
def test_the_driver_notices_a_wrong_account(told, complaint):
    listed = [{"xaccount_id": "a", "customer_id": "1"}, {"xaccount_id": "b", "customer_id": "2"}]
    Customers.compare({"a": {"1"}, "b": {"2"}}, listed)
    with pytest.raises(AssertionError, match=complaint):
        Customers.compare(told | {"b": {"2"}}, listed)


def test_the_driver_notices_a_second_grant_another_user_and_an_altered_assertion(world):
    async def attempts():
        world.configure(replay={"store": "none", "url": None})
        async with Fleet(world.site, {"saml-login": 1, "acs-post": 1}, Leaks()) as fleet:
            users = Users(world.site, fleet, fleet.leaks, world.site.handoff)
            users.trust(world.metadata())
            visit, _ = await users.begin()
            assert (await users.finish(visit))[0] == GRANTED
            with pytest.raises(AssertionError, match="accepted twice"):
                await users.finish(visit)
            return users, visit.user, await fleet.send("acs-post", users.post(visit))

    users, user, reply = asyncio.run(attempts())
    users.check(user, reply.body)
    with pytest.raises(AssertionError):
        users.check("someone-else", reply.body)
    encoded = reply.body.split(b'name="SAMLResponse" value="')[1].partition(b'"')[0]
    digest = posted(reply)[0].findtext(".//{*}DigestValue").encode()
    for original, error in ((b"bp-1", AssertionError), (digest, InvalidSignature)):
        altered = base64.b64encode(base64.b64decode(encoded).replace(original, original[::-1]))
        with pytest.raises(error):
            users.check(user, reply.body.replace(encoded, altered))


def test_the_search_finds_what_is_planted():
    leaks, key, ticket = Leaks(), bytes(range(32)), "sign-in.partner.0123456789ab." + "AbC-9_" * 30
    leaks.add_ring(json.dumps({"keys": [{"material": {"random": base64.b64encode(key).decode()}}]}))
    leaks.add_pass(ticket)
    leaks.search_log('{"detail":"nothing to see"}')
    leaks.search_reply(ticket.encode())
    assert leaks.found == []
    for planted in (key.hex(), f"state={ticket}&", "eyJhbGciOiJIUzI1NiJ9", "<saml:Assertion"):
        leaks.found.clear()
        leaks.search_log(json.dumps({"detail": planted}))
        assert leaks.found, planted
    leaks.found.clear()
    with leaks.holding():
        leaks.search_reply(b"<p>a key that is made later</p>")
        leaks.add_key("a key that is made later")
    assert leaks.found
