"""Lets concurrent requests share one durable commit.

Waiting for the disk is most of a commit's cost. While one commit waits, the next requests gather, and
the first of them then commits for all. Nobody is answered before their own rows are durable.
"""

import threading
from dataclasses import dataclass, field

from app.store.database import Database, UnavailableError
from app.store.writes import Statements, Writes

_MAX_SHARED_ROWS = 100
"""On PostgreSQL larger writes commit on their own, so that small ones do not wait for them."""


@dataclass
class _Ticket:
    writes: Writes
    turn: threading.Event = field(default_factory=threading.Event)
    """Set when the writes are settled, or when this ticket is to lead the next group."""
    settled: bool = False
    error: BaseException | None = None


class Committer:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.statements = Statements(database)
        self._lock = threading.Lock()
        self._waiting: list[_Ticket] = []
        self._busy = False

    def commit(self, writes: Writes) -> None:
        """Returns once the writes are durable. Raises StaleError if their portfolio has changed."""
        ticket = _Ticket(writes)
        if not self._database.is_sqlite and len(writes) > _MAX_SHARED_ROWS:
            self._settle([ticket])
        else:
            with self._lock:
                self._waiting.append(ticket)
                must_wait, self._busy = self._busy, True
            if must_wait:
                ticket.turn.wait()
            if not ticket.settled:
                self._lead()
        if ticket.error is not None:
            raise ticket.error

    def _lead(self) -> None:
        with self._lock:
            group, self._waiting = self._waiting, []
        self._settle(group)
        with self._lock:
            self._busy = bool(self._waiting)
            if self._waiting:
                self._waiting[0].turn.set()
        for ticket in group:
            ticket.turn.set()

    def _settle(self, group: list[_Ticket]) -> None:
        try:
            with self._database.transaction() as transaction:
                self.statements.store(transaction, [ticket.writes for ticket in group])
        except BaseException as error:
            if len(group) > 1 and not isinstance(error, UnavailableError):
                # One request's fault must not fail the others.
                self._settle(group[: len(group) // 2])
                self._settle(group[len(group) // 2 :])
                return
            for ticket in group:
                ticket.error = error
        for ticket in group:
            ticket.settled = True
