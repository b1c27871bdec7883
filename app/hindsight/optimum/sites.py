"""Adds the moves to the program of open-ended hire, which then gives a lower bound for job sites.

Each site holds at least its load, and all sites together hold no more than are out. A site's units change
only where its load does, since a unit that leaves in between might as well have left when it fell idle. Each
step pays for the arrivals at all sites, less that step's deliveries.

    variables   z[s, p]  the units at site s from p, a step on which its load changes, to the next such step
                a[s, p]  those that arrive there on p
                m[t]     the moves on step t, which cost `transfer` each
                o[t]     the tenant's own units that are first placed on t, which is free
    subject to  z[s, p] ≥ load[s, p]
                a[s, p] ≥ z[s, p] − z[s, the point before]
                Σ z[s, t] over s ≤ out[t] + own[t]
                m[t] + o[t] + deliveries[t] ≥ Σ a[s, t] over s
                Σ o[t] over t ≤ the units that the tenant ever brings

It is only a bound, for three reasons. No bill is tied to a unit, so a hire may end although its own unit is
at work. The tenant's own units start wherever they are first needed. A demand with a choice of starts pays
no move.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand
from app.engine.models.hire.sites.site import SiteKey, site_key
from app.engine.time.timeline import Timeline
from app.hindsight.optimum.program import LinearTerm, Program
from app.hindsight.optimum.supply import IntervalVariable, running_totals


def needs_moves(catalogue: Catalogue, demands: Sequence[Demand]) -> bool:
    """Whether sites can make the optimum dearer."""
    return bool(catalogue.transfer) and len({site_key(demand.site) for demand in demands}) > 1


def add_moves(
    program: Program,
    catalogue: Catalogue,
    demands: Sequence[Demand],
    steps: range,
    out: Sequence[IntervalVariable],
    deliveries: Mapping[int, Sequence[int]],
    own: Timeline,
) -> None:
    """`out` sums to the hired units on each step, and `deliveries` has the variables of those that come."""
    most = 2 * sum(demand.quantity for demand in demands)
    standing = list[IntervalVariable]()
    arrivals = defaultdict[int, list[LinearTerm]](list)
    for load in _loads(catalogue, demands).values():
        before: list[LinearTerm] = []
        for start, end, needed in load.spans(load.points[0], load.points[-1]):
            units = program.variable(most)
            program.lower[units] = needed
            arriving = program.variable(most)
            program.at_least([(arriving, 1), (units, -1), *before], 0)
            standing.append(IntervalVariable(start, end, units, -1))
            arrivals[start].append((arriving, -1))
            before = [(units, 1)]
    for step, unplaced in running_totals(program, steps, [*out, *standing], most).items():
        program.lower[unplaced] = -own.at(step)

    levels = [0, *(span.value for span in own.spans(steps.start, steps.stop))]
    brought = sum(max(0, later - earlier) for earlier, later in pairwise(levels))
    placed = {step: program.variable(brought) for step in arrivals}
    program.at_most([(variable, 1) for variable in placed.values()], brought)
    for step, arriving_here in arrivals.items():
        moves = program.variable(most, cost=catalogue.transfer or 0)
        free = [placed[step], *deliveries[step]]
        program.at_least([(moves, 1), *((variable, 1) for variable in free), *arriving_here], 0)


def _loads(catalogue: Catalogue, demands: Sequence[Demand]) -> dict[SiteKey, Timeline]:
    loads = defaultdict[SiteKey, Timeline](Timeline)
    for demand in demands:
        if not demand.slack:
            end = catalogue.calendar.add(demand.start, demand.duration)
            loads[site_key(demand.site)].add(demand.start, end, demand.quantity)
    return loads
