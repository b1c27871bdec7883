"""Lets concurrent requests share one durable commit.

Waiting for the disk is most of a commit's cost. While one commit waits, the next requests gather, and are
then stored together. Nobody is answered before their own rows are durable.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from app.store import one_statement
from app.store.database import Database, UnavailableError
from app.store.statements import Statements
from app.store.writes import StaleError, Writes

_MAX_SHARED_ROWS = 100
"""On PostgreSQL larger writes commit on their own, so that small ones do not wait for them."""


_Report = Callable[[Exception | None], object]


class _Ticket(NamedTuple):
    writes: Writes
    report: _Report
    """Called on the committer's thread: with None once the writes are durable."""


class Committer:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.statements = Statements(database)
        self._waiting: deque[_Ticket] = deque()
        self._thread = ThreadPoolExecutor(1, "committer")
        self._wake_is_due = False

    def submit(self, writes: Writes) -> Future[None]:
        """Done once the writes are durable. Fails with StaleError if their claim does not hold."""
        outcome = Future[None]()
        outcome.set_running_or_notify_cancel()  # From here on it cannot be called off.
        self._waiting.append(_Ticket(writes, partial(_resolve, outcome)))
        self._wake()
        return outcome

    async def commit_with_others(self, writes: Writes) -> None:
        """Lets the event loop first decide the other requests that it has in hand, to share this commit."""
        loop = asyncio.get_running_loop()
        outcome = loop.create_future()
        self._waiting.append(_Ticket(writes, partial(_resolve_on_its_loop, outcome)))
        if not self._wake_is_due:
            self._wake_is_due = True
            loop.call_soon(self._wake)
        await outcome

    def commit(self, writes: Writes) -> None:
        if self._database.is_sqlite or len(writes) <= _MAX_SHARED_ROWS:
            self.submit(writes).result()
        elif not self._store([writes])[0]:
            raise StaleError

    def close(self) -> None:
        self._thread.shutdown()

    def _wake(self) -> None:
        self._wake_is_due = False
        self._thread.submit(self._commit_waiting)

    def _commit_waiting(self) -> None:
        if group := [self._waiting.popleft() for _ in range(len(self._waiting))]:
            self._settle(group)

    def _settle(self, group: Sequence[_Ticket]) -> None:
        try:
            claimed = self._store([ticket.writes for ticket in group])
        except Exception as error:
            if len(group) > 1 and not isinstance(error, UnavailableError):
                # One request's fault must not fail the others.
                self._settle(group[: len(group) // 2])
                self._settle(group[len(group) // 2 :])
                return
            for ticket in group:
                ticket.report(error)
            return
        for ticket, stored in zip(group, claimed, strict=True):
            ticket.report(None if stored else StaleError())

    def _store(self, group: Sequence[Writes]) -> list[bool]:
        if not self._database.is_sqlite and all(map(one_statement.can_store, group)):
            return one_statement.store(self._database, group)
        with self._database.transaction() as transaction:
            self.statements.store(transaction, group)
        return [True] * len(group)


def _resolve(outcome: Future[None] | asyncio.Future[None], error: Exception | None) -> None:
    if outcome.cancelled():
        return
    if error is None:
        outcome.set_result(None)
    else:
        outcome.set_exception(error)


def _resolve_on_its_loop(outcome: asyncio.Future[None], error: Exception | None) -> None:
    with suppress(RuntimeError):  # The loop has closed, so nobody is waiting.
        outcome.get_loop().call_soon_threadsafe(_resolve, outcome, error)
