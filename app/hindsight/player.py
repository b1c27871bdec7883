"""Takes one policy through bookings and their changes on the live engine, for backtests and baselines."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec
from msgspec import Struct

from app.engine.account import NEVER
from app.engine.calendar import FOREVER
from app.engine.catalogue import Catalogue
from app.engine.decision import Decision, Lease, Release, Settlement
from app.engine.demand import Demand, Promise
from app.engine.errors import RefusalError
from app.engine.memory import Memory
from app.engine.policies.best_rate import BEST_RATE, due_step
from app.engine.portfolio import Portfolio
from app.engine.timeline import Timeline
from app.hindsight.bookings import Booking

_STEPS_BETWEEN_SWEEPS = 32


class PlayerState(Struct):
    records: dict[str, msgspec.Raw] = {}
    """The engine's."""
    promises: dict[str, Promise | None] = {}
    """Those that have not ended and may differ from the portfolio's own. None for a refused booking."""
    waiting: dict[int, dict[str, Demand]] = {}
    """What `best_rate` has left alone so far, by the step on which it comes due."""
    refundable: dict[int, dict[int, list[Lease]]] = {}
    """The leases of `shortest` that have not begun, by start and resource."""
    used: dict[int, Timeline] = {}
    """What `shortest` has promised of each resource."""


class Outlay(Struct):
    """What a player has done since somebody last took note."""

    leases: list[Lease] = []
    """A negative quantity is a refund."""
    releases: list[Release] = []
    connections: list[tuple[int, int]] = []
    """Steps and micros."""
    refusals: list[tuple[str, RefusalError]] = []


class Player:
    """Makes every `advance` that the portfolio should get, and meets each booking alone."""

    def __init__(
        self, catalogue: Catalogue, policy: str, seed: int, state: PlayerState | None = None
    ) -> None:
        self._state, self._policy, self._seed = state or PlayerState(), policy, seed
        self._memory = Memory({key: bytes(record) for key, record in self._state.records.items()})
        self._swept = NEVER
        self.outlay = Outlay()
        self.reprice(catalogue)

    def reprice(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._waits = self._policy == BEST_RATE and catalogue.model != "hire"
        played = replace(catalogue, buy_ahead=None) if self._waits and catalogue.buy_ahead else catalogue
        learning = self._policy == "adaptive"
        self.portfolio = Portfolio(played, self._policy, self._seed, self._memory, learning=learning)

    def state(self) -> PlayerState:
        self._sweep(self.portfolio.account.clock.now)
        self._memory.mark_saved(self._memory.changes())
        self._state.records = {key: msgspec.Raw(record) for key, record in self._memory.saved.items()}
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

    def book(self, booking: Booking) -> None:
        id, clock, demand, before = booking.id, booking.clock, booking.demand, booking.before
        self.advance(clock)
        old = None if before is None else self._withdraw(id, before)
        if demand and self._waits and self._catalogue.buy_ahead is not None:
            due = due_step(self._catalogue, msgspec.structs.replace(demand, at=clock))
            if due > clock:
                self._state.waiting.setdefault(due, {})[id], demand = demand, None
        if old or demand:
            self._decide(id, clock, old, demand)

    def hold(self, lease: Lease) -> None:
        """The tenant has brought a lease along."""
        self.portfolio.hold(lease.resource, lease.start, lease.end, lease.quantity)

    def void(self, lease: Lease, clock: int | None) -> None:
        """The tenant's own lease is gone."""
        self._move_clock(clock)
        outcome = self.portfolio.void(lease, self._promises)
        self._note(outcome)
        for promise in outcome.moved:
            old, self._state.promises[promise.demand.id] = self._state.promises[promise.demand.id], promise
            self.outlay.connections.append(
                (promise.start, promise.connection_cost - (old or promise).connection_cost)
            )

    def _move_clock(self, clock: int | None) -> None:
        if clock is not None and clock > self.portfolio.account.clock.now:
            self._note(self.portfolio.advance(clock, self._promises))

    def _withdraw(self, id: str, before: Promise) -> Promise | None:
        """This player's promise for a booking that is about to change."""
        if any(demands.pop(id, None) for demands in self._state.waiting.values()):
            return None
        return self._state.promises.pop(id, before if self._is_settled(before.demand) else None)

    def _is_settled(self, demand: Demand) -> bool:
        """Whether every policy promises the same."""
        return self._catalogue.pooled and not demand.slack

    def _decide(self, id: str, clock: int, old: Promise | None, demand: Demand | None) -> Promise | None:
        """Returns the new promise."""
        if demand and demand.at != clock:
            demand = msgspec.structs.replace(demand, at=clock)
        try:
            if old:
                self._move_clock(clock)
                self.portfolio.cancel(old)
            decision = self.portfolio.post([demand], self._promises)[0] if demand else None
        except RefusalError as error:
            self.outlay.refusals.append((id, error))
            self._state.promises[id] = old
            return old
        if decision:
            self._note(decision)
        new = decision.promise if decision else None
        if old and old.start >= clock and old.connection_cost:
            self.outlay.connections.append((old.start, -old.connection_cost))
        if new and new.connection_cost and not (old and old.start < clock and old.served_by == new.served_by):
            self.outlay.connections.append((max(clock, new.start), new.connection_cost))
        if demand and not self._is_settled(demand):
            self._state.promises[id] = new
        return new

    def _note(self, outcome: Decision | Settlement) -> None:
        self.outlay.leases += outcome.buy
        self.outlay.releases += outcome.release

    def _promises(self, start: int, end: int) -> Sequence[Promise]:
        """Of a pooled model not all, but there the engine only names in them what lacks cover."""
        return [p for p in self._state.promises.values() if p and p.start < end and p.end > start]

    def _sweep(self, now: int) -> None:
        self._state.promises = {id: p for id, p in self._state.promises.items() if p is None or p.end > now}
