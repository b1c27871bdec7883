"""The sample as arrays, a row for each demand and a column for each resource. It is only a cache."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.engine.catalogue import Catalogue
from app.engine.learners.assigned.sample import SIZE, Sample, Seen

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.intp]


class Rows(NamedTuple):
    """Demands like those that are to come."""

    shares: Floats
    """The part of all demand that each row stands for."""
    costs: Floats
    """Connection costs; infinite where the resource cannot serve."""
    needs: Ints
    """How many resources must serve it."""
    fallback: Floats
    """What one resource costs it if none is leased: a one-off lease and the connection."""
    sizes: Floats
    """How dear it is to lease for, which depends on its duration."""

    def take(self, rows: Ints) -> "Rows":
        return Rows._make(field[rows] for field in self)

    def marginal_costs(self, columns: Ints | list[int]) -> tuple[Floats, Floats]:
        """With these resources leased: each row's cost for the last one it needs, and for the next best."""
        padding = np.repeat(self.fallback[:, None], self.needs.max(initial=1) + 1, axis=1)
        ranked, rows = np.sort(np.hstack([self.costs[:, columns], padding])), np.arange(len(self.needs))
        return ranked[rows, self.needs - 1], ranked[rows, self.needs]


class Table:
    """The first SIZE rows mirror the sample's slots. Any `imagined` demands follow them."""

    def __init__(self, catalogue: Catalogue, sample: Sample, imagined: Sequence[Seen]) -> None:
        self._catalogue, self._sample = catalogue, sample
        self._term_steps = np.array([catalogue.calendar.mean_steps(t) for t in catalogue.terms.values()])
        self.prices = np.array(
            [
                [np.inf if r.retired else r.prices.get(t, np.inf) for t in catalogue.terms]
                for r in catalogue.resources
            ],
            dtype=np.float64,
        )
        """By resource and term; infinite where there is no offer."""
        count = SIZE + len(imagined)
        self._mirrored: list[Seen | None] = [None] * SIZE
        self._rows = Rows(
            np.zeros(count, np.float32),
            np.full((count, len(catalogue.resources)), np.inf, np.float32),
            np.ones(count, np.intp),
            np.zeros(count, np.float32),
            np.ones(count, np.float32),
        )
        self._fill(dict(enumerate(imagined, SIZE)))

    def rows(self, slots: Sequence[Seen | None]) -> Rows:
        """A row has a share of 1, or of 0 if it is empty or nothing on offer can serve it."""
        stale = [slot for slot, seen in enumerate(slots) if seen is not self._mirrored[slot]]
        if stale:
            self._rows.shares[stale] = 0
            self._fill({slot: seen for slot in stale if (seen := slots[slot])})
            self._mirrored[: len(slots)] = slots
        shares = self._rows.shares.copy()
        shares[len(slots) : SIZE] = 0
        return self._rows._replace(shares=shares)

    def size(self, steps: int) -> float:
        return _size(self._one_off(steps))

    def _one_off(self, steps: int) -> Floats:
        """What each resource costs for one demand of this length, on its best single term."""
        prices: Floats = (self.prices * np.ceil(steps / self._term_steps)).min(axis=1)
        return prices

    def _fill(self, demands: dict[int, Seen]) -> None:
        self._fill_costs(demands)
        by_steps: dict[int, list[int]] = {}
        for row, seen in demands.items():
            by_steps.setdefault(seen.steps, []).append(row)
            self._rows.needs[row] = seen.redundancy
        for steps, rows in by_steps.items():
            one_off = self._one_off(steps)
            fallback = (self._rows.costs[rows] + one_off).min(axis=1)
            self._rows.shares[rows] = servable = fallback < np.inf
            self._rows.fallback[rows] = np.where(servable, fallback, 0)
            self._rows.sizes[rows] = _size(one_off)

    def _fill_costs(self, demands: dict[int, Seen]) -> None:
        costs = self._rows.costs
        if located := {row: seen.location for row, seen in demands.items() if seen.location}:
            costs[list(located)] = self._catalogue.travel_costs(list(located.values()))
        for row, seen in demands.items():
            if seen.item is not None:
                costs[row] = np.inf
                costs[row].put(self._catalogue.servers.get(seen.item, ()), 0)
            elif not seen.location:
                known = self._sample.connections(row)
                costs[row] = np.inf if known.others is None else known.others
                costs[row].put(list(known.nearest), list(known.nearest.values()))


def _size(one_off: Floats) -> float:
    """The extra micro keeps sizes comparable when everything is free."""
    return 1 + float(one_off[one_off < np.inf].sum())
