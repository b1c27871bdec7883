"""A time limit on a page's slow parts."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

T = TypeVar("T")

PATIENCE_S = 2.0


class Patience:
    """The time that one page may wait, over all its parts."""

    def __init__(self) -> None:
        self._deadline = time.monotonic() + PATIENCE_S

    async def wait_for(self, part: Callable[[], Awaitable[T]]) -> T | None:
        """None if time runs out. Work that has begun goes on."""
        left_s = self._deadline - time.monotonic()
        try:
            return await asyncio.wait_for(asyncio.shield(part()), left_s) if left_s > 0 else None
        except TimeoutError:
            return None
