"""A portfolio's whole past, summed up for reports and charts.

Reading every demand and replaying `shortest` takes a while, so recent tallies are kept and only brought
up to date. Whatever rewrites the past (a cancellation, a void, an own lease) starts one afresh.
"""

import threading
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from cachetools import LRUCache

from app.contract.definition import Definition
from app.engine.catalogue import Catalogue
from app.engine.decision import Lease
from app.engine.timeline import Timeline
from app.service.baseline import Baseline
from app.service.errors import NotFoundError
from app.service.work import Snapshot
from app.store import demands, leases, portfolios
from app.store.database import Database
from app.store.demands import DemandRow
from app.store.leases import LeaseQuery, LeaseRow
from app.store.portfolios import Address

POOL = -1
"""Stands for all resources in `Ledger.used`, since a pooled model does not tell them apart."""

# A tally takes some 500 bytes for each period in which `shortest` bought, on top of its engine.
_MAX_KEPT_PERIODS = 150_000
_PERIODS_PER_TALLY = 500


@dataclass(frozen=True)
class Ledger:
    """Cancelled demands and void leases are left out. Money is in micros."""

    snapshot: Snapshot
    demands: int
    leases: Sequence[LeaseRow]
    used: dict[int, Timeline]
    """By resource: the quantity promised on each step."""
    connection_costs: Counter[int]
    """By the step on which the demand starts."""
    shortest_leases: Sequence[Lease]
    shortest_connection_costs: Counter[int]
    guard_bounds: dict[int, float]
    """By clock: the bound after the last demand of that step."""


class _Tally:
    def __init__(self, basis: object, baseline: Baseline) -> None:
        self.basis, self.baseline = basis, baseline
        self.last_demand = self.demands = 0
        self.used: defaultdict[int, Timeline] = defaultdict(Timeline)
        self.connection_costs: Counter[int] = Counter()
        self.guard_bounds: dict[int, float] = {}

    def add(self, row: DemandRow, *, pooled: bool) -> None:
        promise = row.promise
        self.demands += 1
        for resource in (POOL,) if pooled else promise.served_by:
            self.used[resource].add(promise.start, promise.end, promise.demand.quantity)
        self.connection_costs[promise.start] += promise.connection_cost
        if row.guard_bound is not None:
            self.guard_bounds[row.clock_step] = row.guard_bound
        if row.status != "missed":  # Going without is no saving.
            self.baseline.add(row)

    def size(self) -> int:
        return _PERIODS_PER_TALLY + len(self.baseline.lease_costs)


class Ledgers:
    def __init__(self, database: Database) -> None:
        self._database, self._lock = database, threading.Lock()
        self._tallies: LRUCache[Address, _Tally] = LRUCache(_MAX_KEPT_PERIODS, _Tally.size)

    def of(self, snapshot: Snapshot) -> Ledger:
        address, last = snapshot.row.address, snapshot.row.last_demand
        rows = [
            r
            for r in leases.search(self._database, address, LeaseQuery())
            if r.lease.number <= snapshot.last_lease
        ]
        tally = self._take(snapshot, rows)
        for row in demands.scan(self._database, address, tally.last_demand, last):
            tally.add(row, pooled=snapshot.catalogue.pooled)
        tally.last_demand = last
        ledger = Ledger(
            snapshot,
            tally.demands,
            [row for row in rows if not row.void],
            {resource: used.copy() for resource, used in tally.used.items()},
            tally.connection_costs.copy(),
            tally.baseline.leases,
            tally.baseline.connection_costs.copy(),
            tally.guard_bounds.copy(),
        )
        if tally.size() <= _MAX_KEPT_PERIODS:
            with self._lock:
                self._tallies[address] = tally
        return ledger

    def _take(self, snapshot: Snapshot, rows: Sequence[LeaseRow]) -> _Tally:
        address = snapshot.row.address
        own = [row for row in rows if row.lease.term is None and not row.void]
        # Every call that rewrites a demand changes one of these counts.
        basis = demands.count_setbacks(self._database, address), sum(row.void for row in rows), own
        with self._lock:
            tally = self._tallies.pop(address, None)
        if tally is not None and tally.basis == basis and tally.last_demand <= snapshot.row.last_demand:
            return tally
        return _Tally(basis, Baseline(partial(self._catalogue, snapshot), own))

    def _catalogue(self, snapshot: Snapshot, revision: int) -> Catalogue:
        if revision == snapshot.row.revision:
            return snapshot.catalogue
        encoded = portfolios.definition(self._database, snapshot.row.address, revision)
        if encoded is None:
            raise NotFoundError("portfolio", snapshot.row.id)
        return Definition.decode(encoded).catalogue()
