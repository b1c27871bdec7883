"""The sample's costs as arrays, with a row for each demand and a column for each resource. Only a cache."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress, count
from operator import is_not
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.engine.contracts.catalogue import Catalogue
from app.engine.learning.assigned.sample import Sample, SampledDemand
from app.engine.learning.forecast import Floats, Ints

_DURATIONS_CACHED = 32


class DemandRows(NamedTuple):
    """Demands like those that are to come, with their costs."""

    shares: Floats
    """The part of all demand that each row stands for."""
    costs: Floats
    """Connection costs; infinite where the resource cannot serve."""
    needs: Ints
    """How many resources must serve it."""
    fallback: Floats
    """What one resource costs it if none is leased: a one-off lease and the connection."""
    sizes: Floats
    """How dear its duration is to lease for: the sum of every resource's one-off price. Only ratios count."""

    def take(self, rows: Ints | slice) -> "DemandRows":
        """Only these rows."""
        return DemandRows(
            self.shares[rows], self.costs[rows], self.needs[rows], self.fallback[rows], self.sizes[rows]
        )

    def scaled(self, weights: Floats | int = 1) -> "DemandRows":
        """With the shares weighted, and then scaled down to a sum of one."""
        shares = self.shares * weights
        return DemandRows(shares / max(1, np.add.reduce(shares)), *self[1:])

    def last_costs(self, columns: list[int]) -> Floats:
        """The first result of `marginal_costs`. It needs no sorting where each row needs one resource."""
        if self.needs.max(initial=1) > 1:
            return self.marginal_costs(columns)[0]
        costs: Floats = np.minimum(self.fallback, self.costs.T[columns].min(axis=0, initial=np.inf))
        return costs

    def marginal_costs(self, columns: Ints | list[int]) -> tuple[Floats, Floats]:
        """With these resources leased: each row's cost for the last one it needs, and for the next best."""
        most = self.needs.max(initial=1)
        ranked = np.concatenate(
            [self.costs.take(columns, axis=1), *[self.fallback[:, None]] * (most + 1)], axis=1
        )
        ranked.sort()
        if most == 1:
            return ranked[:, 0], ranked[:, 1]
        rows = np.arange(len(self.needs))
        return ranked[rows, self.needs - 1], ranked[rows, self.needs]


class CostMatrix:
    """Keeps a row for each slot of the sample, and recomputes only those whose demand has changed."""

    def __init__(self, catalogue: Catalogue, sample: Sample, capacity: int) -> None:
        self._catalogue = catalogue
        self._sample = sample
        self._term_steps = np.array([catalogue.calendar.mean_steps(t) for t in catalogue.terms.values()])
        self.prices = np.array(
            [
                [np.inf if r.retired else r.prices.get(t, np.inf) for t in catalogue.terms]
                for r in catalogue.resources
            ],
            dtype=np.float64,
        )
        """By resource and term; infinite where there is no offer."""
        self._one_off = lru_cache(_DURATIONS_CACHED)(self._price_one_off)
        self._mirrored: list[SampledDemand | None] = [None] * capacity
        self.arrivals = np.zeros(capacity, np.int64)
        """The step on which each row's demand arrived."""
        self._nearest = np.zeros(capacity, np.float32)
        """Each row's lowest connection cost."""
        self._rows = DemandRows(
            np.zeros(capacity, np.float32),
            np.full((capacity, len(catalogue.resources)), np.inf, np.float32),
            np.ones(capacity, np.int64),
            np.zeros(capacity, np.float32),
            np.ones(capacity, np.float32),
        )

    def rows(self, demands: Sequence[SampledDemand | None]) -> DemandRows:
        """A view, good until the next call. A row's share is 1, or 0 if nothing on offer can serve it."""
        stale = list(compress(count(), map(is_not, demands, self._mirrored)))
        if stale:
            for row in stale:
                self._rows.shares[row] = 0
                self._rows.needs[row] = 1
                self._rows.fallback[row] = 0
            self._fill({row: seen for row in stale if (seen := demands[row])})
            self._mirrored[: len(demands)] = demands
        return self._rows.take(slice(len(demands)))

    def falls_to(self, resources: list[int]) -> NDArray[np.bool_]:
        """For each row, whether one of these resources is its nearest. In `cover`, any that serves it is."""
        falls: NDArray[np.bool_] = np.minimum.reduce(self._rows.costs[:, resources], axis=1) <= self._nearest
        return falls

    def size(self, steps: int) -> float:
        """The `DemandRows.sizes` of a demand that lasts so many steps."""
        return self._one_off(steps)[1]

    def _price_one_off(self, steps: int) -> tuple[Floats, float]:
        """What each resource costs for one demand of this length on its best term, and the demand's size."""
        prices = (self.prices * np.ceil(steps / self._term_steps)).min(axis=1).astype(np.float32)
        # The extra micro keeps sizes comparable when everything is free.
        return prices, 1 + float(prices[prices < np.inf].sum())

    def _fill(self, demands: dict[int, SampledDemand]) -> None:
        self._fill_costs(demands)
        shares, costs, needs, fallback, sizes = self._rows
        for row, seen in demands.items():
            prices, sizes[row] = self._one_off(seen.steps)
            if (cheapest := np.minimum.reduce(costs[row] + prices)) < np.inf:
                shares[row] = 1
                needs[row] = seen.redundancy
                fallback[row] = cheapest
                self.arrivals[row] = seen.at
                self._nearest[row] = np.minimum.reduce(costs[row])

    def _fill_costs(self, demands: dict[int, SampledDemand]) -> None:
        costs = self._rows.costs
        if located := {row: seen.location for row, seen in demands.items() if seen.location}:
            for row, travel in zip(
                located, self._catalogue.travel_costs(list(located.values())), strict=True
            ):
                costs[row] = travel
        for row, seen in demands.items():
            if seen.item is not None:
                costs[row] = np.inf
                costs[row].put(self._catalogue.servers.get(seen.item, ()), 0)
            elif not seen.location:
                known = self._sample.connections(row)
                costs[row] = np.inf if known.others is None else known.others
                costs[row].put(list(known.nearest), list(known.nearest.values()))
