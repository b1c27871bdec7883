"""The projector: what each booking, change, lease, release and move does to the report's time series."""

from collections.abc import Callable
from typing import NamedTuple

from msgspec import Struct, field

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Entry, Lease, Move
from app.engine.contracts.demand import Promise
from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER
from app.hindsight.bookings import BookingEvent
from app.hindsight.simulator_state import SimulatorState
from app.service import usage
from app.service.report.baseline import Baseline
from app.service.report.paged_series import PagedSeries, PagedSeriesState, PageReader
from app.service.report.series import BEST_RATE, OURS, POOL, SHORTEST, Lot
from app.service.report.site_costs import SiteCosts
from app.store.changes import Change, ChangeRow
from app.store.hire import ReleaseRow
from app.store.journal import LeaseEntry
from app.store.leases import LeaseRow
from app.store.withdrawals import WithdrawalRow


class RunningLease(NamedTuple):
    """A lease that has not ended, with the units that it still supplies."""

    row: LeaseRow
    units: int
    """Its quantity; of a hire, the units that have not been released."""
    size: int
    """What one of them counts as in the `leased` series: its capacity, or 1."""


class ProjectorState(Struct):
    """The stored projection: how far the facts have been applied, and all that they add up to."""

    entry: int = 0
    """The number of the last booking or change that has been applied."""
    last_lease: int = 0
    last_release: int = 0
    last_withdrawal: int = 0
    last_move: int = 0
    revision: int = 1
    """The revision of the catalogue under which the baselines run."""
    demands: int = 0
    connection_cost: int = 0
    running: dict[int, RunningLease] = {}
    """By number, the leases that have not ended. Hires are left out, since the engine tracks them."""
    voids: set[int] = set()
    """The numbers of the leases whose void has been applied."""
    void_releases: set[int] = set()
    begun: set[str] = set()
    """Bookings that stay counted in `demands` for used steps which their present promise does not show."""
    earlier_jobs: dict[str, usage.Job] = {}
    """By booking, the job that its present promise does not show. Kept only where connections cost."""
    site_costs: SiteCosts = field(default_factory=SiteCosts)
    books: PagedSeriesState = field(default_factory=PagedSeriesState)
    best_rate: SimulatorState = field(default_factory=SimulatorState)
    shortest: SimulatorState = field(default_factory=SimulatorState)

    @property
    def counted(self) -> int:
        """How many bookings, changes, leases, releases, moves and withdrawals have been applied."""
        return self.entry + self.last_lease + self.last_release + self.last_move + self.last_withdrawal


