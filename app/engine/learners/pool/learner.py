"""The learner's face to the engine: it takes note of demand, and proposes orders with their reason."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.engine.account import Account, Order, total_cost
from app.engine.choice import Plan
from app.engine.demand import Demand, Promise
from app.engine.learners.pool.forecast import Forecast, outdate_weights
from app.engine.learners.pool.patience import Patience
from app.engine.learners.pool.planner import Evidence, Planner
from app.engine.learners.pool.record import LoadRecord
from app.engine.learners.pool.views import Floats
from app.engine.limits import MAX_DURATION_STEPS
from app.engine.load import Load
from app.engine.mix import cheapest_mix
from app.engine.timeline import Span
from app.engine.wording import count

QUOTED_CYCLES = 4
"""A reason quotes the last four weeks, or the length of the lease if that is longer."""


class Need(NamedTuple):
    """How one unit will be needed from the clock on."""

    chances: Floats
    persistence: float
    """The correlation between a need on one step and on the next."""


class LoadLearner:
    def __init__(self, account: Account, load: Load) -> None:
        self._account, self._calendar, self._load = account, account.calendar, load
        self._shared = account.catalogue.model == "permit"
        self._record, self._patience = LoadRecord(account), Patience(account.memory)
        self._forecast: Forecast | None = None

    def study(self, history: Sequence[Demand]) -> None:
        if not history:
            return
        for demand in history:
            self._note(Promise(demand, demand.start, self._calendar.add(demand.start, demand.duration)))
        arrivals = [_booked_at(demand) for demand in history]
        self._record.note_import(min(arrivals), max(arrivals) + 1)
        outdate_weights(self._account)
        self._forecast = None

    def observe(self, promise: Promise) -> None:
        self._record.tidy()
        self._note(promise)

    def forget(self, promise: Promise) -> None:
        demand, start = promise.demand, max(promise.start, self._account.clock.now)
        if not self._floats(demand):  # Others may be sharing the step that such a demand left on record.
            self._record.add(_booked_at(demand), start, promise.end, -demand.quantity)

    def revise(self, old: Promise, new: Promise) -> None:
        self.forget(old)
        self.observe(new)

    def place(self, demand: Demand) -> int:
        if self._floats(demand):
            return self._patience.start(demand.start, demand.slack)
        return self._load.best_start(demand)[0]

    @property
    def age(self) -> int:
        return self._record.age()

    def need(self, unit: int, steps: int) -> Need:
        forecast = self._current()
        levels = unit - self._load.promised.array(forecast.now, forecast.now + steps)
        if not len(forecast.past.bands):
            return Need((levels <= 0).astype(np.float64), 0.5)
        horizon = forecast.horizon(forecast.now, forecast.now + steps)
        persistence = forecast.persistence(-1, unit)
        return Need(forecast.chances(horizon, levels, persistence), persistence)

    def _current(self) -> Forecast:
        self._record.tidy()
        if self._forecast is None or self._forecast.now != self._account.clock.now:
            self._forecast = Forecast(self._account, self._record)
        return self._forecast

    def plan(self, shortfalls: Sequence[Span], budget: int) -> Plan:
        forecast = self._current()
        if not len(forecast.past.bands):
            return Plan(
                self._mix(shortfalls), "with no past demand to learn from, that is the cheapest mix of terms"
            )
        orders, evidence = Planner(self._account, self._load, forecast, shortfalls).plan()
        if (wanted := total_cost(orders)) > budget:
            fewer, _ = Planner(self._account, self._load, forecast, shortfalls).plan(budget)
            return Plan(
                fewer, f"so this is what fits, though {self._track_record(forecast, evidence)}", wanted
            )
        return Plan(orders, f"{self._track_record(forecast, evidence)}, and {self._outlook(evidence)}")

    def _mix(self, shortfalls: Sequence[Span]) -> list[Order]:
        """What is due of the cheapest mix for all that is booked."""
        catalogue, due_end = self._account.catalogue, shortfalls[-1].end
        later = (
            []
            if catalogue.buy_ahead is None
            else self._load.shortfalls(due_end, due_end + MAX_DURATION_STEPS)
        )
        orders = cheapest_mix(self._calendar, catalogue.best_offers, [*shortfalls, *later])
        return [order for order in orders if order.start < due_end]

    def _floats(self, demand: Demand) -> bool:
        """Whether this is a permit for a single step, with slack."""
        return (
            self._shared
            and demand.latest_start > demand.start
            and self._calendar.fixed_steps(demand.duration) == 1
        )

    def _note(self, promise: Promise) -> None:
        demand, start, end = promise.demand, promise.start, promise.end
        if self._shared and end - start == 1:
            self._patience.observe(demand.start, demand.slack)
        if self._floats(demand):
            # Its real start follows the leases we hold, so a long lease would seem to be needed daily.
            # Record instead the steps that would be needed if we held none.
            if self._record.has_load(demand.start, demand.latest_start + 1):
                return
            start = self.place(demand)
            end = start + 1
        self._record.add(_booked_at(demand), start, end, demand.quantity)

    def _track_record(self, forecast: Forecast, evidence: Evidence) -> str:
        """For example: unit 3 was needed on 21 of the last 28 days."""
        past = forecast.past
        recent = past.load[-1, -max(evidence.steps, QUOTED_CYCLES * self._record.rhythm.cycle) :]
        subject = "a lease" if self._shared else f"unit {evidence.unit:,}"
        needed, period = np.count_nonzero(recent >= evidence.unit), count(len(recent), self._calendar.step)
        unbroken = past.steps[-len(recent)] == forecast.now - len(recent)
        return f"{subject} was needed on {needed:,} of the last {period}{'' if unbroken else ' on record'}"

    def _outlook(self, evidence: Evidence) -> str:
        """For example: is expected on about 20 of the 28 days from 2026-03-05 (6 booked so far)."""
        if evidence.order.offer == self._account.catalogue.best_offers[0]:
            return "no longer term is expected to cost less"
        period = (
            f"{count(evidence.steps, self._calendar.step)} from {self._calendar.label(evidence.order.start)}"
        )
        if evidence.booked == evidence.steps:
            return f"is booked for all {period}"
        use = f"about {round(evidence.expected):,} of the {period} ({evidence.booked:,} booked so far)"
        return f"is expected on {use}{', as other leases end' if evidence.takes_over else ''}"


def _booked_at(demand: Demand) -> int:
    """History may have been written down after the event."""
    return min(demand.at, demand.start)
