"""The flows again, while processes are killed and each outside service fails in each way."""

import asyncio
import contextlib
import itertools
import json
import random
import time
from collections import Counter
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from cryptography.hazmat.primitives.asymmetric import ec
from jwt.algorithms import ECAlgorithm
from rig.tap import Tap

from load.faults import MODES, REDIS_NONSENSE, Relay
from load.fleet import Fleet
from load.users import GRANTED, KILLED, REPLAYED, Users

SIZES = {"saml-login": 2, "acs-post": 4, "meeting-signature": 2, "federation-url": 2}
CONCURRENCY = 4
NETWORK = {"timeout_seconds": 1, "deadline_seconds": 2}
# Each service's failures, as callers see them.
ERRORS = {
    "Redis": {(503, "replay_store_unavailable")},
    "secret store": {(503, "secret_store_unavailable")},
    "JWKS": {(502, "login_unavailable")},
    "Huawei": {(502, "huawei_unavailable"), (504, "huawei_timeout")},
}
# On a busy machine a healthy service can miss its second too, so any of these may turn up in any phase.
CLEAR = {KILLED}.union(*ERRORS.values())
PHASE_SECONDS = 120


@dataclass
class Phase:
    name: str
    outcomes: Counter = field(default_factory=Counter)
    slowest_failure: float = 0
    recovery_seconds: float = 0


async def run(world, failures, healthy):
    """Each fault lasts until it has failed `failures` requests. Then `healthy` flows in a row must succeed."""
    site, key = world.site, ec.generate_private_key(ec.SECP256R1())
    key_set = json.dumps({"keys": [ECAlgorithm.to_jwk(key.public_key(), as_dict=True) | {"kid": "one"}]}).encode()
    async with contextlib.AsyncExitStack() as stack:
        issuer = stack.enter_context(Tap(intercept=lambda _: (200, key_set)))
        relays = {
            "Redis": Relay(world.redis.port, REDIS_NONSENSE),
            "secret store": Relay(site.ports["huawei"]),
            "JWKS": Relay(urlsplit(issuer.url).port),
            "Huawei": Relay(site.ports["huawei"]),
        }
        for relay in relays.values():
            await stack.enter_async_context(relay)
        world.configure()
        metadata = world.metadata()
        world.configure(
            replay={"url": f"redis://127.0.0.1:{relays['Redis'].port}"},
            secrets={"endpoint": relays["secret store"].url},
            login={"jwks_url": relays["JWKS"].url + "/keys"},
            huawei={"iam_url": relays["Huawei"].url, "meeting_url": relays["Huawei"].url},
            network=NETWORK,
        )
        fleet = await stack.enter_async_context(Fleet(site, SIZES, world.leaks))
        users = Users(site, fleet, world.leaks, key, "ES256", {"kid": "one"})
        users.trust(metadata)
        trial = _Trial(fleet, users, failures, healthy)
        await trial.recover()
        phases = [await trial.phase("processes killed", trial.kill())]
        for (service, relay), mode in itertools.product(relays.items(), MODES):
            phases.append(await trial.phase(f"{service}: {mode}", trial.fail(service, relay, mode)))
        assert all(instance.process.child.poll() is None for instance in fleet.instances)
    return phases


class _Trial:
    def __init__(self, fleet, users, failures, healthy):
        self.fleet, self.users, self.failures, self.healthy = fleet, users, failures, healthy
        self.random = random.Random(0)

    async def phase(self, name, fault):
        phase = Phase(name)
        self.users.outcomes, self.fleet.slowest_failure = phase.outcomes, 0
        try:
            async with asyncio.timeout(PHASE_SECONDS):
                await fault
            phase.recovery_seconds = await self.recover()
        except (Exception, ExceptionGroup) as error:
            error.add_note(f"in the phase {phase}")
            raise
        phase.slowest_failure = self.fleet.slowest_failure
        assert phase.outcomes.keys() <= CLEAR | {GRANTED, REPLAYED, (302, None)}, phase
        return phase

    async def kill(self):
        def is_over():
            return self.users.outcomes[KILLED] >= self.failures

        async def killer():
            while not is_over():
                await asyncio.sleep(self.random.uniform(0.01, 0.05))
                busy = [one for one in self.fleet.instances if one.answer and not one.answer.done()]
                if busy:
                    await self.fleet.replace(self.random.choice(busy))

        await asyncio.gather(killer(), self._work(is_over, lambda *_: None))

    async def fail(self, service, relay, mode):
        """No request is in flight when the fault begins or ends, so none that needs the service may succeed."""
        on_huawei = [self.users.meeting_token, self.users.console_link]
        needs_it = {
            "Redis": [self.users.sign_in],
            "JWKS": [self.users.sign_in, *on_huawei],
            "Huawei": on_huawei,
            # Cached keys serve for a while, and that is no wrong grant.
            "secret store": [],
        }[service]

        def judge(flow, outcomes):
            assert flow not in needs_it or GRANTED not in outcomes, f"{flow.__name__} succeeded without {service}"

        with relay.failing(mode):
            if service == "JWKS":
                # A warm process keeps its key set for an hour, so only a cold one meets this fault.
                for instance in [one for one in self.fleet.instances if one.name != "saml-login"]:
                    await self.fleet.replace(instance)
            await self._work(lambda: sum(self.users.outcomes[e] for e in ERRORS[service]) >= self.failures, judge)

    async def recover(self):
        """Nothing is restarted. Gives the time from the fault's end to the last failure."""
        started = last_failure = time.perf_counter()
        streak = 0

        def judge(_, outcomes):
            nonlocal streak, last_failure
            streak += 1
            if CLEAR & set(outcomes):
                streak, last_failure = 0, time.perf_counter()

        async with asyncio.timeout(PHASE_SECONDS):
            await self._work(lambda: streak >= self.healthy, judge)
        return last_failure - started

    async def _work(self, is_over, judge):
        users = self.users
        flows = itertools.cycle([users.sign_in, users.meeting_token, users.sign_in, users.console_link, self._replay])

        async def worker():
            while not is_over():
                flow = next(flows)
                outcomes = await flow()
                judge(flow, outcomes)
                if CLEAR & set(outcomes):
                    # A person takes a moment before trying again.
                    await asyncio.sleep(0.05)

        async with asyncio.TaskGroup() as group:
            for _ in range(CONCURRENCY):
                group.create_task(worker())

    async def _replay(self):
        """A ticket that was accepted earlier, perhaps before this fault began."""
        return [(await self.users.finish(self.random.choice(self.users.recent)))[0]] if self.users.recent else []
