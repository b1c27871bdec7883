"""Runs use cases with optimistic concurrency control, so that a portfolio's writers take turns on any worker.

Deciding holds no lock, so a slow portfolio holds up no other, not even on SQLite. The commit locks the
portfolio's row, and goes through only at the version that was decided on. There are three attempts, each made
only if the one before turns out stale:

1. `run_from_cache` reads nothing, and assumes that the cached portfolio is current.
2. `run` reads the version first.
3. `run` again, with the portfolio's lock held from the start.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import NoReturn, TypeVar

from app.engine.errors import RefusalError
from app.service.access.credentials import Caller
from app.service.access.rate_limit import RateLimiter
from app.service.errors import NotFoundError, UnauthorizedError
from app.service.report.refresher import Refresher
from app.service.transactions.cache import PortfolioCache
from app.service.transactions.unit_of_work import Work, microseconds
from app.settings import Settings
from app.store import portfolios, tenants
from app.store.committer import Committer
from app.store.database import Database, Reader, Transaction
from app.store.portfolios import Address
from app.store.writes import StaleError, Writes

T = TypeVar("T")


# Limits on a decision that is made on the event loop, where every other request waits for it.
_QUICK_S = 0.005
_QUICK_WORK = 1_000


class _NoReads:
    """A reader for the event loop, which must not block: any read ends the attempt as stale."""

    def rows(self, statement: object, params: object = None) -> NoReturn:
        raise StaleError


_NO_READS = _NoReads()


class Service:
    """What all of a worker's requests share: the settings, the database, the cache and the rate limit."""

    def __init__(self, settings: Settings, now: Callable[[], datetime] = lambda: datetime.now(UTC)) -> None:
        self.settings = settings
        self.now = now
        self.database = Database(
            settings.database_url, pool_size=settings.pool_size, timeout_s=settings.database_timeout_s
        )
        self._committer = Committer(self.database)
        self.refresher = Refresher(self.database)
        self._cache = PortfolioCache(settings.cache_mb * 2**20)
        self._limiter = RateLimiter(settings.rate_limit, settings.rate_burst, time.monotonic)

    def close(self) -> None:
        self._committer.close()
        self.database.close()

    def now_us(self) -> int:
        """The present time in microseconds since 1970."""
        return microseconds(self.now())

    def ping(self) -> None:
        """Raise unless the database can be read and written."""
        tenants.find_tenant(self.database, 0)
        self.database.check_writable()

    def check_key(self, caller: Caller) -> None:
        if not tenants.key_is_valid(self.database, *caller):
            raise UnauthorizedError

    def authenticate(self, caller: Caller) -> None:
        """Check the key and charge the rate limit, for a request that does not go through `run`."""
        self.check_key(caller)
        self._limiter.charge(caller.tenant)

    async def run_from_cache(self, caller: Caller, portfolio_id: str, decide: Callable[[Work], T]) -> T:
        """Decide one new demand on the event loop. Raises StaleError where `run` has to do it instead."""
        row = self._cache.row_for_regular(caller.tenant, portfolio_id, caller.key_hash)
        if row is None:
            raise StaleError
        work = Work(_NO_READS, self._cache, row, None, self.now())
        began = time.thread_time()
        work.max_work = _QUICK_WORK
        try:
            self._limiter.charge(caller.tenant)
            result = decide(work)
            writes = work.seal(caller.key_hash)
            regular = _if_quick(caller.key_hash, began)
            await self._committer.commit_with_others(writes)
        except (RefusalError, StaleError):
            work.discard()
            raise StaleError from None
        work.keep(regular)
        self.refresher.notice(work.row, work.writes.last_demand)
        return result

    def run(self, caller: Caller, portfolio_id: str, use_case: Callable[[Work], T], demand_id: str = "") -> T:
        """Check the caller, run a use case on one of its portfolios, and commit what that wrote.

        The writes are durable when this returns; after an exception, none of them is. The use case may be run
        twice. With a `demand_id`, that demand's earlier answer is looked up as `work.answered`.
        """
        begin = partial(self._begin, caller=caller, portfolio_id=portfolio_id, demand_id=demand_id)
        work = begin(self.database)
        self._limiter.charge(caller.tenant)
        if caller.read_only:
            use_case = partial(_without_writes, use_case, caller)
        return self._run(work, begin, use_case, caller.key_hash)

    def run_unattended(self, address: Address, use_case: Callable[[Work], None]) -> None:
        """Like `run`, on the service's own behalf: with no key and no rate limit."""

        def begin(reader: Reader) -> Work:
            if (row := portfolios.find(reader, address)) is None:
                raise NotFoundError("portfolio", str(address.portfolio))
            return Work(reader, self._cache, row, None, self.now())

        with suppress(NotFoundError):  # Deleted meanwhile.
            self._run(begin(self.database), begin, use_case, None)

    def _run(
        self,
        work: Work,
        begin: Callable[[Reader], Work],
        use_case: Callable[[Work], T],
        key_hash: bytes | None,
    ) -> T:
        began = time.thread_time()
        try:
            result = _attempt(work, use_case)
            regular = _if_quick(key_hash, began)
            if work.writes.rows:
                self._committer.commit(work.seal(key_hash))
        except StaleError:
            with self.database.transaction() as transaction:
                portfolios.lock(transaction, work.row.tenant, work.row.id)
                work = begin(transaction)
                result = _attempt(work, use_case)
                regular = None
                if work.writes.rows:
                    self._store_under_lock(transaction, work.seal(key_hash))
        if work.writes.rows:
            work.keep(regular)
            self.refresher.notice(work.row, work.writes.last_demand)
        else:
            work.discard()
        return result

    def _store_under_lock(self, transaction: Transaction, writes: Writes) -> None:
        try:
            self._committer.statements.store(transaction, [writes])
        except StaleError:
            raise UnauthorizedError from None  # Under the lock, only the key can have changed.

    def _begin(self, reader: Reader, caller: Caller, portfolio_id: str, demand_id: str) -> Work:
        found = portfolios.look_up(reader, *caller, portfolio_id, demand_id)
        if not found.key_is_valid:
            raise UnauthorizedError
        if found.portfolio is None:
            self._limiter.charge(caller.tenant)
            raise NotFoundError("portfolio", portfolio_id)
        return Work(reader, self._cache, found.portfolio, found.demand, self.now())


def _attempt(work: Work, use_case: Callable[[Work], T]) -> T:
    """Run a use case. If there will be no commit to check the version, check it here."""
    try:
        result = use_case(work)
    except RefusalError:
        work.check_unchanged()
        work.discard()
        raise
    if not work.writes.rows:
        work.check_unchanged()
    return result


def _without_writes(use_case: Callable[[Work], T], caller: Caller, work: Work) -> T:
    """Refuse a read-only key's writes. Routes do so first; this holds even for one that forgets to."""
    result = use_case(work)
    if work.writes.rows:
        caller.check_may_write()
    return result


def _if_quick(key_hash: bytes | None, began: float) -> bytes | None:
    """The key's hash if the work since `began` was quick enough for the event loop; otherwise None."""
    return key_hash if time.thread_time() - began < _QUICK_S else None
