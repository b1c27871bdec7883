"""Running sums over a portfolio's first so many demands."""

from collections import Counter, defaultdict
from copy import copy

from app.engine.timeline import Timeline
from app.service.report.baseline import Baseline
from app.store import demands
from app.store.database import Reader
from app.store.demands import DemandRow
from app.store.portfolios import Address

POOL = -1
"""Stands for all resources in `used`, since a pooled model does not tell them apart."""


class Tally:
    def __init__(
        self, reader: Reader, address: Address, baseline: Baseline, best_rate: Baseline, *, pooled: bool
    ) -> None:
        self._reader, self._address, self._pooled = reader, address, pooled
        self._setbacks: Counter[str] = Counter()
        self.baseline, self.best_rate = baseline, best_rate
        self.last_demand = self.demands = 0
        self.used: defaultdict[int, Timeline] = defaultdict(Timeline)
        self.connection_costs: Counter[int] = Counter()
        self.guard_bounds: dict[int, float] = {}

    def is_current(self) -> bool:
        """Short of a void, every call that rewrites one of its demands changes one of these counts."""
        return self._setbacks == demands.count_setbacks(self._reader, self._address, 0, self.last_demand)

    def extend(self, last: int) -> None:
        if last <= self.last_demand:
            return
        # Counted before the rows are read, so that a cancellation in between outdates this tally.
        self._setbacks += demands.count_setbacks(self._reader, self._address, self.last_demand, last)
        for row in demands.scan(self._reader, self._address, self.last_demand, last):
            self._add(row)
        self.last_demand = last

    def copy(self) -> "Tally":
        twin = copy(self)
        twin._setbacks, twin.baseline = self._setbacks.copy(), self.baseline.copy()
        twin.best_rate = self.best_rate.copy()
        twin.used = defaultdict(Timeline, {resource: used.copy() for resource, used in self.used.items()})
        twin.connection_costs, twin.guard_bounds = self.connection_costs.copy(), self.guard_bounds.copy()
        return twin

    def _add(self, row: DemandRow) -> None:
        promise = row.promise
        self.demands += 1
        for resource in (POOL,) if self._pooled else promise.served_by:
            self.used[resource].add(promise.start, promise.end, promise.demand.quantity)
        self.connection_costs[promise.start] += promise.connection_cost
        if row.guard_bound is not None:
            self.guard_bounds[row.clock_step] = row.guard_bound
        if row.status != "missed":  # Going without is no saving.
            self.baseline.add(row)
            self.best_rate.add(row)