class Projector:
    """Applies a portfolio's facts, one at a time and in order, to its time series and its baselines."""

    def __init__(
        self,
        state: ProjectorState,
        catalogue_of: Callable[[int], Catalogue],
        revision: int,
        read_pages: PageReader,
        first_clock: Callable[[], int] = lambda: NEVER,
    ) -> None:
        """`catalogue_of` gives the catalogue of a revision, and `revision` is the portfolio's present one.

        `first_clock` gives the step on which the portfolio's clock started, or NEVER.
        """
        self._first_clock = first_clock
        self.state = state
        self._catalogue_of = catalogue_of
        self._clock = NEVER
        catalogue = catalogue_of(state.revision)
        self._pooled = catalogue.pooled
        self._calendar = catalogue.calendar
        self._has_connection_costs = catalogue.spec.has_connection_costs
        self.billed_on_return = catalogue.spec.billed_on_return
        self.series = PagedSeries(state.books, catalogue_of(revision), read_pages)
        self.baselines = (
            Baseline(BEST_RATE, catalogue, state.best_rate),
            Baseline(SHORTEST, catalogue, state.shortest),
        )

    def add_booking(self, row: ChangeRow) -> None:
        """Apply a booking's arrival or a change to it. Steps before its clock stay as they were served."""
        id, cause, before, after, _, clock, bound = row.change
        self.advance(clock)
        self.reprice(row.revision, clock)
        self._add_use(before, clock, -1)
        self._add_use(after, clock, 1)
        self._count_booking(id, before, after, clock)
        goes_on = self._has_connection_costs and self._add_connection(row.change).goes_on
        if bound is not None:
            self.series.open.bounds[clock] = bound
        if cause != "reassign":  # That follows a void in the real portfolio, and is no new demand.
            booking = BookingEvent.of(self._calendar, id, clock, before, after, goes_on=goes_on)
            for baseline in self.baselines:
                baseline.simulator.book(booking)

    def add_lease(self, entry: LeaseEntry) -> None:
        """Apply a lease. If the tenant already held it, the baselines get it too."""
        lease = entry.lease
        self.state.last_lease = lease.number
        if lease.number in self.state.voids:
            self._add_voided(entry, lease.end)
            return
        if not lease.is_hire:
            self.state.running[lease.number] = RunningLease(
                entry.row, lease.quantity, self._capacity(entry) or 1
            )
        self._apply_lease(entry, 1)
        if lease.is_own or lease.entry:
            self.advance(self._entered_on(lease.entry) if lease.entry else entry.place.clock_step)
            self.reprice(entry.revision or 0, None)
            for baseline in self.baselines:
                if lease.entry:
                    baseline.simulator.enter(lease, lease.entry)
                else:
                    baseline.simulator.hold(lease)

    def void_lease(self, entry: LeaseEntry) -> None:
        """Undo a lease, and note the steps that it served before the void."""
        lease = entry.lease
        self.state.voids.add(lease.number)
        self.state.running.pop(lease.number, None)
        if lease.is_hire:
            self.state.site_costs.note_correction(lease.number)
        self._take_away(entry)

    def add_withdrawal(self, row: WithdrawalRow) -> None:
        """Take units out of a lease, a release or a move."""
        self.state.last_withdrawal = row.withdrawal.number
        if row.order.lease.is_hire:
            self.state.site_costs.note_correction(row.order.lease.number)
        if move := row.withdrawal.move:
            self._apply_move(move, -1)
            return
        if row.release:
            self._apply_release(row.release, -1)
            return
        part = row.order._replace(place=row.place)
        if running := self.state.running.get(part.lease.number):
            units = running.units - part.lease.quantity
            lease_row = running.row._replace(lease=running.row.lease.of(units))
            self.state.running[part.lease.number] = running._replace(row=lease_row, units=units)
        self._take_away(part)

    def add_release(self, row: ReleaseRow) -> None:
        """Apply the return of hired units, which is when their bill becomes known."""
        self.state.last_release = row.release.number
        # Its withdrawals are facts of their own, so it counts with their units here.
        units = row.withdrawn if row.void else row.withdrawn + row.standing
        if row.void:
            self.state.void_releases.add(row.release.number)
            self.state.site_costs.note_correction(row.release.lease)
        if units:
            self._apply_release(row._replace(release=row.release.of(units)), 1)

    def add_move(self, move: Move) -> None:
        """Apply a move as it was made. Its withdrawals are facts of their own."""
        self.state.last_move = move.number
        self._apply_move(move, 1)

    def void_release(self, row: ReleaseRow) -> None:
        """Undo a release that was applied earlier."""
        self.state.site_costs.note_correction(row.release.lease)
        self.state.void_releases.add(row.release.number)
        self._apply_release(row, -1)

    def reprice(self, revision: int, clock: int | None) -> None:
        """From the clock on, run the baselines under this revision of the catalogue, if it is a newer one."""
        if revision > self.state.revision:
            self.advance(clock)
            self.state.revision = revision
            for baseline in self.baselines:
                baseline.reprice(self._catalogue_of(revision))

    def advance(self, clock: int | None) -> None:
        """Move the baselines to this step, and cut off the pages that have become old enough."""
        if clock is not None and clock > self._clock:
            self._clock = clock
            for baseline in self.baselines:
                baseline.simulator.advance(clock)
                baseline.record_costs(self.series)
            self.series.cut_pages(clock)

    def flush(self) -> None:
        """Bring `state` up to date. Call this after the last fact, before reading or storing it."""
        for baseline in self.baselines:
            baseline.record_costs(self.series)
        self.series.consolidate()
        state = self.state
        state.running = {
            number: lease for number, lease in state.running.items() if lease.row.lease.end > self._clock
        }
        state.best_rate, state.shortest = (baseline.simulator.state() for baseline in self.baselines)

    def _add_use(self, promise: Promise | None, clock: int, sign: int) -> None:
        if promise:
            for group in (POOL,) if self._pooled else promise.served_by:
                self.series.add(
                    "used", group, max(clock, promise.start), promise.end, sign * promise.demand.quantity
                )

    def _add_connection(self, change: Change) -> usage.Connection:
        """A connection accrues on its promise's first step, so a booking that moves takes it along."""
        connection = usage.replay(self.state.earlier_jobs, change)
        self.state.connection_cost += connection.net
        for promise, cost in ((change.before, -connection.refund), (change.after, connection.charge)):
            if promise:
                self.series.add_connection_cost(OURS, max(change.clock_step, promise.start), cost)
        return connection

    def _count_booking(self, id: str, before: Promise | None, after: Promise | None, clock: int) -> None:
        """A booking counts once, if any step of it was used or is still to be."""
        if id in self.state.begun:
            return
        had = before is not None and before.start < before.end
        has = after is not None and after.start < after.end
        if before and had and before.start < clock:
            if not (after and has and after.start < clock):
                self.state.begun.add(id)
        else:
            self.state.demands += has - had

    def _group(self, lease: Lease) -> int:
        return POOL if self._pooled else lease.resource

    def _entered_on(self, entry: Entry) -> int:
        """A hire that was entered before the clock had started counts as entered on its first step."""
        return self._first_clock() if entry.clock == NEVER else entry.clock

    def _held_from(self, lease: Lease) -> int:
        """A running hire's time before it was entered is not idle time: its bookings are unknown."""
        return max(lease.start, self._entered_on(lease.entry)) if lease.entry else lease.start

    def _take_away(self, entry: LeaseEntry) -> None:
        """Undo a lease or a part of it, at the entry's place. The baselines lose what they were given."""
        lease = entry.lease
        clock = entry.place.clock_step
        self._apply_lease(entry, -1)
        self._add_voided(entry, NEVER if clock is None else clock)
        if lease.is_own or lease.entry:
            self.advance(clock)
            for baseline in self.baselines:
                baseline.simulator.void(lease, clock)

    def _apply_lease(self, entry: LeaseEntry, sign: int) -> None:
        lease = entry.lease
        capacity = self._capacity(entry)
        units = sign * lease.quantity
        cost = sign * lease.cost
        self.series.add(
            "leased", self._group(lease), self._held_from(lease), lease.end, units * (capacity or 1)
        )
        if capacity:
            self.series.add("limited", lease.resource, lease.start, lease.end, units * capacity)
        if not lease.is_hire:  # A hire's cost is added with its releases, once the bill is known.
            self.series.add_lease_cost(OURS, lease.start, lease.end, cost)
            self.series.add_lot(
                Lot(lease.resource, lease.term, lease.start, lease.end, lease.is_own, units, cost, sign)
            )

    def _add_voided(self, void: LeaseEntry, step: int) -> None:
        lease = void.lease
        units = lease.quantity * (self._capacity(void) or 1)
        self.series.add("voided", self._group(lease), self._held_from(lease), min(step, lease.end), units)

    def _apply_release(self, row: ReleaseRow, sign: int) -> None:
        end = row.release.end
        units = sign * row.release.quantity
        cost = sign * row.release.cost
        # Units whose return was entered late count as held until then, so that no step shows as missed.
        self.series.add("leased", POOL, max(end, row.clock_step or NEVER), FOREVER, -units)
        self.series.add_lease_cost(OURS, row.start, end, cost)
        lot = Lot(row.resource, None, row.start, end, False, units, cost, sign)
        self.series.add_lot(lot, was_entered=row.release.lease_id is not None)

    def _apply_move(self, move: Move, sign: int) -> None:
        self.series.add_connection_cost(OURS, move.on, sign * move.cost)
        self.state.site_costs.at(move.destination).transfers += sign * move.cost

    def _capacity(self, entry: LeaseEntry) -> int | None:
        if self._pooled or entry.revision is None:
            return None
        return self._catalogue_of(entry.revision).resources[entry.lease.resource].capacity
