"""The cheapest mix of terms that covers a time out, for every length at once."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from typing import NamedTuple, TypeVar

from app.engine.calendar import Calendar, Length

T = TypeVar("T")

_FEWEST_STEPS = 64


class _Table(NamedTuple):
    """Rising costs, and the most steps that each of them buys."""

    costs: list[int]
    steps: list[int]

    def rent(self, steps: int) -> int:
        return self.costs[bisect_left(self.steps, steps)]


class FixedRates:
    """For terms that have the same number of steps wherever they start."""

    def __init__(self, card: Sequence[tuple[int, int]]) -> None:
        """`card` has each term's steps and price."""
        self._card = tuple(card)
        self._steps, self._price = best = min(card, key=lambda term: (term[1] * 2**64 // term[0], term[0]))
        # Among as many other terms as the best has steps, some add up to a multiple of it and can give way.
        self._settled = best[0] * max((term[0] for term in card if term != best), default=1)

    def rent(self, steps: int) -> int:
        repeats = max(0, steps - self._settled - 1) // self._steps
        rest = steps - repeats * self._steps
        return _fixed_table(self._card, _room(rest)).rent(rest) + repeats * self._price


def calendar_rent(calendar: Calendar, card: tuple[tuple[Length, int], ...], start: int, steps: int) -> int:
    """For terms whose steps vary with the month or with summer time."""
    return _calendar_table(calendar, card, start, _room(steps)).rent(steps)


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

    return _table(card, reach, steps)


def _table(card: Sequence[tuple[T, int]], reach: Callable[[int, T], int], steps: int) -> _Table:
    """Dijkstra's search, which extends only the mixes that reach further than every cheaper one."""
    table, waiting = _Table([], []), [(0, 0)]
    while True:
        cost, behind = heappop(waiting)
        if table.steps and -behind <= table.steps[-1]:
            continue
        table.costs.append(cost)
        table.steps.append(-behind)
        if -behind >= steps:
            return table
        for length, price in card:
            heappush(waiting, (cost + price, -reach(-behind, length)))


def _room(steps: int) -> int:
    """Tables come in powers of two, so a growing hire rebuilds its table only now and then."""
    return max(_FEWEST_STEPS, 1 << steps.bit_length())
