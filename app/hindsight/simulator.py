"""Takes one policy through bookings and their changes on the live engine, for backtests and baselines."""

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
    """Makes every `advance` that the portfolio should get, and meets each booking alone."""

    def __init__(
        self, catalogue: Catalogue, policy: str, seed: int, state: SimulatorState | None = None
    ) -> None:
        """With a `state` it is a baseline, which has no learner and gives no reasons."""
        self._state, self._catalogue, self._swept = state or SimulatorState(), catalogue, NEVER
        self._waits = (
            policy == BEST_RATE and not catalogue.spec.billed_on_return and catalogue.buy_ahead is not None
        )
        memory = Memory({key: bytes(record) for key, record in self._state.records.items()})
        self.portfolio = Portfolio(self._as_played(catalogue), policy, seed, memory, learning=state is None)
        self.outcomes = Outcomes()

    def reprice(self, catalogue: Catalogue) -> None:
        self._catalogue, policy = catalogue, self.portfolio.policy_name
        self.portfolio = self.portfolio.amended(self._as_played(catalogue), policy, self._promises)

    def state(self) -> SimulatorState:
        memory = self.portfolio.memory
        self._sweep(self.portfolio.account.clock.now)
        memory.mark_saved(memory.changes())
        self._state.records = {key: msgspec.Raw(record) for key, record in memory.saved.items()}
        return self._state

    def advance(self, clock: int) -> None:
        """Do what comes due up to this step, before its bookings arrive."""
        waiting, portfolio = self._state.waiting, self.portfolio
        if clock >= self._swept + _STEPS_BETWEEN_SWEEPS:
            self._sweep(portfolio.account.clock.now)
            self._swept = clock
        while waiting and (due := min(waiting)) <= clock:
            for id, demand in waiting.pop(due).items():
                self._decide(id, due, None, demand)
        if portfolio.catalogue.buy_ahead is None:
            return
        now = clock - 1 if portfolio.clock is None else portfolio.clock
        while now < clock:
            now += 1
            if not portfolio.account.learning:
                now = max(now, min(clock, FOREVER if (due_next := portfolio.next_due) is None else due_next))
            self._note(portfolio.advance(now, self._promises))

    def book(self, booking: BookingEvent) -> None:
        id, clock, demand, before = booking.id, booking.clock, booking.demand, booking.before
        self.advance(clock)
        old = None if before is None else self._withdraw(id, before, clock)
        if demand and self._waits:
            due = due_step(self._catalogue, msgspec.structs.replace(demand, at=clock))
            if due > clock:
                self._state.waiting.setdefault(due, {})[id], demand = demand, None
        if old or demand:
            self._decide(id, clock, old, demand)

    def hold(self, lease: Lease) -> None:
        """The tenant has brought a lease along."""
        self._state.own[lease.number] = self.portfolio.hold(
            lease.resource, lease.start, lease.end, lease.quantity
        )

    def void(self, lease: Lease, clock: int | None) -> None:
        """The tenant's own lease is gone."""
        if clock is not None and clock > self.portfolio.account.clock.now:
            self._note(self.portfolio.advance(clock, self._promises))
        if own := self._state.own.pop(lease.number, None):
            self._note(self.portfolio.void_in_baseline(own, self._promises))

    def _as_played(self, catalogue: Catalogue) -> Catalogue:
        return replace(catalogue, buy_ahead=None) if self._waits else catalogue

    def _withdraw(self, id: str, before: Promise, clock: int) -> Promise | None:
        """This simulator's promise for a booking that is about to change."""
        if any(demands.pop(id, None) for demands in self._state.waiting.values()):
            return None
        given = self._state.promises.pop(
            id, CompactPromise.of(before) if self._is_settled(before.demand) else None
        )
        if given and given.end >= clock:
            return given.with_demand(before.demand)
        # One that has ended may be forgotten by now. All that matters of it is that the job had begun.
        return msgspec.structs.replace(before.until(clock), served_by=()) if before.start < clock else None

    def _is_settled(self, demand: Demand) -> bool:
        """Whether every policy promises the same."""
        return self._catalogue.pooled and not demand.slack

    def _decide(self, id: str, clock: int, old: Promise | None, demand: Demand | None) -> Promise | None:
        """Returns the new promise."""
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
        self._note(decision)
        new = decision.promise if demand else None
        # Its connection is spared if nobody has travelled yet, and is paid once by a job that goes on.
        if old and old.connection_cost and (old.start >= clock or (new and new.start < clock)):
            self.outcomes.connections.append((max(clock, old.start), -old.connection_cost))
        if new and new.connection_cost:
            self.outcomes.connections.append((max(clock, new.start), new.connection_cost))
        if new and demand and not self._is_settled(demand):
            self._state.promises[id] = CompactPromise.of(new)
        return new

    def _note(self, outcome: Decision | Settlement) -> None:
        outcomes = self.outcomes
        outcomes.at_risk = max(outcomes.at_risk, outcome.at_risk)
        if not self._catalogue.spec.billed_on_return:
            outcomes.leases += outcome.buy
        for release in outcome.release:
            if billed := self.portfolio.billed_lease(release):
                outcomes.leases.append(billed)

    def _promises(self, start: int, end: int) -> Sequence[Promise]:
        """With stand-ins for their demands. In a pooled model the engine needs none to decide."""
        one_step = self._catalogue.calendar.steps(1)
        return [
            given.with_demand(Demand(id, given.start, given.start, given.start, one_step))
            for id, given in self._state.promises.items()
            if given and given.start < end and given.end > start
        ]

    def _sweep(self, now: int) -> None:
        self._state.promises = {id: p for id, p in self._state.promises.items() if p is None or p.end >= now}
        self._state.own = {number: lease for number, lease in self._state.own.items() if lease.end > now}
