"""The best rate: the cheapest mix of terms that covers a hire, for every length at once.

This is an unbounded knapsack problem: rent(n) = min over the terms of price + rent(n − steps of the term).
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from heapq import heappop, heappush
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from app.engine.time.calendar import Calendar, Length

T = TypeVar("T")
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

_FEWEST_STEPS = 64


class _Table:
    """Rising costs, and the most steps that each of them buys."""

    def __init__(self, costs: list[int], steps: list[int]) -> None:
        self._costs = costs
        self._steps = steps

    def rent(self, steps: int) -> int:
        return self._costs[bisect_left(self._steps, steps)]

    def rents(self, steps: Ints) -> Floats:
        costs, reached = self._arrays
        return costs[reached.searchsorted(steps)]

    @cached_property
    def _arrays(self) -> tuple[Floats, Ints]:
        return np.array(self._costs, np.float64), np.array(self._steps)


class FixedRates:
    """The best rate for terms that have the same number of steps wherever they start."""

    def __init__(self, card: Sequence[tuple[int, int]]) -> None:
        """`card` has each term's steps and price."""
        self._card = tuple(card)
        self._steps, self._price = best = min(card, key=lambda term: (Fraction(term[1], term[0]), term[0]))
        # Among as many other terms as the best has steps, some add up to a multiple of it and can give way.
        self._settled = best[0] * max((term[0] for term in card if term != best), default=1)

    def rent(self, start: int, steps: int) -> int:
        repeats = max(0, steps - self._settled - 1) // self._steps
        rest = steps - repeats * self._steps
        return _fixed_table(self._card, _room(rest)).rent(rest) + repeats * self._price

    def rents(self, start: int, steps: Ints) -> Floats:
        """Many at once, for estimates."""
        repeats = np.maximum(0, steps - self._settled - 1) // self._steps
        rest = steps - repeats * self._steps
        rents = _fixed_table(self._card, _room(int(rest.max()))).rents(rest)
        rents += repeats * float(self._price)
        return rents


class CalendarRates:
    """The best rate for terms whose steps vary with the month or with summer time.

    Terms of whole months come first and count from the hire's start, so two months from 31 January end on
    31 March. The other terms follow them.
    """

    def __init__(self, calendar: Calendar, card: Sequence[tuple[Length, int]]) -> None:
        self._calendar = calendar
        self._card = tuple(card)

    def rent(self, start: int, steps: int) -> int:
        return _calendar_table(self._calendar, self._card, start, _room(steps)).rent(steps)

    def rents(self, start: int, steps: Ints) -> Floats:
        return _calendar_table(self._calendar, self._card, start, _room(int(steps.max()))).rents(steps)


@lru_cache(maxsize=256)
def _fixed_table(card: tuple[tuple[int, int], ...], steps: int) -> _Table:
    return _table(card, int.__add__, steps)


@lru_cache(maxsize=1024)
def _calendar_table(
    calendar: Calendar, card: tuple[tuple[Length, int], ...], start: int, steps: int
) -> _Table:
    def reach(covered: int, length: Length) -> int:
        step = start + covered
        end = calendar.add(step, length)
        if length.months and calendar.step == "hour":
            # A month from 23:00 on 30 January outlasts one from the next morning.
            midnight = calendar.step_of(calendar.begin(step).date())
            end = max(end, calendar.add(midnight - 1, length)) if midnight > start else end
        return end - start

    others = [(length, price) for length, price in card if not is_whole_months(length)]
    monthly = [(length.months, price) for length, price in card if is_whole_months(length)]
    if not monthly:
        return _table(others, reach, steps)
    most = steps // calendar.fewest_steps(Length(months=1)) + 1
    by_months = _table(monthly, int.__add__, most)
    openings = [
        (by_months.rent(months), calendar.add(start, Length(months=months)) - start)
        for months in range(1, most + 1)
    ]
    return _table(others, reach, steps, openings)


def is_whole_months(length: Length) -> bool:
    return length == Length(months=length.months)


def _table(
    card: Sequence[tuple[T, int]],
    reach: Callable[[int, T], int],
    steps: int,
    openings: Iterable[tuple[int, int]] = (),
) -> _Table:
    """Dijkstra's search, which extends only the mixes that reach further than every cheaper one.

    A mix may begin with one of the `openings`, each a cost and the steps that it buys.
    """
    costs = list[int]()
    reached = [-1]
    waiting = sorted([(0, 0), *((cost, -bought) for cost, bought in openings)])
    while reached[-1] < steps:
        cost, behind = heappop(waiting)
        if -behind > reached[-1]:
            costs.append(cost)
            reached.append(-behind)
            for length, price in card:
                heappush(waiting, (cost + price, -reach(-behind, length)))
    return _Table(costs, reached[1:])


def _room(steps: int) -> int:
    """Tables come in powers of two, so a growing hire rebuilds its table only now and then."""
    return max(_FEWEST_STEPS, 1 << steps.bit_length())
