"""One fault at a time under a mix of flows, and the recovery after each."""

import asyncio
import itertools
import random
import time
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from load.faults import MODES, Relay
from load.users import GRANTED, KILLED, REPLAYED

CONCURRENCY = 4
PHASE_SECONDS = 120


class Service(NamedTuple):
    """`errors` are its failures as callers see them, and no flow in `needed_by` may succeed without it.

    A fault hits only the requests that begin with `only`. `restart` names the functions that meet it only when cold.
    """

    name: str
    relay: Relay
    errors: set
    needed_by: tuple = ()
    only: bytes = b""
    restart: tuple = ()


@dataclass
class Phase:
    name: str
    outcomes: Counter = field(default_factory=Counter)
    slowest_failure: float = 0
    recovery_seconds: float = 0


class Trial:
    """Each fault lasts until it has failed `failures` requests. Then `healthy` flows in a row must succeed."""

    def __init__(self, users, flows, clear, failures, healthy):
        """`clear` are the failures that may turn up in any phase: on a busy machine a healthy service is late too."""
        self.fleet, self.users, self.failures, self.healthy = users.fleet, users, failures, healthy
        self.flows, self.clear, self.random = [*flows, self._replay], {KILLED, *clear}, random.Random(0)

    async def run(self, services):
        await self._recover()
        phases = [await self._phase("processes killed", self._kill())]
        for service, mode in itertools.product(services, MODES):
            phases.append(await self._phase(f"{service.name}: {mode}", self._fail(service, mode)))
        assert all(instance.process.child.poll() is None for instance in self.fleet.instances)
        return phases

    async def _phase(self, name, fault):
        phase = Phase(name)
        self.users.outcomes, self.fleet.slowest_failure = phase.outcomes, 0
        try:
            async with asyncio.timeout(PHASE_SECONDS):
                await fault
            phase.recovery_seconds = await self._recover()
        except (Exception, ExceptionGroup) as error:
            error.add_note(f"in the phase {phase}")
            raise
        phase.slowest_failure, self.users.outcomes = self.fleet.slowest_failure, Counter()
        assert phase.outcomes.keys() <= self.clear | {GRANTED, REPLAYED, (302, None)}, phase
        return phase

    async def _kill(self):
        def is_over():
            return self.users.outcomes[KILLED] >= self.failures

        async def killer():
            while not is_over():
                await asyncio.sleep(self.random.uniform(0.01, 0.05))
                busy = [one for one in self.fleet.instances if one.is_busy]
                if busy:
                    await self.fleet.replace(self.random.choice(busy))

        await asyncio.gather(killer(), self._work(is_over, lambda *_: None))

    async def _fail(self, service, mode):
        """No request is in flight when the fault begins or ends, so none that needs the service may succeed."""

        def judge(flow, outcomes):
            is_wrong = flow in service.needed_by and GRANTED in outcomes
            assert not is_wrong, f"{flow.__name__} succeeded without {service.name}"

        def is_over():
            # A function may make up for the loss of one call, and then no caller sees a failure.
            seen = sum(self.users.outcomes[error] for error in service.errors)
            return (service.relay.spoiled if service.only else seen) >= self.failures

        with service.relay.failing(mode, service.only):
            for instance in [one for one in self.fleet.instances if one.runs(service.restart)]:
                await self.fleet.replace(instance)
            await self._work(is_over, judge)

    async def _recover(self):
        """Nothing is restarted. Gives the time from the fault's end to the last failure."""
        started = last_failure = time.perf_counter()
        streak = 0

        def judge(_, outcomes):
            nonlocal streak, last_failure
            streak += 1
            if self.clear & set(outcomes):
                streak, last_failure = 0, time.perf_counter()

        async with asyncio.timeout(PHASE_SECONDS):
            await self._work(lambda: streak >= self.healthy, judge)
        return last_failure - started

    async def _work(self, is_over, judge):
        flows = itertools.cycle(self.flows)

        async def worker():
            while not is_over():
                flow = next(flows)
                outcomes = await flow()
                judge(flow, outcomes)
                if self.clear & set(outcomes):
                    # A person takes a moment before trying again.
                    await asyncio.sleep(0.05)

        async with asyncio.TaskGroup() as group:
            for _ in range(CONCURRENCY):
                group.create_task(worker())

    async def _replay(self):
        """A ticket that was accepted earlier, perhaps before this fault began."""
        return [(await self.users.finish(self.random.choice(self.users.recent)))[0]] if self.users.recent else []
