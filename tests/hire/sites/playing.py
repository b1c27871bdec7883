"""Demands at sites, and their optimum by brute force."""

from collections import Counter
from decimal import Decimal
from functools import cache
from itertools import product
from math import inf

from msgspec.structs import replace

from app.engine.contracts.money import MICROS
from app.engine.time.calendar import Length
from tests.hire.contracts import catalogue_of, slow_bill

_GONE = "gone"


def at_sites(random, demands, sites="ABC"):
    return [replace(demand, site=random.choice(sites)) for demand in demands]


def brute_force(body, demands):
    """The least cost in micros over every way to hire, move and hand back, with one supplier and any stock.

    On each step every unit stays, moves to a site with load, or goes back, and what is then missing is hired.
    """
    calendar = catalogue_of(body).calendar
    (supplier,) = body["resources"]
    load = Counter()
    for demand in demands:
        for step in range(demand.start, calendar.add(demand.start, demand.duration)):
            load[step, demand.site] += demand.quantity
    last = max(step for step, _ in load) + 1
    first_end = min(last, calendar.add(demands[0].at, Length.parse(supplier.get("notice", "P0D"))))

    @cache
    def bill(start, end):
        return slow_bill(calendar, body["terms"], supplier, start, end) if end >= first_end else Decimal(inf)

    @cache
    def least(step, out):
        if step == last:
            return sum(bill(start, step) for start, _ in out)
        needed = Counter({site: units for (at, site), units in load.items() if at == step})
        costs = []
        for sites in product(*({site, _GONE, *needed} for _, site in out)):
            fates = list(zip(out, sites, strict=True))
            billed = sum(bill(start, step) for (start, _), to in fates if to == _GONE)
            moved = sum(to not in (site, _GONE) for (_, site), to in fates)
            hired = [(step, site) for site in (needed - Counter(sites)).elements()]
            units = sorted([*hired, *((start, to) for (start, _), to in fates if to != _GONE)])
            costs.append(billed + moved * Decimal(body["transfer"]) + least(step + 1, tuple(units)))
        return min(costs)

    return least(min(step for step, _ in load), ()) * MICROS
