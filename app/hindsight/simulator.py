"""Simulates one policy over a sequence of bookings and changes, on the same engine as live requests."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Decision, Lease, Settlement
from app.engine.contracts.demand import Demand, Promise
from app.engine.errors import RefusalError
from app.engine.policies.baselines.best_rate import BEST_RATE, due_step
from app.engine.portfolio import Portfolio
from app.engine.state.account import NEVER
from app.engine.state.memory import Memory
from app.engine.time.calendar import FOREVER
from app.hindsight.bookings import BookingEvent
from app.hindsight.simulator_state import CompactPromise, Outcomes, SimulatorState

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

    def reprice(self, catalogue: Catalogue) -> None:
        """Go on under a changed catalogue."""
        self._catalogue = catalogue
        policy = self.portfolio.policy_name
        self.portfolio = self.portfolio.amended(self._as_simulated(catalogue), policy, self._promises)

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
            self._decide(id, clock, old, demand)

    def hold(self, lease: Lease) -> None:
        """Count a lease that the tenant already has."""
        self._state.own[lease.number] = self.portfolio.hold(
            lease.resource, lease.start, lease.end, lease.quantity
        )

    def void(self, lease: Lease, clock: int | None) -> None:
        """Take away one of the tenant's own leases, and let the policy replace it."""
        if clock is not None and clock > self.portfolio.account.clock.now:
            self._record(self.portfolio.advance(clock, self._promises))
        if own := self._state.own.pop(lease.number, None):
            self._record(self.portfolio.void_in_baseline(own, self._promises))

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
        """Whether every policy promises the same for it, so that the promise need not be stored."""
        return self._catalogue.pooled and not demand.slack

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
        # The old connection is refunded if the job has not begun, or if it goes on and so pays the new one.
        if old and old.connection_cost and (old.start >= clock or (new and new.start < clock)):
            self.outcomes.connections.append((max(clock, old.start), -old.connection_cost))
        if new and new.connection_cost:
            self.outcomes.connections.append((max(clock, new.start), new.connection_cost))
        if new and demand and not self._has_fixed_promise(demand):
            self._state.promises[id] = CompactPromise.of(new)
        return new

    def _record(self, outcome: Decision | Settlement) -> None:
        outcomes = self.outcomes
        outcomes.at_risk = max(outcomes.at_risk, outcome.at_risk)
        if not self._catalogue.spec.billed_on_return:
            outcomes.leases += outcome.buy
        for release in outcome.release:
            if billed := self.portfolio.billed_lease(release):
                outcomes.leases.append(billed)

    def _promises(self, start: int, end: int) -> Sequence[Promise]:
        """The stored promises in a period, with placeholder demands. Pooled models need none to decide."""
        one_step = self._catalogue.calendar.steps(1)
        return [
            compact.with_demand(Demand(id, compact.start, compact.start, compact.start, one_step))
            for id, compact in self._state.promises.items()
            if compact and compact.start < end and compact.end > start
        ]

    def _sweep(self, now: int) -> None:
        """Forget what has ended."""
        self._state.promises = {id: p for id, p in self._state.promises.items() if p is None or p.end >= now}
        self._state.own = {number: lease for number, lease in self._state.own.items() if lease.end > now}
