"""What a simple rule would have bought for a portfolio's demands, under the prices of their day."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from heapq import heappop, heappush

import msgspec

from app.engine.catalogue import Catalogue
from app.engine.decision import Lease
from app.engine.errors import RefusalError
from app.engine.memory import Memory
from app.engine.policies.best_rate import BEST_RATE, due_step
from app.engine.portfolio import Portfolio
from app.store.demands import DemandRow
from app.store.leases import LeaseRow


class Baseline:
    """Takes demands in their stored order. It has the tenant's own leases from when they came."""

    def __init__(
        self,
        catalogue_of: Callable[[int], Catalogue],
        own_leases: Sequence[LeaseRow],
        policy: str = "shortest",
    ) -> None:
        self._policy = policy
        self._waiting: list[tuple[int, int, DemandRow]] = []
        self.lease_costs: Counter[tuple[int, int]] = Counter()
        """By start and end."""
        self.connection_costs: Counter[int] = Counter()
        """By the step on which the demand starts."""
        self._catalogue_of, self._own_leases = catalogue_of, list(reversed(own_leases))
        self._portfolio: Portfolio | None = None
        self._revision = 0

    def add(self, row: DemandRow) -> None:
        due = row.clock_step
        if self._policy == BEST_RATE:
            due = due_step(
                self._catalogue_of(row.revision), msgspec.structs.replace(row.promise.demand, at=due)
            )
        heappush(self._waiting, (due, row.number, row._replace(clock_step=due)))
        self.advance(row.clock_step)

    def advance(self, clock: int) -> None:
        while self._waiting and self._waiting[0][0] <= clock:
            self._serve(heappop(self._waiting)[2])

    def _serve(self, row: DemandRow) -> None:
        portfolio = self._portfolio_at(row.revision)
        while self._own_leases and (self._own_leases[-1].clock_step or row.clock_step) <= row.clock_step:
            lease = self._own_leases.pop().lease
            portfolio.hold(lease.resource, lease.start, lease.end, lease.quantity)
        # Refused only where our longer lease of a retired resource served it, which earns no savings.
        with suppress(RefusalError):
            (decision,) = portfolio.post([msgspec.structs.replace(row.promise.demand, at=row.clock_step)])
            for lease in decision.buy:
                self.lease_costs[lease.start, lease.end] += lease.cost
            self.connection_costs[decision.promise.start] += decision.promise.connection_cost

    def copy(self) -> "Baseline":
        twin = copy(self)
        twin.lease_costs, twin.connection_costs = self.lease_costs.copy(), self.connection_costs.copy()
        twin._own_leases, twin._waiting = self._own_leases.copy(), self._waiting.copy()
        if self._portfolio is not None:
            memory = self._portfolio.memory
            memory.mark_saved(memory.changes())
            twin._portfolio = Portfolio(
                self._portfolio.catalogue, self._policy, 0, Memory(memory.saved.copy())
            )
        return twin

    @property
    def leases(self) -> list[Lease]:
        """One for each period, with the cost of all that share it."""
        return [Lease(0, 0, start, end, 1, price=cost) for (start, end), cost in self.lease_costs.items()]

    def _portfolio_at(self, revision: int) -> Portfolio:
        if self._portfolio is None or revision != self._revision:
            catalogue = replace(self._catalogue_of(revision), buy_ahead=None)
            memory = None if self._portfolio is None else self._portfolio.memory
            self._portfolio, self._revision = Portfolio(catalogue, self._policy, 0, memory), revision
        return self._portfolio
