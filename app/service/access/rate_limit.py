"""The limit on each tenant's requests. Each worker enforces it on its own."""

import threading
from collections.abc import Callable
from math import ceil

from cachetools import LRUCache

from app.service.errors import RateLimitedError

_MAX_TENANTS = 100_000


class RateLimiter:
    """A token bucket for each tenant: it holds up to `burst` requests, and refills at `per_second`."""

    def __init__(self, per_second: float, burst: int, monotonic: Callable[[], float]) -> None:
        self._rate = per_second
        self._burst = burst
        self._monotonic = monotonic
        self._buckets: LRUCache[int, tuple[float, float]] = LRUCache(_MAX_TENANTS)
        self._lock = threading.Lock()

    def charge(self, tenant: int) -> None:
        """Take one token, or raise RateLimitedError. A rate of 0 means no limit.

        Call this only after the key is checked, or anyone could use up a tenant's allowance.
        """
        if not self._rate:
            return
        with self._lock:
            now = self._monotonic()
            tokens, then = self._buckets.get(tenant, (self._burst, now))
            tokens = min(self._burst, tokens + (now - then) * self._rate)
            if tokens < 1:
                wait_s = ceil((1 - tokens) / self._rate)
                raise RateLimitedError(f"this tenant may make {self._rate:g} requests a second", wait_s)
            self._buckets[tenant] = tokens - 1, now
