"""Picks the start of a demand that has a choice of starts."""

from functools import cached_property

import numpy as np

from app.engine.contracts.demand import Demand
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.rates import Floats, Ints
from app.engine.models.hire.stock import Stock
from app.engine.state.account import Account
from app.engine.state.load import Load
from app.engine.time.timeline import Timeline


class Scheduler:
    """Prices each allowed start against the fleet. Make a new one after anything is hired or released."""

    def __init__(self, account: Account, load: Load, fleet: Fleet, stock: Stock) -> None:
        self._account = account
        self._load = load
        self._fleet = fleet
        self._stock = stock

    def start(self, demand: Demand) -> int:
        """The earliest start within stock that minimises new deliveries × fees + unpaid unit-steps × rate.

        So a job goes onto units that are paid for, or next to another booking whose units it can take over.
        """
        if not demand.slack:
            return demand.start
        account = self._account
        first = demand.start - 1
        starts = np.array(demand.starts) - first
        length = (
            account.calendar.steps(self._load.foreseen_steps) if demand.is_open_ended else demand.duration
        )
        ends = np.array([account.calendar.add(start, length) for start in demand.starts]) - first
        last = first + int(ends.max()) + 1
        promised = self._load.promised.array(first, last)
        paid = self._paid.array(first, last)
        without = np.maximum(promised, paid)
        taken = np.maximum(promised + demand.quantity, paid)
        if first < account.clock.now:
            without[0] = account.holdings.total.at(account.clock.now)
        deliveries = added_arrivals(without, taken, starts, ends)
        fees, rate = self._prices(demand.start, first + int(ends[0]))
        trips = self._trips(demand, starts, ends, deliveries, fees)
        cost = trips + _summed(taken - without, starts, ends) * rate
        if not self._stock.endless:
            over = promised + demand.quantity > self._stock.obtainable().array(first, last)
            cost[_summed(over.astype(np.int64), starts, ends) > 0] = np.inf
        return first + int(starts[cost.argmin()])

    def _trips(self, demand: Demand, starts: Ints, ends: Ints, deliveries: Ints, fees: float) -> Floats:
        """What it costs to bring the units, for each start. Steps count from the one before the first."""
        return deliveries * np.float64(fees)

    def _prices(self, start: int, end: int) -> tuple[float, float]:
        """The fees and the rent for a step, at the supplier that is cheapest for this period."""
        bills = ((tariff.bill(start, end), tariff.fees) for tariff in self._stock.tariffs.values())
        bill, fees = min(bills, default=(0, 0))
        return float(fees), (bill - fees) / (end - start)

    @cached_property
    def _paid(self) -> Timeline:
        """The units on each step that cost nothing more."""
        paid = self._account.own_leases.total.copy()
        for hire in self._fleet.hires():
            paid.add(hire.start, self._fleet.paid_until(hire), hire.open)
            for end, units in hire.leaving.items():
                paid.add(hire.start, end, units)
        return paid


def added_arrivals(without: Ints, taken: Ints, starts: Ints, ends: Ints) -> Ints:
    """How many more units have to come, if `taken` are needed in place of `without` during each period."""
    arrivals: Ints = (
        np.maximum(0, taken[starts] - without[starts - 1])
        + _summed(np.maximum(0, np.diff(taken)), starts, ends - 1)
        + np.maximum(0, without[ends] - taken[ends - 1])
        - _summed(np.maximum(0, np.diff(without)), starts - 1, ends)
    )
    return arrivals


def _summed(steps: Ints, starts: Ints, ends: Ints) -> Ints:
    sums = np.concatenate(([0], steps.cumsum()))
    return sums[ends] - sums[starts]
