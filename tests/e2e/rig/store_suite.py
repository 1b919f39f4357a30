"""What every secret store must do. A test module inherits these classes, and gives the fixtures `world` and `store`."""

import contextlib
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from rig.gateway import Request, send
from rig.processes import wait_until
from rig.requester import user_of


def put(world, name, value, **options):
    return world.cli("keys", "set", name, "--no-verify", stdin=value, **options)


def supply(world):
    put(world, "handoff", world.handoff)
    put(world, "meeting", "an appKey")


def ask(world, function):
    return send(function, Request("POST", "/meeting/signature", tuple(world.bearer("meeting").items()))).outcome


class Basics:
    def test_init_creates_keys_that_sign_a_user_in_and_never_replaces_them(self, world, store):
        assert world.cli("keys", "init").stdout.count("created") == 2
        before = [store.read(name) for name in ("ticket", "saml-partner")]
        assert [json.loads(value)["version"] for value in before] == [1, 1]
        assert "created" not in world.cli("keys", "init").stdout
        assert [store.read(name) for name in ("ticket", "saml-partner")] == before

        put(world, "handoff", world.handoff)
        with store.start("saml-login") as login, store.start("acs-post") as post:
            assert user_of(send(post.host, world.requester.begin(login.host))) == "alice"

    def test_an_update_keeps_the_former_value_for_a_rollback(self, world, store):
        first, second = 'first "值" \\', "second"
        put(world, "oidc", first)
        put(world, "oidc", second)
        assert store.values("oidc") == {first: "retired", second: "current"}
        world.cli("keys", "rollback", "oidc")
        assert store.values("oidc") == {first: "current", second: "retired"}

    @pytest.mark.parametrize("exists", [False, True], ids=["creating", "updating"])
    def test_writers_that_collide_lose_nothing(self, world, store, exists):
        values = ["one", "two", "three"]
        if exists:
            put(world, "oidc", "zero")
        with store.colliding(len(values)), ThreadPoolExecutor(len(values)) as pool:
            list(pool.map(lambda value: put(world, "oidc", value, FEDBRIDGE_NETWORK__TIMEOUT_SECONDS=60), values))
        stored = store.values("oidc")
        assert stored.keys() == set(values + ["zero"] * exists)
        assert list(stored.values()).count("current") == 1

    def test_a_missing_secret_is_named_and_is_found_once_it_exists(self, world, store):
        put(world, "handoff", world.handoff)
        with store.start("meeting-signature", FEDBRIDGE_SECRETS__CACHE_SECONDS=0) as function:
            assert ask(world, function.host) == (500, "secret_missing")
            detail = function.process.log("refusal")[-1]["detail"]
            assert f"{store.prefix}-meeting" in detail
            assert "fedbridge keys set meeting" in detail
            put(world, "meeting", "an appKey")
            assert ask(world, function.host) == (200, None)

    def test_a_ring_of_a_newer_version_is_refused_and_left_as_it_is(self, world, store):
        supply(world)
        newer = json.dumps({"version": 3, "keys": store.ring("meeting")["keys"]})
        store.write("meeting", newer)
        assert store.read("meeting") == newer
        for command in (("set", "meeting", "--no-verify"), ("rotate", "meeting"), ("revoke", "meeting"), ("init",)):
            done = world.cli("keys", *command, stdin="another", check=False)
            assert done.returncode != 0
            assert "version 3" in done.stdout + done.stderr
        with store.start("meeting-signature") as function:
            assert ask(world, function.host) == (500, "misconfigured")
        assert store.read("meeting") == newer


class Outages:
    def test_while_the_store_is_down_a_warm_function_serves_and_a_cold_one_refuses(self, world, store):
        supply(world)
        with (
            store.start("meeting-signature", FEDBRIDGE_SECRETS__CACHE_SECONDS=0) as warm,
            contextlib.ExitStack() as later,
        ):
            assert ask(world, warm.host) == (200, None)
            with store.down():
                assert ask(world, warm.host) == (200, None)
                assert "cached" in warm.process.log("warning")[0]["detail"]
                cold = later.enter_context(store.start("meeting-signature"))
                assert ask(world, cold.host) == (503, "secret_store_unavailable")
                assert put(world, "meeting", "another", check=False).returncode != 0
            wait_until(lambda: ask(world, cold.host) == (200, None), "the function to recover")
        assert store.values("meeting") == {"an appKey": "current"}

    def test_a_cached_secret_is_not_used_past_its_greatest_age(self, world, store):
        supply(world)
        with store.start(
            "meeting-signature", FEDBRIDGE_SECRETS__CACHE_SECONDS=1, FEDBRIDGE_SECRETS__STALE_SECONDS=2
        ) as function:
            assert ask(world, function.host) == (200, None)
            with store.down():
                wait_until(
                    lambda: ask(world, function.host) == (503, "secret_store_unavailable"), "the cache to run out"
                )


class ManyUpdates:
    def test_many_updates_all_last_or_fail_aloud(self, world, store):
        done = [put(world, "oidc", f"value {number}", check=False) for number in range(22)]
        room = 20 if world.huawei("switches")["csms_refuses_21st_version"] else 22
        assert [step.returncode == 0 for step in done] == [number < room for number in range(22)]
        assert store.values("oidc")[f"value {room - 1}"] == "current"
