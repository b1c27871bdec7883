"""The lease variables of a program, and sparse expressions for how many leases run on a step."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from app.engine.contracts.catalogue import Offer
from app.engine.time.calendar import Calendar
from app.hindsight.optimum.accrual import accrued, overtaking_steps
from app.hindsight.optimum.program import LinearTerm, Program

_MAX_LISTED_LEASES = 24


class IntervalVariable(NamedTuple):
    """A variable that adds `weight` times its value on each step of [start, end)."""

    start: int
    end: int
    variable: int
    weight: int = 1


def running_totals(
    program: Program, steps: Sequence[int], stretches: Iterable[IntervalVariable], most: int
) -> dict[int, int]:
    """For each of the sorted steps, a new variable from 0 to `most` that sums the interval variables on it.

        total[t] = total[the step before] + what starts − what ends

    Written as differences, an interval takes two matrix entries however long it is.
    """
    changes: list[list[LinearTerm]] = [[] for _ in range(len(steps) + 1)]
    for start, end, variable, weight in stretches:
        first, stop = bisect_left(steps, start), bisect_left(steps, end)
        changes[first].append((variable, weight))
        changes[stop].append((variable, -weight))
    totals: dict[int, int] = {}
    before: list[LinearTerm] = []
    for step, change in zip(steps, changes, strict=False):
        totals[step] = program.variable(most)
        program.equal([*before, *change, (totals[step], -1)], 0)
        before = [(totals[step], 1)]
    return totals


class Timeframe(NamedTuple):
    """The period over which leases may be bought and are paid for."""

    calendar: Calendar
    opening: int
    """The first arrival, before which no lease starts."""
    horizon: int
    """A lease costs only the share of its price that lies before this step."""


def candidate_leases(
    program: Program, frame: Timeframe, offers: Iterable[Offer], due: Sequence[int], most: int
) -> list[IntervalVariable]:
    """An integer variable, up to `most`, for each lease that an optimal plan may need.

    `due` holds the sorted steps on which a lease may be needed. One that starts on any other step can wait
    for the next of these at no loss, unless the calendar lets an earlier start end later.
    """
    leases = []
    for offer in offers:
        for start, end in _periods(frame, offer, due):
            cost = accrued(offer.price, start, end, frame.horizon)
            leases.append(IntervalVariable(start, end, program.variable(most, cost=cost, integral=True)))
    return leases


def _periods(frame: Timeframe, offer: Offer, due: Sequence[int]) -> Iterator[tuple[int, int]]:
    look_back = overtaking_steps(frame.calendar, offer.length)
    for previous, step in pairwise([frame.opening - 1, *(due[:1] if offer.length.forever else due)]):
        farthest = step
        for start in range(step, max(previous, step - look_back - 1), -1):
            end = offer.end(frame.calendar, start)
            if end > farthest:
                farthest = end
                yield start, end


class Supply:
    """The candidate leases of one source, and linear expressions that count them."""

    def __init__(
        self,
        program: Program,
        frame: Timeframe,
        offers: Iterable[Offer],
        windows: set[tuple[int, int]],
        most: int = 1,
    ) -> None:
        """`windows` holds each (first, last) that `meeting` will get. At most `most` are needed at once."""
        self._program = program
        self._most = most
        self._leases = sorted(candidate_leases(program, frame, offers, sorted({w[1] for w in windows}), most))
        self._starts = [lease.start for lease in self._leases]
        self.steps = sorted({step for window in windows for step in window})
        # Of three leases that overlap on a step, one lies within the other two, so twice `most` is enough.
        self._running = running_totals(program, self.steps, self._leases, most=2 * most)

    def meeting(self, first: int, last: int) -> list[LinearTerm]:
        """An expression for the number of leases that run on some step from `first` to `last`."""
        low, high = bisect_right(self._starts, first), bisect_right(self._starts, last)
        if high - low <= _MAX_LISTED_LEASES:
            started = [(lease.variable, 1) for lease in self._leases[low:high]]
        else:
            started = [(self._counts[high], 1), (self._counts[low], -1)]
        return [(self._running[first], 1), *started]

    @cached_property
    def _counts(self) -> dict[int, int]:
        """Prefix sums: how many of the first n leases are bought, so that a long window takes two entries."""
        ends = [0, *(bisect_right(self._starts, start) for start in dict.fromkeys(self._starts))]
        stretches = (
            IntervalVariable(n, ends[-1] + 1, lease.variable) for n, lease in enumerate(self._leases, start=1)
        )
        return running_totals(self._program, ends, stretches, most=len(self._leases) * self._most)
