"""A portfolio's totals, and what each booking, change and lease does to them."""

from collections.abc import Callable
from typing import NamedTuple

from msgspec import Struct, field

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Lease
from app.engine.contracts.demand import Promise
from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER
from app.hindsight.bookings import BookingEvent
from app.hindsight.simulator_state import SimulatorState
from app.service.report.baseline import Baseline
from app.service.report.paged_series import PagedSeries, PagedSeriesState, PageReader
from app.service.report.series import BEST_RATE, OURS, POOL, SHORTEST, Lot
from app.store.changes import ChangeRow
from app.store.hire import ReleaseRow
from app.store.journal import LeaseEntry
from app.store.leases import LeaseRow


class RunningLease(NamedTuple):
    row: LeaseRow
    units: int
    """Of a hire, those that have not been released."""
    size: int
    """What a unit counts as among those leased: its capacity, or 1."""


class ProjectorState(Struct):
    entry: int = 0
    """The number of the last booking or change that is counted."""
    last_lease: int = 0
    last_release: int = 0
    revision: int = 1
    demands: int = 0
    connection_cost: int = 0
    running: dict[int, RunningLease] = {}
    """The leases that have not ended, by number. The engine knows the hires."""
    voids: set[int] = set()
    void_releases: set[int] = set()
    begun: set[str] = set()
    """Bookings with used steps that their present promise does not show."""
    books: PagedSeriesState = field(default_factory=PagedSeriesState)
    best_rate: SimulatorState = field(default_factory=SimulatorState)
    shortest: SimulatorState = field(default_factory=SimulatorState)

    @property
    def counted(self) -> int:
        return self.entry + self.last_lease + self.last_release


class Projector:
    def __init__(
        self,
        state: ProjectorState,
        catalogue_of: Callable[[int], Catalogue],
        revision: int,
        read_pages: PageReader,
    ) -> None:
        """`revision` is the portfolio's present one."""
        self.state, self._catalogue_of, self._clock = state, catalogue_of, NEVER
        catalogue = catalogue_of(state.revision)
        self._pooled, self._calendar = catalogue.pooled, catalogue.calendar
        self.billed_on_return = catalogue.spec.billed_on_return
        self.series = PagedSeries(state.books, catalogue_of(revision), read_pages)
        self.baselines = (
            Baseline(BEST_RATE, catalogue, state.best_rate),
            Baseline(SHORTEST, catalogue, state.shortest),
        )

    def add_booking(self, row: ChangeRow) -> None:
        """An arrival or a change. Steps before its clock stay as they were served."""
        id, cause, before, after, connection_change, clock, bound = row.change
        self.advance(clock)
        self.reprice(row.revision, clock)
        self._use(before, clock, -1)
        self._use(after, clock, 1)
        self._count(id, before, after, clock)
        if connection_change and (promise := after if connection_change > 0 else before or after):
            self.state.connection_cost += connection_change
            self.series.add_connection_cost(OURS, max(clock, promise.start), connection_change)
        if bound is not None:
            self.series.open.bounds[clock] = bound
        if cause != "reassign":  # The lease whose void caused it was ours, not theirs.
            booking = BookingEvent.of(self._calendar, id, clock, before, after)
            for baseline in self.baselines:
                baseline.simulator.book(booking)

    def add_lease(self, entry: LeaseEntry) -> None:
        lease = entry.lease
        self.state.last_lease = lease.number
        if lease.number in self.state.voids:
            self._served_until(entry, lease.end)
            return
        if not lease.is_hire:
            self.state.running[lease.number] = RunningLease(
                entry.row, lease.quantity, self._capacity(entry) or 1
            )
        self._lease(entry, 1)
        if lease.is_own:
            self.advance(entry.place.clock_step)
            self.reprice(entry.revision or 0, None)
            for baseline in self.baselines:
                baseline.simulator.hold(lease)

    def void_lease(self, entry: LeaseEntry) -> None:
        lease = entry.lease
        self.state.voids.add(lease.number)
        self.state.running.pop(lease.number, None)
        self._lease(entry, -1)
        self._served_until(entry, NEVER if entry.place.clock_step is None else entry.place.clock_step)
        if lease.is_own:
            self.advance(entry.place.clock_step)
            for baseline in self.baselines:
                baseline.simulator.void(lease, entry.place.clock_step)

    def add_release(self, row: ReleaseRow) -> None:
        self.state.last_release = row.release.number
        if row.void:
            self.state.void_releases.add(row.release.number)
        else:
            self._release(row, 1)

    def void_release(self, row: ReleaseRow) -> None:
        self.state.void_releases.add(row.release.number)
        self._release(row, -1)

    def reprice(self, revision: int, clock: int | None) -> None:
        if revision > self.state.revision:
            self.advance(clock)
            self.state.revision = revision
            for baseline in self.baselines:
                baseline.reprice(self._catalogue_of(revision))

    def advance(self, clock: int | None) -> None:
        if clock is not None and clock > self._clock:
            self._clock = clock
            for baseline in self.baselines:
                baseline.simulator.advance(clock)
                baseline.record_costs(self.series)
            self.series.cut_pages(clock)

    def flush(self) -> None:
        """Call this after the last addition, before the totals are read or stored."""
        for baseline in self.baselines:
            baseline.record_costs(self.series)
        self.series.consolidate()
        state = self.state
        state.running = {
            number: one for number, one in state.running.items() if one.row.lease.end > self._clock
        }
        state.best_rate, state.shortest = (baseline.simulator.state() for baseline in self.baselines)

    def _use(self, promise: Promise | None, clock: int, sign: int) -> None:
        if promise:
            for group in (POOL,) if self._pooled else promise.served_by:
                self.series.add(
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

    def _group(self, lease: Lease) -> int:
        return POOL if self._pooled else lease.resource

    def _lease(self, entry: LeaseEntry, sign: int) -> None:
        lease, capacity = entry.lease, self._capacity(entry)
        units, cost = sign * lease.quantity, sign * lease.cost
        self.series.add("leased", self._group(lease), lease.start, lease.end, units * (capacity or 1))
        if capacity:
            self.series.add("limited", lease.resource, lease.start, lease.end, units * capacity)
        if not lease.is_hire:  # Its units are entered as they go back, when their bill is known.
            self.series.add_lease_cost(OURS, lease.start, lease.end, cost)
            self.series.add_lot(
                Lot(lease.resource, lease.term, lease.start, lease.end, lease.is_own, units, cost, sign)
            )

    def _served_until(self, void: LeaseEntry, step: int) -> None:
        lease, units = void.lease, void.lease.quantity * (self._capacity(void) or 1)
        self.series.add("voided", self._group(lease), lease.start, min(step, lease.end), units)

    def _release(self, row: ReleaseRow, sign: int) -> None:
        end, units, cost = row.release.end, sign * row.release.quantity, sign * row.release.cost
        self.series.add("leased", POOL, end, FOREVER, -units)
        self.series.add_lease_cost(OURS, row.start, end, cost)
        self.series.add_lot(Lot(row.resource, None, row.start, end, False, units, cost, sign))

    def _capacity(self, entry: LeaseEntry) -> int | None:
        if self._pooled or entry.revision is None:
            return None
        return self._catalogue_of(entry.revision).resources[entry.lease.resource].capacity
