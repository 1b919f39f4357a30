"""Users who sign in without a pause, while something else happens."""

import asyncio
import contextlib
from collections import Counter

from load.steady import until


@contextlib.asynccontextmanager
async def kept_busy(users, at_once, between):
    """Gives the outcomes so far, and what waits for `between` more sign-ins."""
    outcomes, is_over = Counter(), False

    async def keep_busy():
        while not is_over:
            outcomes.update(await users.sign_in())

    async def served():
        goal = len(users.granted) + between
        await until(lambda: len(users.granted) >= goal)

    async with asyncio.timeout(600), asyncio.TaskGroup() as group:
        for _ in range(at_once):
            group.create_task(keep_busy())
        await served()
        yield outcomes, served
        is_over = True
