"""Chooses the program for a model, and finds the optimum or the best lower bound that the time allows."""

import time
from collections.abc import Sequence

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline
from app.hindsight.optimum.accrual import horizon
from app.hindsight.optimum.highs import Optimum, minimise
from app.hindsight.optimum.hire import solve_hire
from app.hindsight.optimum.program import OverBudgetError, Program
from app.hindsight.optimum.rate_bound import rate_bound
from app.hindsight.optimum.shared import formulate_shared
from app.hindsight.optimum.supply import Timeframe
from app.hindsight.optimum.units import formulate_units

_SHARE_FOR_WORK = 0.95
"""Of the time limit. The rest is for the solver to notice that its time is up."""


def solve(
    catalogue: Catalogue,
    demands: Sequence[Demand],
    *,
    time_limit_s: float,
    committed: bool = False,
    own: Timeline | None = None,
) -> Optimum:
    """The least cost of serving the demands, none of which may start before it arrives.

    It is the accrued cost, or if `committed` that of every lease at its full price. Raises UnservableError on
    finding that no choice of leases serves them. Where units are counted, the `own` ones are free.
    """
    own = own or Timeline()
    if catalogue.spec.billed_on_return:
        return solve_hire(catalogue, demands, time_limit_s=time_limit_s, own=own)
    if not demands:
        return Optimum(0, exact=True)
    program = Program(deadline=time.monotonic() + _SHARE_FOR_WORK * time_limit_s)
    opening = min(min(demand.at, demand.start) for demand in demands)
    until = horizon(catalogue, demands)
    frame = Timeframe(catalogue.calendar, opening, FOREVER if committed else until)
    floor = 0 if own.points else rate_bound(catalogue, demands, until, program.deadline)
    try:
        if catalogue.spec.counts_units:
            formulate_units(program, frame, catalogue, demands, own)
        else:
            formulate_shared(program, frame, catalogue, demands)
    except OverBudgetError:
        return Optimum(floor, exact=False)
    found = minimise(program)
    return found if found.exact else Optimum(max(found.cost, floor), exact=False)
