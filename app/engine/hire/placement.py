"""When a demand with a choice of starts begins."""

import numpy as np

from app.engine.account import Account
from app.engine.demand import Demand
from app.engine.hire.fleet import Fleet
from app.engine.hire.rates import Ints
from app.engine.hire.stock import Stock
from app.engine.load import Load


def best_start(account: Account, load: Load, fleet: Fleet, stock: Stock, demand: Demand) -> int:
    """The earliest start within the stock that adds least to rent and deliveries.

    So a job goes onto units that are paid for, or next to another booking whose units it can take over.
    """
    calendar, now = account.calendar, account.clock.now
    first = demand.start - 1
    starts = np.array(demand.starts) - first
    ends = np.array([calendar.add(start, demand.duration) for start in demand.starts]) - first
    last = first + int(ends.max()) + 1
    promised, free = load.promised.array(first, last), _paid(account, fleet, first, last)
    without, taken = np.maximum(promised, free), np.maximum(promised + demand.quantity, free)
    if first < now:
        without[0] = account.holdings.total.at(now)

    def summed(steps: Ints, start: Ints, end: Ints) -> Ints:
        sums = np.concatenate(([0], steps.cumsum()))
        return sums[end] - sums[start]

    deliveries = (
        np.maximum(0, taken[starts] - without[starts - 1])
        + summed(np.maximum(0, np.diff(taken)), starts, ends - 1)
        + np.maximum(0, without[ends] - taken[ends - 1])
        - summed(np.maximum(0, np.diff(without)), starts - 1, ends)
    )
    steps = int(ends[0] - starts[0])
    tariff = min(
        stock.tariffs.values(), key=lambda t: t.bill(demand.start, demand.start + steps), default=None
    )
    fees, rent = (
        (tariff.fees, tariff.bill(demand.start, demand.start + steps) - tariff.fees) if tariff else (0, 0)
    )
    cost = deliveries * float(fees) + summed(taken - without, starts, ends) * (rent / steps)
    if not stock.endless:
        over = (promised + demand.quantity > stock.capacity().array(first, last)).astype(np.int64)
        cost[summed(over, starts, ends) > 0] = np.inf
    return first + int(starts[cost.argmin()])


def _paid(account: Account, fleet: Fleet, first: int, last: int) -> Ints:
    """The units on each step that cost nothing more."""
    paid = account.own_leases.total.copy()
    for hire in fleet.hires():
        paid.add(hire.start, fleet.paid_until(hire), hire.open)
        for end, units in hire.leaving.items():
            paid.add(hire.start, end, units)
    return paid.array(first, last)
