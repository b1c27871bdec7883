"""The integer program for `units`, in which a leased unit serves one unit of demand at a time.

    variables   x[l]     how many of the candidate lease l are bought
                y[g, s]  how many of the n[g] equal demands with a choice of start, g, start on s
    minimise    Σ cost[l] × x[l]
    subject to  Σ y[g, s] over s = n[g]                        for each g
                Σ x[l] − Σ quantity[g] × y[g, s] ≥ fixed[t]    for each step t

The last two sums are over what runs on t, and fixed[t] is the quantity of the demands that have no choice of
start, less the tenant's own units. If none has a choice, this is interval covering, a minimum-cost flow, so
the relaxation is exact.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand
from app.engine.time.timeline import Timeline
from app.hindsight.optimum.accrual import latest_end
from app.hindsight.optimum.program import Program
from app.hindsight.optimum.supply import IntervalVariable, Timeframe, candidate_leases, running_totals


def formulate_units(
    program: Program,
    frame: Timeframe,
    catalogue: Catalogue,
    demands: Sequence[Demand],
    own: Timeline | None = None,
) -> None:
    """Add the variables and constraints for these demands to the program."""
    calendar = frame.calendar
    possible = _load(program, ((d.start, latest_end(calendar, d), d.quantity) for d in demands))
    certain = _load(program, ((d.start, latest_end(calendar, d), d.quantity) for d in demands if not d.slack))
    steps = list(possible)
    peak = max(possible.values())

    intervals = candidate_leases(program, frame, catalogue.best_offers, steps, peak)
    movable = Counter((d.starts, d.duration, d.quantity) for d in demands if d.slack)
    for (starts, duration, quantity), count in movable.items():
        choices = {start: program.variable(count, integral=True) for start in starts}
        program.equal([(variable, 1) for variable in choices.values()], count)
        intervals += [
            IntervalVariable(s, calendar.add(s, duration), variable, -quantity)
            for s, variable in choices.items()
        ]

    # Each level of load needs at most two leases at once.
    available = running_totals(program, steps, intervals, most=2 * peak)
    for step in steps:
        program.lower[available[step]] = certain.get(step, 0) - (own.at(step) if own else 0)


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
