"""Runs a use case on a portfolio so that its writers take turns, whichever worker they reach.

The first attempt reads and decides without a lock, so a slow decision holds up no other portfolio, not
even on SQLite. Its commit locks the portfolio's row and goes through only at the version that was read.
If another writer came first, the work is done again with that lock held from the start.
"""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import TypeVar

from app.engine.errors import RefusalError
from app.service.cache import PortfolioCache
from app.service.credentials import Caller
from app.service.errors import NotFoundError, UnauthorizedError
from app.service.rate_limit import RateLimiter
from app.service.work import Work
from app.settings import Settings
from app.store import portfolios, tenants
from app.store.committer import Committer
from app.store.database import Database, Reader
from app.store.writes import StaleError, Writes

T = TypeVar("T")


def microseconds(moment: datetime) -> int:
    return round(moment.timestamp() * 1_000_000)


class Service:
    def __init__(self, settings: Settings, now: Callable[[], datetime] = lambda: datetime.now(UTC)) -> None:
        self.settings, self.now = settings, now
        self.database = Database(
            settings.database_url, pool_size=settings.pool_size, timeout_s=settings.database_timeout_s
        )
        self._committer = Committer(self.database)
        self._cache = PortfolioCache(settings.cache_mb * 2**20)
        self._limiter = RateLimiter(settings.rate_limit, settings.rate_burst, time.monotonic)

    def close(self) -> None:
        self.database.close()

    def now_us(self) -> int:
        return microseconds(self.now())

    def ping(self) -> None:
        tenants.find_tenant(self.database, 0)

    def check_key(self, caller: Caller) -> None:
        if not tenants.key_is_valid(self.database, *caller):
            raise UnauthorizedError

    def authenticate(self, caller: Caller) -> None:
        """Check the key and charge the rate limit, for a request that does not go through `run`."""
        self.check_key(caller)
        self._limiter.charge(caller.tenant)

    def run(self, caller: Caller, portfolio_id: str, use_case: Callable[[Work], T], demand_id: str = "") -> T:
        """All that the use case wrote is durable when this returns; after an exception, none of it is."""
        work = self._begin(self.database, caller, portfolio_id, demand_id)
        self._limiter.charge(caller.tenant)
        try:
            result = self._attempt(work, use_case, self._committer.commit)
        except StaleError:
            with self.database.transaction() as transaction:
                portfolios.lock(transaction, caller.tenant, portfolio_id)
                work = self._begin(transaction, caller, portfolio_id, demand_id)
                result = self._attempt(
                    work, use_case, lambda w: self._committer.statements.store(transaction, [w])
                )
        work.release(saved=bool(work.writes.rows))
        return result

    def _begin(self, reader: Reader, caller: Caller, portfolio_id: str, demand_id: str) -> Work:
        found = portfolios.look_up(reader, *caller, portfolio_id, demand_id)
        if not found.key_is_valid:
            raise UnauthorizedError
        if found.portfolio is None:
            self._limiter.charge(caller.tenant)
            raise NotFoundError("portfolio", portfolio_id)
        return Work(reader, self._cache, found.portfolio, found.demand, self.now())

    def _attempt(self, work: Work, use_case: Callable[[Work], T], store: Callable[[Writes], None]) -> T:
        try:
            result = use_case(work)
        except RefusalError:
            work.check_unchanged()
            work.release(saved=False)
            raise
        if work.writes.rows:
            work.save(store)
        else:
            work.check_unchanged()
        return result
