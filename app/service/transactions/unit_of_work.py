"""The unit of work: one use case's access to one portfolio, and the writes that it wants committed."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

import msgspec

from app.contract import render
from app.contract.definition import Definition
from app.engine import limits
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Lease, Move, Release, Withdrawal
from app.engine.contracts.demand import Gap, Promise
from app.engine.policies.state import GuardState
from app.engine.portfolio import Portfolio
from app.engine.state.memory import STATE_FORMAT, Changes, Memory
from app.engine.time.calendar import FOREVER
from app.service.errors import IdConflictError
from app.service.transactions.cache import OpenedPortfolio, PortfolioCache
from app.service.unattended import expiries
from app.service.unattended.event_writer import EventWriter
from app.store import demands, leases, portfolios
from app.store.database import Reader, UnavailableError
from app.store.leases import LeaseQuery
from app.store.portfolios import Answered, PortfolioRow
from app.store.writes import StaleError, Writes

encode = msgspec.json.Encoder().encode


class Reply(NamedTuple):
    """An answer as JSON, which is byte for byte the same on a retry."""

    body: bytes
    created: bool
    """Whether the call stored something new. It is false for a retry."""


def microseconds(moment: datetime) -> int:
    return round(moment.timestamp() * 1_000_000)


def repeat(answered: Answered, fingerprint: bytes, kind: str, id: str) -> bytes:
    """The stored answer for a retry. Raises IdConflictError if the request's content differs."""
    if answered.fingerprint != fingerprint:
        raise IdConflictError(kind, id)
    return answered.answer


