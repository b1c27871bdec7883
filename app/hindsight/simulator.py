"""Simulates one policy over a sequence of bookings and changes, on the same engine as live requests."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec

from app.engine import tuning
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Decision, Entry, Lease, Release, Settlement
from app.engine.contracts.demand import Demand, Promise
from app.engine.errors import RefusalError
from app.engine.models.hire import corrections
from app.engine.policies.baselines.best_rate import BEST_RATE, due_step
from app.engine.portfolio import Portfolio
from app.engine.state.account import NEVER
from app.engine.state.memory import Memory
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span
from app.hindsight.bookings import BookingEvent
from app.hindsight.simulator_state import CompactPromise, EnteredHire, Outcomes, SimulatorState

_STEPS_BETWEEN_SWEEPS = 32


class Simulator:
    """Drives a portfolio as a booking system would, and collects what it spends in `outcomes`.

    It sends the booking events one at a time, and calls `advance` on every step on which something may come
    due.
    """

    def __init__(
        self, catalogue: Catalogue, policy: str, seed: int, state: SimulatorState | None = None
    ) -> None:
        """With a `state`, it goes on from there as a baseline, which learns nothing and gives no reasons."""
        self._state = state or SimulatorState()
        self._catalogue = catalogue
        self._last_sweep = NEVER
        self._buys_when_due = (
            policy == BEST_RATE and not catalogue.spec.billed_on_return and catalogue.buy_ahead is not None
        )
        memory = Memory({key: bytes(record) for key, record in self._state.records.items()})
        self.portfolio = Portfolio(
            self._as_simulated(catalogue), policy, seed, memory, learning=state is None
        )
        self.outcomes = Outcomes()
        self.steps_taken = 0
        """On how many steps it has called `advance`."""

    def reprice(self, catalogue: Catalogue) -> None:
        """Go on under a changed catalogue."""
        self._catalogue = catalogue
        policy = self.portfolio.policy_name
        own = list(self._state.own.values())
        self.portfolio = self.portfolio.amended(self._as_simulated(catalogue), policy, self._promises, own)

    def state(self) -> SimulatorState:
        """The state from which a new simulator can go on."""
        memory = self.portfolio.memory
        self._sweep(self.portfolio.account.clock.now)
        memory.mark_saved(memory.changes())
        self._state.records = {key: msgspec.Raw(record) for key, record in memory.saved.items()}
        return self._state

    def advance(self, clock: int) -> None:
        """Do what comes due up to this step, before its bookings arrive."""
        waiting = self._state.waiting
        portfolio = self.portfolio
        if clock >= self._last_sweep + _STEPS_BETWEEN_SWEEPS:
            self._sweep(portfolio.account.clock.now)
            self._last_sweep = clock
        while waiting and (due := min(waiting)) <= clock:
            for id, demand in waiting.pop(due).items():
                self._decide(id, due, None, demand)
        if portfolio.catalogue.buy_ahead is None:
            return
        now = clock - 1 if portfolio.clock is None else portfolio.clock
        while now < clock:
            now += 1
            if not portfolio.account.learning:  # With no learner to watch each step, skip the idle ones.
                now = max(now, min(clock, FOREVER if (due_next := portfolio.next_due) is None else due_next))
            self._record(portfolio.advance(now, self._promises))
            self.steps_taken += 1

    def book(self, booking: BookingEvent) -> None:
        """Advance to the event's step, and apply the arrival, change or cancellation."""
        id = booking.id
        clock = booking.clock
        demand = booking.demand
        before = booking.before
        self.advance(clock)
        old = None if before is None else self._withdraw(id, before, clock)
        if demand and self._buys_when_due:
            due = due_step(self._catalogue, msgspec.structs.replace(demand, at=clock))
            if due > clock:
                self._state.waiting.setdefault(due, {})[id] = demand
                demand = None
        if old or demand:
            new = self._decide(id, clock, old, demand)
            if self._catalogue.spec.has_connection_costs and new is not old:
                self._connect(booking, old, new)

    def hold(self, lease: Lease) -> None:
        """Count a lease that the tenant already has."""
        self._state.own[lease.number] = self.portfolio.hold(
            lease.resource, lease.start, lease.end, lease.quantity, site=lease.site
        )

    def enter(self, lease: Lease, entry: Entry) -> None:
        """Count a hire that the tenant has entered."""
        span = Span(lease.start, lease.end, lease.quantity)
        entered = corrections.enter(
            self.portfolio, entry.id, lease.resource, span, entry.today, site=lease.site
        )
        self._state.entered[lease.number] = EnteredHire(entered)

    def void(self, lease: Lease, clock: int | None) -> None:
        """Take away these units of an own lease or of an entered hire, and let the policy replace them."""
        if clock is not None and clock > self.portfolio.account.clock.now:
            self._record(self.portfolio.advance(clock, self._promises))
        if own := self._state.own.pop(lease.number, None):
            if lease.quantity < own.quantity:
                self._state.own[lease.number] = own.of(own.quantity - lease.quantity)
            self._record(self.portfolio.void_in_baseline(own.of(lease.quantity), self._promises))
        elif hire := self._state.entered.get(lease.number):
            part = hire.lease.of(lease.quantity)
            self._record(
                corrections.void_units(self.portfolio, part, [*hire.releases.values()], self._promises)
            )

    def _as_simulated(self, catalogue: Catalogue) -> Catalogue:
        """A simulator that holds bookings back until they are due needs no `buy_ahead` in the engine."""
        return replace(catalogue, buy_ahead=None) if self._buys_when_due else catalogue

    def _withdraw(self, id: str, before: Promise, clock: int) -> Promise | None:
        """Remove and return the simulated promise for a booking that is about to change."""
        if any(demands.pop(id, None) for demands in self._state.waiting.values()):
            return None
        compact = self._state.promises.pop(
            id, CompactPromise.of(before) if self._has_fixed_promise(before.demand) else None
        )
        if compact and compact.end >= clock:
            return compact.with_demand(before.demand)
        # A promise that has ended may have been swept. All that matters of it is that the job had begun.
        return msgspec.structs.replace(before.until(clock), served_by=()) if before.start < clock else None

    def _has_fixed_promise(self, demand: Demand) -> bool:
        """Whether every policy promises the same for it, so that the promise need not be stored.

        One with a site is stored all the same, to place the units if the portfolio gets `transfer`.
        """
        return self._catalogue.pooled and not demand.slack and demand.site is None

    def _decide(self, id: str, clock: int, old: Promise | None, demand: Demand | None) -> Promise | None:
        """Replace the promise `old` by one for `demand`, and return the promise that then stands."""
        if demand and demand.at != clock:
            demand = msgspec.structs.replace(demand, at=clock)
        try:
            if demand and not old:
                decision = self.portfolio.post_to_baseline(demand, self._promises)
            else:
                decision = self.portfolio.change(clock, old, demand, self._promises)
        except RefusalError as error:
            self.outcomes.refusals.append((id, error))
            self._state.promises[id] = CompactPromise.of(old) if old else None
            return old
        self._record(decision)
        new = decision.promise if demand else None
        if new and demand and not self._has_fixed_promise(demand):
            self._state.promises[id] = CompactPromise.of(new)
        return new

    def _connect(self, booking: BookingEvent, old: Promise | None, new: Promise | None) -> None:
        """Pay and refund connections, where the promise `new` has replaced `old`.

        A job that runs on pays the new connection in place of the old. One that is resumed after a pause
        keeps what it paid at first, since that amount may have been swept.
        """
        clock = booking.clock
        connections = self.outcomes.connections
        resumed = self._state.resumed
        unused = old is not None and old.start >= clock and booking.id not in resumed
        runs_on = new is not None and new.start < clock
        resumed.discard(booking.id)
        if old and (unused or runs_on):
            connections.append((max(clock, old.start), -old.connection_cost))
        # With a choice of starts, the real job may have begun while the simulated one has not.
        starts_later = unused and booking.before is not None and booking.before.has_begun(clock)
        if booking.goes_on and not (runs_on or starts_later):
            resumed.add(booking.id)
        elif new:
            connections.append((max(clock, new.start), new.connection_cost))

    def _record(self, outcome: Decision | Settlement) -> None:
        outcomes = self.outcomes
        outcomes.at_risk = max(outcomes.at_risk, outcome.at_risk)
        if not self._catalogue.spec.billed_on_return:
            outcomes.leases += outcome.buy
        outcomes.moves += [(move.on, move.cost) for move in outcome.move]
        for withdrawal in outcome.withdraw:
            if withdrawal.move:
                outcomes.moves.append((withdrawal.move.on, -withdrawal.move.cost))
            if undone := withdrawal.release:
                lease = withdrawal.lease
                outcomes.leases.append(
                    Lease(lease.number, lease.resource, lease.start, undone.end, -1, price=undone.cost)
                )
                self._note_release(undone, -undone.quantity)
        for release in outcome.release:
            self._note_release(release, release.quantity)
            if billed := self.portfolio.billed_lease(release):
                outcomes.leases.append(billed)

    def _note_release(self, release: Release, units: int) -> None:
        """Keep the releases of an entered hire current: this one has gained or lost so many units."""
        for hire in self._state.entered.values() if release.lease_id else ():
            if hire.lease.number == release.lease:
                known = hire.releases.pop(release.number, None)
                if standing := units + (known.quantity if known else 0):
                    hire.releases[release.number] = release.of(standing)

    def _promises(self, start: int, end: int) -> Sequence[Promise]:
        """The stored promises in a period, with placeholder demands. Pooled models need none to decide."""
        one_step = self._catalogue.calendar.steps(1)
        return [
            compact.with_demand(Demand(id, compact.start, compact.start, compact.start, one_step))
            for id, compact in self._state.promises.items()
            if compact and compact.start < end and compact.end > start
        ]

    def _sweep(self, now: int) -> None:
        """Forget what has ended. A booking with a site is kept for as long as it may place a unit."""
        placing = now - tuning.PLACEMENT_LOOKBACK_DAYS * self._catalogue.calendar.steps_per_day
        self._state.promises = {
            id: p
            for id, p in self._state.promises.items()
            if p is None or p.end >= (placing if p.site else now)
        }
        self._state.resumed &= self._state.promises.keys()
        self._state.own = {number: lease for number, lease in self._state.own.items() if lease.end > now}
