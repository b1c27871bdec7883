"""A portfolio's whole past, summed up for reports and charts.

Reading every demand and replaying `shortest` takes a while, so recent tallies are kept and only brought
up to date. A cancellation takes the tally back to the demands that had ended; a void or an own lease
starts it afresh.
"""

import threading
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from app.contract.definition import Definition
from app.engine.calendar import FOREVER
from app.engine.catalogue import Catalogue
from app.engine.decision import Lease
from app.engine.timeline import Timeline
from app.service.errors import NotFoundError
from app.service.report.baseline import Baseline
from app.service.report.tally import Tally
from app.service.transactions.unit_of_work import Snapshot
from app.store import demands, leases, portfolios
from app.store.database import Database
from app.store.leases import LeaseQuery, LeaseRow
from app.store.portfolios import Address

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
    """By resource, or under `POOL`: the quantity promised on each step."""
    connection_costs: Counter[int]
    """By the step on which the demand starts."""
    shortest_leases: Sequence[Lease]
    shortest_connection_costs: Counter[int]
    guard_bounds: dict[int, float]
    """By clock: the bound after the last demand of that step."""
    best_rate_leases: Sequence[Lease] = ()
    best_rate_connection_costs: Counter[int] = field(default_factory=Counter)

    def accrued_by(self, steps: Sequence[int]) -> dict[str, NDArray[np.float64]]:
        """The micros that `ours`, `best_rate` and `shortest` had accrued before each of the steps."""
        return {
            "ours": _accrued_by((row.lease for row in self.leases), self.connection_costs, steps),
            "best_rate": _accrued_by(self.best_rate_leases, self.best_rate_connection_costs, steps),
            "shortest": _accrued_by(self.shortest_leases, self.shortest_connection_costs, steps),
        }


def _accrued_by(
    leases: Iterable[Lease], connections: Counter[int], steps: Sequence[int]
) -> NDArray[np.float64]:
    spans = [(step, step + 1, cost) for step, cost in connections.items()]
    spans += [(x.start, x.start + 1 if x.end == FOREVER else x.end, x.cost) for x in leases]
    starts, ends, costs = np.array(spans, dtype=np.float64).reshape(-1, 3).T
    return np.array([(costs * np.clip((step - starts) / (ends - starts), 0, 1)).sum() for step in steps])


class _Kept(NamedTuple):
    basis: object
    """The voids and own leases that both tallies took for granted."""
    settled: Tally
    """Only demands that have ended, which are seldom cancelled."""
    latest: Tally

    def size(self) -> int:
        return sum(_PERIODS_PER_TALLY + len(t.baseline.lease_costs) for t in (self.settled, self.latest))


class Ledgers:
    def __init__(self, database: Database) -> None:
        self._database, self._lock = database, threading.Lock()
        self._kept: LRUCache[Address, _Kept] = LRUCache(_MAX_KEPT_PERIODS, _Kept.size)

    def of(self, snapshot: Snapshot) -> Ledger:
        address = snapshot.row.address
        rows = [
            r
            for r in leases.search(self._database, address, LeaseQuery())
            if r.lease.number <= snapshot.last_lease
        ]
        kept = self._take(snapshot, rows)
        tally = kept.latest
        tally.extend(snapshot.row.last_demand)
        if snapshot.row.clock_step is not None:
            tally.best_rate.advance(snapshot.row.clock_step)
        ledger = Ledger(
            snapshot,
            tally.demands,
            [row for row in rows if not row.void],
            {resource: used.copy() for resource, used in tally.used.items()},
            tally.connection_costs.copy(),
            tally.baseline.leases,
            tally.baseline.connection_costs.copy(),
            tally.guard_bounds.copy(),
            tally.best_rate.leases,
            tally.best_rate.connection_costs.copy(),
        )
        if kept.size() <= _MAX_KEPT_PERIODS:
            with self._lock:
                self._kept[address] = kept
        return ledger

    def _take(self, snapshot: Snapshot, rows: Sequence[LeaseRow]) -> _Kept:
        """Tallies that are true as far as they go."""
        address, last = snapshot.row.address, snapshot.row.last_demand
        own = [row for row in rows if row.lease.term is None and not row.void]
        basis = sum(row.void for row in rows), own
        with self._lock:
            kept = self._kept.pop(address, None)
        if kept and (kept.basis != basis or kept.latest.last_demand > last):
            kept = None
        if kept and kept.latest.is_current():
            return kept
        if kept and kept.settled.is_current():
            settled = kept.settled
        else:
            catalogue_of = cache(partial(self._catalogue, snapshot))
            baselines = Baseline(catalogue_of, own), Baseline(catalogue_of, own, "best_rate")
            settled = Tally(self._database, address, *baselines, pooled=snapshot.catalogue.pooled)
        if snapshot.row.clock_step is not None:
            first_open = demands.first_ending_after(self._database, address, snapshot.row.clock_step)
            settled.extend(last if first_open is None else min(last, first_open - 1))
        return _Kept(basis, settled, settled.copy())

    def _catalogue(self, snapshot: Snapshot, revision: int) -> Catalogue:
        if revision == snapshot.row.revision:
            return snapshot.catalogue
        encoded = portfolios.definition(self._database, snapshot.row.address, revision)
        if encoded is None:
            raise NotFoundError("portfolio", snapshot.row.id)
        return Definition.decode(encoded).catalogue()
