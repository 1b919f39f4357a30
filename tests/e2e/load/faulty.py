"""The flows again, while processes are killed and each outside service fails in each way."""

import asyncio
import contextlib
import json
from urllib.parse import urlsplit

from cryptography.hazmat.primitives.asymmetric import ec
from jwt.algorithms import ECAlgorithm
from rig.tap import Tap

from load.customers import Customers
from load.faults import CUSTOMER_NONSENSE, KMS_NONSENSE, REDIS_NONSENSE, Relay
from load.fleet import Fleet
from load.servers import Servers
from load.trial import PHASE_SECONDS, Service, Trial
from load.users import Users
from load.world import World

NETWORK = {"timeout_seconds": 1, "deadline_seconds": 2}
NO_REPLAY_STORE = {(503, "replay_store_unavailable")}
NO_SECRET_STORE = {(503, "secret_store_unavailable")}
NO_LOGIN = {(502, "login_unavailable")}
NO_SIGNER = {(503, "signer_unavailable")}
NO_HUAWEI = {(502, "huawei_unavailable"), (504, "huawei_timeout")}
NO_CUSTOMER = NO_HUAWEI | {(503, "customer_pending")}


async def run(world, failures, healthy, on_servers=False):
    site, key = world.site, ec.generate_private_key(ec.SECP256R1())
    key_set = json.dumps({"keys": [ECAlgorithm.to_jwk(key.public_key(), as_dict=True) | {"kid": "one"}]}).encode()
    async with contextlib.AsyncExitStack() as stack:
        issuer = stack.enter_context(Tap(intercept=lambda _: (200, key_set)))
        redis = await stack.enter_async_context(Relay(world.redis.port, REDIS_NONSENSE))
        store = await stack.enter_async_context(Relay(site.ports["huawei"]))
        jwks = await stack.enter_async_context(Relay(urlsplit(issuer.url).port))
        huawei = await stack.enter_async_context(Relay(site.ports["huawei"]))
        world.configure()
        metadata = world.metadata()
        world.configure(
            replay={"url": f"redis://127.0.0.1:{redis.port}"},
            secrets={"endpoint": store.url},
            login={"jwks_url": jwks.url + "/keys"},
            huawei={"iam_url": huawei.url, "meeting_url": huawei.url},
            network=NETWORK,
        )
        verifiers = {"acs-post": 4, "meeting-signature": 2, "federation-url": 2}
        fleet = Servers(site, 2, world.leaks) if on_servers else Fleet(site, {"saml-login": 2} | verifiers, world.leaks)
        await stack.enter_async_context(fleet)
        users = Users(site, fleet, world.leaks, key, "ES256", {"kid": "one"})
        users.trust(metadata)
        on_huawei = (users.meeting_token, users.console_link)
        services = [
            Service("Redis", redis, NO_REPLAY_STORE, (users.sign_in,)),
            # Cached keys serve for a while, and that is no wrong grant.
            Service("secret store", store, NO_SECRET_STORE),
            # A warm process keeps its key set for an hour.
            Service("JWKS", jwks, NO_LOGIN, (users.sign_in, *on_huawei), restart=tuple(verifiers)),
            Service("Huawei", huawei, NO_HUAWEI, on_huawei),
        ]
        flows = [users.sign_in, users.meeting_token, users.sign_in, users.console_link]
        clear = NO_REPLAY_STORE | NO_SECRET_STORE | NO_LOGIN | NO_HUAWEI
        return await Trial(users, flows, clear, failures, healthy).run(services)


def world_with_options(site):
    """Marks are in OBS, the signing key is in Huawei's KMS, and the app creates customers."""
    site.huawei("bucket", name="replay")
    return World(
        site,
        replay={"store": "obs", "url": None, "bucket": "replay", "endpoint": site.api_url},
        kms={"service": "huawei", "endpoint": site.api_url},
        apps={"partner": {"signer": "kms", "customers": True}},
    )


async def run_with_options(world, failures, healthy):
    site, port = world.site, world.site.ports["huawei"]
    async with Relay(port) as obs, Relay(port, KMS_NONSENSE) as kms, Relay(port, CUSTOMER_NONSENSE) as bss:
        metadata = world.metadata()
        world.configure(
            replay={"endpoint": obs.url}, kms={"endpoint": kms.url}, huawei={"bss_url": bss.url}, network=NETWORK
        )
        async with Fleet(site, {"saml-login": 2, "acs-post": 4, "customer": 4}, world.leaks) as fleet:
            users = Users(site, fleet, world.leaks, site.handoff)
            users.trust(metadata)
            customers = Customers(users)
            services = [
                Service("OBS", obs, NO_REPLAY_STORE, (users.sign_in,)),
                Service("KMS", kms, NO_SIGNER, (users.sign_in,)),
                Service("customer service", bss, NO_CUSTOMER, (customers.create, customers.confirm)),
                # With every call failing, the search that comes first would keep a function from creating anything.
                Service("customer creation", bss, NO_CUSTOMER, only=b"POST /v2/partners/sub-customers "),
            ]
            flows = [users.sign_in, customers.create, users.sign_in, customers.confirm]
            clear = NO_REPLAY_STORE | NO_SECRET_STORE | NO_SIGNER | NO_CUSTOMER
            phases = await Trial(users, flows, clear, failures, healthy).run(services)
            async with asyncio.timeout(PHASE_SECONDS):
                await customers.settle()
    return phases
