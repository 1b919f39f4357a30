"""A deployment of the last release changes to today's code and back, under load, while a signing key waits."""

import asyncio
import json
from collections import Counter
from dataclasses import dataclass, field

from rig import wiki
from rig.processes import BIN
from rig.runtime_api import Function

from load.fleet import Fleet
from load.released import RELEASE_BIN
from load.steady import until
from load.under_way import REPEATABLE, places
from load.users import GRANTED, REPLAYED, Users
from load.world import ROTATION_RECORD, World

SIZES = {"saml-login": 2, "acs-post": 4, "federation-url": 2, "federation-token": 2}
CONCURRENCY = 2
RUN_SECONDS = 600
SIGNING, SEALING = "fedbridge-saml-partner", ("ticket", "grant")


@dataclass
class Switch:
    """Outcomes by place: of tickets that were `unused` before it, and of those that were `used`."""

    unused: dict = field(default_factory=dict)
    used: dict = field(default_factory=dict)
    steady: Counter = field(default_factory=Counter)

    def losses(self):
        """The places at which someone had to start again."""
        lost = [place for place, outcomes in self.unused.items() if outcomes.keys() != {GRANTED}]
        is_steady = self.steady.keys() == {GRANTED, REPLAYED} and self.steady[GRANTED] == self.steady[REPLAYED]
        return lost if is_steady else [*lost, "Steady sign-ins"]


def new_world(site):
    (site.folder / "wiki-sp.xml").write_text(wiki.metadata())
    return World(site, apps={"staff": {}, "wiki": wiki.APP}, network={"timeout_seconds": 10, "deadline_seconds": 25})


async def run(world, each, between):
    """`each` users wait at every place over each switch. `between` sign-ins follow each process that is replaced."""
    site = world.site
    site.cli("keys", "rotate", "saml-partner", "--force")
    world.learn_keys()
    async with asyncio.timeout(RUN_SECONDS), Fleet(site, SIZES, world.leaks, RELEASE_BIN) as fleet:
        users = Users(site, fleet, world.leaks, site.handoff)
        users.trust(world.metadata())
        operator = _Operator(world, users, each, between)
        async with asyncio.TaskGroup() as group:
            work = group.create_task(operator.there_and_back())
            for _ in range(CONCURRENCY):
                group.create_task(operator.keep_busy(work))
    return work.result()


class _Operator:
    def __init__(self, world, users, each, between):
        self.world, self.site, self.users, self.each, self.between = world, world.site, users, each, between
        self.latest, self.sign_ins = Switch(), 0

    async def keep_busy(self, work):
        while not work.done():
            outcomes = await self.users.sign_in()
            assert all(status < 500 for status, _ in outcomes), outcomes
            self.latest.steady.update(outcomes)
            self.sign_ins += 1

    async def there_and_back(self):
        first = await self._rings()
        assert _states(first[SIGNING]) == ["current", "next"]
        there = await self._switch(BIN)
        await self._run_rotate()
        assert await self._rings() == first, "today's rotation changed a ring in which nothing was due"
        await self._turn_sealing_keys()
        written = await self._rings()
        for name, ring in first.items():
            assert _materials(ring).items() <= _materials(written[name]).items(), f"{name} lost a key"
        assert written[SIGNING] == first[SIGNING]

        self.latest = Switch()
        back = await self._switch(RELEASE_BIN)
        await self._assert_listed(written)
        await self._run_rotate()
        assert await self._rings() == written, "the release's rotation changed a ring in which nothing was due"
        await self._confirm(first[SIGNING])
        return there, back

    async def _switch(self, programs):
        switch, waiting, spent = self.latest, [], []
        for place, reach in places(self.users).items():
            switch.unused[place], switch.used[place] = Counter(), Counter()
            for _ in range(self.each):
                waiting.append((place, await reach()))
                spent.append((place, go_on := await reach()))
                assert (outcome := await go_on()) == GRANTED, (place, outcome)
        self.site.programs = programs
        await self.users.fleet.roll(programs, self._serve_a_while)
        # The terminal's codes come last and live a minute, so they go first.
        for place, go_on in reversed(waiting):
            switch.unused[place][outcome := await go_on()] += 1
            assert outcome[0] < 500, (place, outcome)
            if outcome == GRANTED and place not in REPEATABLE:
                assert (again := await go_on()) == REPLAYED, (place, again)
        for place, go_on in reversed(spent):
            switch.used[place][outcome := await go_on()] += 1
            assert 400 <= outcome[0] < 500 or place in REPEATABLE, f"{place}: a used ticket got {outcome}"
        return switch

    async def _serve_a_while(self):
        goal = self.sign_ins + self.between
        await until(lambda: self.sign_ins >= goal)

    async def _run_rotate(self):
        def invoke():
            variables = self.site.variables | {"FEDBRIDGE_CONFIG": self.site.config}
            with Function("lambda", [self.site.programs / "rotate"], timeout=120, **variables) as rotate:
                return rotate.invoke({"source": "aws.events"}), rotate.process.output()

        answer, log = await asyncio.to_thread(invoke)
        self.world.leaks.search_log(log)
        assert all(step["outcome"] != "failed" for step in answer["steps"]), answer

    async def _turn_sealing_keys(self):
        """So the release gets back rings that today's code has written, and tickets under keys that it has made."""
        with self.world.leaks.holding():
            for name in SEALING:
                await self._keys("rotate", name, "--force")
            await asyncio.to_thread(self.world.learn_keys)
        while any("next" in _states(ring) for name, ring in (await self._rings()).items() if name != SIGNING):
            await asyncio.sleep(0.5)
            await self._run_rotate()
        await until(lambda: len(self.users.ticket_keys) == 2)

    async def _assert_listed(self, rings):
        listed = {
            f"fedbridge-{one['name']}": one for one in json.loads(await self._keys("status", "--json"))["secrets"]
        }
        for name, ring in rings.items():
            shown, stored = ({(key["id"], key["state"]) for key in side["keys"]} for side in (listed[name], ring))
            assert shown == stored, name

    async def _confirm(self, ring):
        former, waiting = (key["material"]["rsa"]["certificate"] for key in ring["keys"])
        assert list(self.users.certificates) == [former], "the waiting key signed before it was confirmed"
        await self._keys("confirm", "saml-partner")
        await until(lambda: waiting in self.users.certificates)

    async def _keys(self, *arguments):
        done = await asyncio.to_thread(self.site.cli, "keys", *arguments)
        self.world.leaks.search_log(done.stdout + done.stderr)
        return done.stdout

    async def _rings(self):
        stored = await asyncio.to_thread(self.site.huawei, "secrets")
        return {name: json.loads(all_[-1]["value"]) for name, all_ in stored.items() if name != ROTATION_RECORD}


def _states(ring):
    return [key["state"] for key in ring["keys"]]


def _materials(ring):
    return {key["id"]: key["material"] for key in ring["keys"]}
