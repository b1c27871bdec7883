"""A portfolio's totals, and what each booking, change and lease does to them."""

from collections.abc import Callable

from msgspec import Struct, field

from app.engine.account import NEVER
from app.engine.catalogue import Catalogue
from app.engine.decision import Lease
from app.engine.demand import Promise
from app.hindsight.bookings import Booking
from app.hindsight.player import PlayerState
from app.service.report.baseline import Baseline
from app.service.report.books import Books, BooksState, PageReader
from app.service.report.sheet import BEST_RATE, OURS, POOL, SHORTEST, Lot
from app.store.changes import ChangeRow
from app.store.journal import LeaseEntry
from app.store.leases import LeaseRow

__all__ = ["POOL", "Tally", "TallyState"]


class TallyState(Struct):
    entry: int = 0
    """The number of the last booking or change that is counted."""
    last_lease: int = 0
    revision: int = 1
    demands: int = 0
    connection_cost: int = 0
    running: dict[int, LeaseRow] = {}
    """The leases that have not ended, by number."""
    voids: set[int] = set()
    missed: set[str] = set()
    begun: set[str] = set()
    """Bookings with used steps that their present promise does not show."""
    books: BooksState = field(default_factory=BooksState)
    best_rate: PlayerState = field(default_factory=PlayerState)
    shortest: PlayerState = field(default_factory=PlayerState)


class Tally:
    def __init__(
        self,
        state: TallyState,
        catalogue_of: Callable[[int], Catalogue],
        revision: int,
        read_pages: PageReader,
    ) -> None:
        """`revision` is the portfolio's present one."""
        self.state, self._catalogue_of, self._clock = state, catalogue_of, NEVER
        catalogue = catalogue_of(state.revision)
        self._pooled = catalogue.pooled
        self.books = Books(state.books, catalogue_of(revision), read_pages)
        self.baselines = (
            Baseline(BEST_RATE, catalogue, state.best_rate),
            Baseline(SHORTEST, catalogue, state.shortest),
        )

    def add_booking(self, row: ChangeRow) -> None:
        """An arrival or a change. Steps before its clock stay as they were served."""
        id, cause, before, after, connection_change, clock, bound = row.change
        self.advance(clock)
        self._reprice(row.revision)
        self._use(before, clock, -1)
        self._use(after, clock, 1)
        self._count(id, before, after, clock)
        if connection_change and (
            promise := (after or before) if connection_change > 0 else (before or after)
        ):
            self.state.connection_cost += connection_change
            self.books.connect(OURS, max(clock, promise.start), connection_change)
        if bound is not None:
            self.books.open.bounds[clock] = bound
        if cause != "reassign":  # The lease whose void caused it was ours, not theirs.
            booking = Booking.of(id, clock, before, after)
            for baseline in self.baselines:
                baseline.player.book(booking)

    def add_lease(self, entry: LeaseEntry) -> None:
        lease = entry.lease
        self.state.last_lease = lease.number
        if lease.number in self.state.voids:
            return
        self.state.running[lease.number] = LeaseRow(
            entry.id, entry.place.clock_step, entry.demand_id, False, lease
        )
        self._lease(lease, 1)
        if lease.is_own:
            self.advance(entry.place.clock_step)
            for baseline in self.baselines:
                baseline.player.hold(lease)

    def void_lease(self, entry: LeaseEntry) -> None:
        lease = entry.lease
        self.state.voids.add(lease.number)
        self.state.running.pop(lease.number, None)
        self._lease(lease, -1)
        if lease.is_own:
            self.advance(entry.place.clock_step)
            for baseline in self.baselines:
                baseline.player.void(lease, entry.place.clock_step)

    def add_missed(self, promise: Promise) -> None:
        self.state.missed.add(promise.demand.id)
        self.books.add(
            "missed", POOL, promise.start, promise.end, promise.demand.quantity * promise.demand.redundancy
        )

    def advance(self, clock: int | None) -> None:
        if clock is not None and clock > self._clock:
            self._clock = clock
            for baseline in self.baselines:
                baseline.player.advance(clock)
                baseline.enter(self.books)
            self.books.settle(clock)

    def close(self) -> None:
        """Call this after the last addition, before the totals are read or stored."""
        for baseline in self.baselines:
            baseline.enter(self.books)
        self.books.tidy()
        state = self.state
        state.running = {number: row for number, row in state.running.items() if row.lease.end > self._clock}
        state.best_rate, state.shortest = (baseline.player.state() for baseline in self.baselines)

    def _reprice(self, revision: int) -> None:
        if revision > self.state.revision:
            self.state.revision = revision
            for baseline in self.baselines:
                baseline.reprice(self._catalogue_of(revision))

    def _use(self, promise: Promise | None, clock: int, sign: int) -> None:
        if promise:
            for group in (POOL,) if self._pooled else promise.served_by:
                self.books.add(
                    "used", group, max(clock, promise.start), promise.end, sign * promise.demand.quantity
                )

    def _count(self, id: str, before: Promise | None, after: Promise | None, clock: int) -> None:
        """A booking counts once, if any step of it was used or is still to be."""
        if id in self.state.begun:
            return
        had, has = (p is not None and p.start < p.end for p in (before, after))
        if before and had and before.start < clock:
            if not (after and has and after.start < clock):
                self.state.begun.add(id)
        else:
            self.state.demands += has - had

    def _lease(self, lease: Lease, sign: int) -> None:
        units, cost = sign * lease.quantity, sign * lease.cost
        self.books.add("leased", POOL if self._pooled else lease.resource, lease.start, lease.end, units)
        self.books.charge(OURS, lease.start, lease.end, cost)
        self.books.add_lot(
            Lot(lease.resource, lease.term, lease.start, lease.end, lease.is_own, units, cost, sign)
        )
