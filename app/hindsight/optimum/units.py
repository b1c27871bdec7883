"""The program for `units`, where a lease serves one demand at a time.

With no slack it is a minimum-cost flow, so its relaxation is exact.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand
from app.hindsight.optimum.accrual import latest_end
from app.hindsight.optimum.program import Program
from app.hindsight.optimum.supply import IntervalVariable, Timeframe, candidate_leases, running_totals


def formulate_units(
    program: Program, frame: Timeframe, catalogue: Catalogue, demands: Sequence[Demand]
) -> None:
    calendar = frame.calendar
    possible = _load(program, ((d.start, latest_end(calendar, d), d.quantity) for d in demands))
    certain = _load(program, ((d.start, latest_end(calendar, d), d.quantity) for d in demands if not d.slack))
    steps, peak = list(possible), max(possible.values())

    stretches = candidate_leases(program, frame, catalogue.best_offers, steps, peak)
    movable = Counter((d.starts, d.duration, d.quantity) for d in demands if d.slack)
    for (starts, duration, quantity), count in movable.items():
        choices = {start: program.variable(count, integral=True) for start in starts}
        program.equal([(variable, 1) for variable in choices.values()], count)
        stretches += [
            IntervalVariable(s, calendar.add(s, duration), variable, -quantity)
            for s, variable in choices.items()
        ]

    # Each level of load needs at most two leases at once.
    left_over = running_totals(program, steps, stretches, most=2 * peak)
    for step, units in certain.items():
        program.lower[left_over[step]] = units


def _load(program: Program, periods: Iterable[tuple[int, int, int]]) -> dict[int, int]:
    """The units on each step that has any, in order, from (start, end, quantity)."""
    changes: Counter[int] = Counter()
    for start, end, quantity in periods:
        changes[start] += quantity
        changes[end] -= quantity
    load: dict[int, int] = {}
    units = 0
    for start, end in pairwise(sorted(changes)):
        units += changes[start]
        if units:
            program.reserve(len(load) + end - start)
            load.update(dict.fromkeys(range(start, end), units))
    return load
