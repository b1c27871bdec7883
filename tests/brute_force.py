"""The hindsight optimum by exhaustive search, for a handful of demands.

It tries every start and every choice of resources, and shares no code with the integer program.
"""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations, count, product


def brute_force(catalogue, demands, *, accrue=True):
    """The least cost in micros, or infinity if the demands cannot be served.

    Leases start on any step from the first arrival. With `accrue`, one counts with its share before
    the horizon; without, at its full price.
    """
    add = catalogue.calendar.add
    horizon = max(add(start, demand.duration) for demand in demands for start in _starts(demand))
    cheapest = _lease_search(catalogue, min(demand.at for demand in demands), horizon if accrue else math.inf)
    best = math.inf
    for plan in product(*(_ways_to_serve(catalogue, demand) for demand in demands)):
        loads, uses, cost = defaultdict(Counter), Counter(), 0
        for demand, (start, groups, connection_cost) in zip(demands, plan, strict=True):
            cost += connection_cost
            for suppliers in groups:
                uses[demand.item, suppliers] += 1
                for step in range(start, add(start, demand.duration)):
                    loads[suppliers][step] += demand.quantity
        if not catalogue.distinct_repeats or max(uses.values()) == 1:
            cost += sum(
                cheapest(suppliers, _leases_needed(catalogue, suppliers, load))
                for suppliers, load in loads.items()
            )
            best = min(best, cost)
    return best if best == math.inf else round(best)


def _lease_search(catalogue, opening, horizon):
    """A function from suppliers and a load of (step, units) to the cost of the cheapest cover."""

    @cache
    def cheapest(suppliers, load):
        """Some lease covers the first step that lacks one, so try each that does."""
        if not load:
            return 0
        first = load[0][0]
        costs = []
        for supplier, start in product(suppliers, range(opening, first + 1)):
            for term, price in catalogue.resources[supplier].prices.items():
                length = catalogue.terms[term]
                end = _end(catalogue, term, start)
                if end > first:
                    cut = end > horizon and not length.forever
                    cost = Fraction(price * (horizon - start), end - start) if cut else price
                    rest = tuple((step, units - (step < end)) for step, units in load if units > (step < end))
                    costs.append(cost + cheapest(suppliers, rest))
        return min(costs, default=math.inf)

    return cheapest


def _leases_needed(catalogue, suppliers, load):
    size = 1 if catalogue.model == "units" else catalogue.resources[suppliers[0]].capacity
    return tuple((step, math.ceil(weight / size) if size else 1) for step, weight in sorted(load.items()))


def _end(catalogue, term, start):
    """A term with fixed periods must have its date before the first arrival."""
    length, anchor = catalogue.terms[term], catalogue.term_starts.get(term)
    if anchor is None:
        return catalogue.calendar.add(start, length)
    edges = (
        catalogue.calendar.add(anchor, type(length)(*(n * part for part in length[:3]))) for n in count()
    )
    return next(edge for edge in edges if edge > start)


def _starts(demand):
    return demand.starts_on or range(demand.start, demand.latest_start + 1)


def _ways_to_serve(catalogue, demand):
    """Each start, groups of suppliers that must each cover the period, and connection cost."""
    reach = {r: cost for r, cost in catalogue.reach(demand).items() if not catalogue.resources[r].retired}
    if catalogue.model in ("permit", "units"):
        return [(start, [tuple(reach)], 0) for start in _starts(demand)]
    return [
        (start, [(resource,) for resource in chosen], sum(reach[resource] for resource in chosen))
        for start in _starts(demand)
        for chosen in combinations(reach, demand.redundancy)
    ]
