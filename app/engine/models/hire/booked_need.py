"""The periods for which one unit is booked, and the least that they cost. Nothing here is forecast."""

from collections.abc import Mapping, Sequence
from math import isqrt
from typing import NamedTuple

from app.engine.models.hire.tariff import Tariff
from app.engine.time.timeline import Span

_MAX_BILLS = 2_500
"""About the most bills to work out for one unit. With two suppliers, that is enough for 50 runs."""


class Run(NamedTuple):
    """A period on every step of which a unit is needed."""

    start: int
    end: int


class Plan(NamedTuple):
    """A way to serve a unit's runs, of which only the first hire is described."""

    cost: int
    supplier: int
    end: int
    """Where the first hire ends."""


def most_runs(suppliers: int) -> int:
    """How many of a unit's runs to price. Later ones are left out."""
    return isqrt(2 * _MAX_BILLS // max(1, suppliers))


def booked_runs(spare: Sequence[Span], depth: int, most: int) -> list[Run]:
    """The first `most` runs of the unit that would go back after `depth` others.

    `spare` has the units held less those booked.

    >>> booked_runs([Span(0, 2, 0), Span(2, 3, 1), Span(3, 5, 2), Span(5, 6, -1)], 1, 8)
    [Run(start=0, end=3), Run(start=5, end=6)]
    """
    runs: list[Run] = []
    for start, end, units in spare:
        if units > depth:
            continue
        if runs and runs[-1].end == start:
            runs[-1] = Run(runs[-1].start, end)
        elif len(runs) == most:
            break
        else:
            runs.append(Run(start, end))
    return runs


class BookedNeed:
    """Prices one unit's runs. Each hire serves some runs in a row, which gives the dynamic programme

    anew(i) = min over suppliers and j ≥ i of bill(start of run i, end of run j) + anew(j + 1)
    """

    def __init__(self, runs: Sequence[Run], tariffs: Mapping[int, Tariff], now: int) -> None:
        """There must be a run and a supplier."""
        self._runs = runs
        self._tariffs = tariffs
        self._now = now
        self._anew = [0] * (len(runs) + 1)
        for index in reversed(range(1, len(runs))):
            self._anew[index] = min(self.hiring(supplier, index).cost for supplier in tariffs)

    def hiring(self, supplier: int, first: int = 0) -> Plan:
        """The cheapest plan that begins with a new hire from this supplier, for the runs from `first` on."""
        tariff = self._tariffs[supplier]
        start = self._runs[first].start
        earliest = tariff.earliest_end(start, self._now)
        return min(
            Plan(tariff.bill(start, max(end, earliest)) + self._anew[index], supplier, end)
            for index, (_, end) in enumerate(self._runs[first:], first + 1)
        )

    def keeping(self, tariff: Tariff, start: int, end: int) -> int:
        """The least cost if a unit that was hired on `start` serves the first run, and is not back on `end`.

        Its bill up to `end` is left out, since that is due either way.
        """
        earliest = tariff.earliest_end(start, self._now)  # A unit that was released needs its notice again.
        bills = (
            tariff.bill(start, max(run.end, earliest)) + rest
            for run, rest in zip(self._runs, self._anew[1:], strict=True)
        )
        return min(bills) - tariff.bill(start, end)
