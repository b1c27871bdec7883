"""A lower bound on the optimum that needs no solver: each step of demand costs at least the best rate.

A source's rate is the lowest price per step among its terms; an outright purchase is spread from the first
start to the horizon. For a demand that needs k sources, "cheapest" means the sum of the k cheapest.

    bound       = Σ cheapest connection + max(by_steps, by_weight)
    by_steps    = Σ cheapest rate × steps × quantity     where a lease serves one unit at a time
                = Σ cheapest rate × unshared steps       where demands share a lease
    by_weight   = Σ cheapest (rate × steps × quantity / capacity), which is 0 for a source without a capacity

The sums are over the demands. A step is unshared if no demand that was counted earlier can have used it.
"""

import time
from collections.abc import Sequence
from heapq import nsmallest

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand
from app.hindsight.optimum.accrual import latest_end
from app.hindsight.optimum.sources import offers_by_source, sources_for

_DEMANDS_PER_TIME_CHECK = 200


def rate_bound(catalogue: Catalogue, demands: Sequence[Demand], horizon: int, deadline: float) -> int:
    """The bound in micros. Demands not reached by the deadline are left out, which keeps it valid."""
    calendar = catalogue.calendar
    ordered = sorted(demands, key=lambda demand: demand.start)
    counted_until = ordered[0].start
    span = horizon - counted_until
    rates = {
        source: min(o.price // (span if o.length.forever else calendar.most_steps(o.length)) for o in offers)
        for source, offers in offers_by_source(catalogue).items()
        if offers
    }
    # Two bounds on the leases: by the steps on which one runs, and by the room that the weights take up.
    connections = by_steps = by_weight = 0
    for number, demand in enumerate(ordered, start=1):
        sources = sources_for(catalogue, demand)
        connections += sum(nsmallest(demand.redundancy, sources.values()))
        rate = sum(nsmallest(demand.redundancy, [rates[source] for source in sources]))
        end = latest_end(calendar, demand)
        steps = calendar.fewest_steps(demand.duration) if demand.slack else end - demand.start
        if catalogue.spec.counts_units:
            by_steps += rate * steps * demand.quantity
        elif (unshared := steps - max(0, counted_until - demand.start)) > 0:
            # Demands share leases, so count only the steps that no counted demand can have used.
            by_steps += rate * unshared
            counted_until = end
        if catalogue.has_capacities:
            sizes = ((rates[source], catalogue.resources[source].capacity) for source in sources)
            shares = [rate * steps * demand.quantity // size if size else 0 for rate, size in sizes]
            by_weight += sum(nsmallest(demand.redundancy, shares))
        if number % _DEMANDS_PER_TIME_CHECK == 0 and time.monotonic() > deadline:
            break
    return connections + max(by_steps, by_weight)
