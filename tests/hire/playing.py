"""Plays demands against the engine with an advance on every step, and finds their optimum by brute force."""

from collections import Counter
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import combinations, combinations_with_replacement
from math import inf

from app.engine.contracts.demand import Demand
from app.engine.contracts.money import MICROS
from app.engine.portfolio import Portfolio
from app.engine.time.calendar import Length
from tests.hire.contracts import catalogue_of, slow_bill

FIRST_DAY = date(2024, 1, 29)
DAY_0 = FIRST_DAY.toordinal()


def job(day, days=1, quantity=1, *, at=None, slack=0):
    """A demand that starts `day` days after DAY_0."""
    start, arrival = DAY_0 + day, DAY_0 + (day if at is None else at)
    return Demand(f"d{day}", arrival, start, start + slack, Length(days=days), quantity)


def random_jobs(random, catalogue, count, *, most=3, gaps=(0, 1, 1, 2, 5, 20), durations=(1, 1, 2, 6)):
    """Booked at least the lead time ahead."""
    calendar, demands = catalogue.calendar, []
    at = calendar.step_of(FIRST_DAY)
    for number in range(count):
        start = calendar.add(at, catalogue.buy_ahead) + random.choice([0, 0, 1, 3])
        duration = calendar.steps(random.choice(durations))
        demands.append(Demand(f"d{number}", at, start, start, duration, random.randint(1, most)))
        at += random.choice(gaps)
    return demands


def horizon(catalogue, demands):
    return max(catalogue.calendar.add(demand.latest_start, demand.duration) for demand in demands)


def play(portfolio, demands, until=None):
    """Yields each answer."""
    for step in range(demands[0].at, until or horizon(portfolio.catalogue, demands)):
        yield portfolio.advance(step)
        for demand in demands:
            if demand.at == step:
                yield from portfolio.post([demand])


def cost_of(body, policy, demands, until=None):
    """In whole currency units, with what is still out handed back at the end."""
    portfolio = Portfolio(catalogue_of(body), policy, 1)
    for _ in play(portfolio, demands, until):
        pass
    return portfolio.rules.fleet.accrued(portfolio.clock + 1) / MICROS


def brute_force(body, demands):
    """The least bill in micros over every way to hire and hand back, or inf. No demand may have slack."""
    catalogue, suppliers = catalogue_of(body), body["resources"]
    calendar, load, opening = catalogue.calendar, Counter(), demands[0].at
    for demand in demands:
        load.update(
            dict.fromkeys(range(demand.start, calendar.add(demand.start, demand.duration)), demand.quantity)
        )
    last = max(load) + 1

    @cache
    def bill(supplier, start, end):
        if end < min(last, calendar.add(opening, Length.parse(suppliers[supplier].get("notice", "P0D")))):
            return Decimal(inf)
        return slow_bill(calendar, body["terms"], suppliers[supplier], start, end)

    @cache
    def least(step, out):
        if step == last:
            return sum(bill(*unit, step) for unit in out)
        costs = [Decimal(inf)]
        for size in range(len(out) + 1):
            for kept in set(combinations(out, size)):
                billed = sum(bill(*unit, step) for unit in (Counter(out) - Counter(kept)).elements())
                for new in combinations_with_replacement(range(len(suppliers)), max(0, load[step] - size)):
                    units = tuple(sorted([*kept, *((supplier, step) for supplier in new)]))
                    counts = Counter(supplier for supplier, _ in units)
                    if all(n <= suppliers[supplier].get("stock", n) for supplier, n in counts.items()):
                        costs.append(billed + least(step + 1, units))
        return min(costs)

    return least(min(load), ()) * MICROS
