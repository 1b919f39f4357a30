"""The short version of the restarts in `scripts/load`, which need Caddy."""

import asyncio

import pytest
from load import restarts
from load.users import GRANTED, REPLAYED
from load.world import World


@pytest.mark.parametrize("change", ["one server", "two servers", "reload"])
def test_no_busy_user_notices(site, change):
    world = World(site).provision()
    work = (
        restarts.reload(world, 3, 20)
        if change == "reload"
        else restarts.restart(world, 3, 20, count=1 + (change == "two servers"))
    )
    outcomes = asyncio.run(work)
    assert (outcomes.keys(), outcomes[GRANTED], world.leaks.found) == ({GRANTED, REPLAYED}, outcomes[REPLAYED], [])