class Work:
    """What a use case is given: the portfolio's engine, a reader, and `writes` to collect its changes.

    Nothing is stored while the use case runs. `Service` then calls `seal`, commits and calls `keep`; or it
    calls `discard` if there is nothing to commit.
    """

    def __init__(
        self,
        reader: Reader,
        cache: PortfolioCache,
        row: PortfolioRow,
        answered: Answered | None,
        now: datetime,
    ) -> None:
        self.reader = reader
        self.row = row
        self.address = row.address
        self.now = now
        self.answered = answered
        """The earlier answer to the demand that the use case asked about, if any."""
        self.writes = Writes(row)
        self.max_work = limits.MAX_WORK
        self.now_us = microseconds(now)
        self.events = EventWriter(self.writes, self.now_us)
        self._cache = cache
        self._opened: OpenedPortfolio | None = None
        self._was_cached = False
        self._row_after = row
        self._changes: Changes = {}
        self._watch: expiries.Watchlist | None = None

    @property
    def engine(self) -> Portfolio:
        """The portfolio, which is taken from the cache or loaded when it is first asked for."""
        return self._open().engine

    @property
    def catalogue(self) -> Catalogue:
        return self.engine.catalogue

    @property
    def definition(self) -> Definition:
        return self._open().definition

    def promises(self, start: int, end: int) -> Sequence[Promise]:
        """The stored promises that overlap [start, end). This is the engine's `PromiseLookup`."""
        return demands.promises_during(self.reader, self.address, start, end)

    def record_purchases(
        self, leases: Iterable[Lease], clock: int | None, demand_id: str | None = None
    ) -> None:
        for lease in leases:
            shown = render.lease(self.catalogue, lease)
            self.writes.add_lease(shown["id"], lease, clock, demand_id)
            ends = self.events.unattended and lease.end < FOREVER
            moot_us = microseconds(self.catalogue.calendar.begin(lease.end)) if ends else None
            self.events.record_task("lease.bought", shown, moot_us)

    def record_releases(self, releases: Iterable[Release], clock: int | None) -> None:
        for release in releases:
            self.writes.add_release(release, clock)
            self.events.record_task("lease.released", render.release(self.catalogue, release))

    def record_moves(self, moves: Iterable[Move], clock: int | None) -> None:
        for move in moves:
            self.writes.add_move(move, clock)
            self.events.record_task("lease.moved", render.move(self.catalogue, move))

    def record_withdrawals(self, withdrawals: Iterable[Withdrawal], clock: int | None) -> None:
        for withdrawal in withdrawals:
            self.writes.add_withdrawal(withdrawal, clock)
            if not withdrawal.is_correction:
                self.events.record_task("lease.withdrawn", render.withdrawal(withdrawal))

    def record_void(self, id: str, lease: Lease) -> None:
        self.writes.void_lease(id, self.now_us, self.engine.clock)
        self.events.record("lease.voided", render.lease(self.catalogue, lease, id))

    def record_missed(self, gaps: Sequence[Gap]) -> None:
        self.writes.set_status((gap.demand_id for gap in gaps), "missed")
        for gap in render.gaps(self.catalogue, gaps):
            self.events.record_task("demand.missed", gap)

    def record_unserved(self, gaps: Sequence[Gap]) -> None:
        self.writes.set_status((gap.demand_id for gap in gaps), "unserved")
        for gap in render.gaps(self.catalogue, gaps):
            self.events.record_task("demand.unserved", gap)

    def once(self, kind: str, id: str, fingerprint: bytes, act: Callable[[], object]) -> Reply:
        """Make a call idempotent: run `act` and store its answer, or repeat the one stored for this id."""
        if answered := demands.answered_call(self.reader, self.address, kind, id):
            return Reply(repeat(answered, fingerprint, kind, id), created=False)
        answer = encode(act())
        self.writes.add_call(kind, id, Answered(fingerprint, answer))
        return Reply(answer, created=True)

    def redefine(self, definition: Definition) -> None:
        """Store a new revision of the portfolio's definition, and go on with the engine under it."""
        before = self._open()
        encoded = definition.encode()
        self.writes.add_definition(encoded)
        if definition.auto_advance != before.definition.auto_advance:
            self.writes.set_alarm(self.now_us if definition.auto_advance else None)
        catalogue = definition.catalogue()
        own = self._own_leases() if catalogue.has_sites and not self.catalogue.has_sites else []
        engine = before.engine.amended(catalogue, definition.policy, self.promises, own)
        self._opened = OpenedPortfolio(before.row, definition, len(encoded), engine)

    def seal(self, key_hash: bytes | None) -> Writes:
        """Add the engine's changed state to the writes, and return them ready to be committed."""
        engine = self.engine
        self._announce_expiries()
        self._changes = engine.memory.changes()
        self._row_after = self.writes.seal(self._changes, engine.clock, engine.next_due, key_hash)
        return self.writes

    def check_unchanged(self) -> None:
        """Raises StaleError unless all that was read belongs to one version."""
        if portfolios.version(self.reader, self.address) != self.row.version:
            raise StaleError

    def keep(self, regular: bytes | None = None) -> None:
        """Cache the portfolio as it is now. Call this only once the sealed writes are durable."""
        if self.events.unattended and not self._was_cached:
            return  # Otherwise advancing every idle portfolio at midnight would evict the busy ones.
        opened = self._open()
        opened.engine.memory.mark_saved(self._changes)
        opened.row = self._row_after
        opened.regular = regular if self._was_cached else None
        opened.watch = self._watch
        self._cache.put(opened)

    def discard(self) -> None:
        """Cache the portfolio without what this work did to it."""
        if self._opened is not None and self.writes.revision == self.row.revision:
            if self._opened.engine.memory.edited:
                self._opened.roll_back()
            self._cache.put(self._opened)

    def _own_leases(self) -> list[Lease]:
        query = LeaseQuery(ends_after=self.engine.clock, own_only=True, without_void=True)
        return [row.lease for row in leases.search(self.reader, self.address, query)]

    def _announce_expiries(self) -> None:
        if (clock := self.engine.clock) is not None:
            catalogue = self.catalogue
            watch = self._open().watch
            due, self._watch = expiries.come_due(self.reader, self.writes, catalogue.calendar, clock, watch)
            for _, id, lease in due:
                self.events.record("lease.expiring", render.lease(catalogue, lease, id))

    def _open(self) -> OpenedPortfolio:
        if self._opened is None:
            cached = self._cache.take(self.row.tenant, self.row.id)
            self._was_cached = cached is not None and cached.row.version == self.row.version
            self._opened = cached if cached and self._was_cached else self._load(cached)
            self._opened.regular = None
        return self._opened

    def _load(self, outdated: OpenedPortfolio | None) -> OpenedPortfolio:
        if self.row.state_format > STATE_FORMAT:
            raise UnavailableError("a newer release has taken over this portfolio")
        if (contents := portfolios.contents(self.reader, self.row)) is None:
            raise StaleError
        encoded, records = contents
        definition = Definition.decode(encoded)
        same = outdated is not None and outdated.definition == definition
        catalogue = outdated.engine.catalogue if outdated and same else definition.catalogue()
        engine = Portfolio(catalogue, definition.policy, definition.seed, Memory(records))
        return OpenedPortfolio(self.row, definition, len(encoded), engine)


class Snapshot(NamedTuple):
    """A portfolio's row and definition at one moment, from which reports and backtests start.

    Their long reads go on outside `Service.run`, so that writers need not wait for them.
    """

    row: PortfolioRow
    definition: Definition
    catalogue: Catalogue
    last_lease: int
    guard: GuardState | None

    @classmethod
    def of(cls, work: Work) -> "Snapshot":
        return cls(work.row, work.definition, work.catalogue, work.engine.last_lease, work.engine.guard)
