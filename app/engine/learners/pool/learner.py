"""The learner's face to the engine: it takes note of demand, and proposes orders with their reason."""

from collections.abc import Sequence

import numpy as np

from app.engine.account import Account, total_cost
from app.engine.choice import Plan
from app.engine.demand import Demand, Promise
from app.engine.learners.pool.forecast import Forecast, outdate_weights
from app.engine.learners.pool.ledger import Ledger
from app.engine.learners.pool.patience import Patience
from app.engine.learners.pool.planner import Evidence, Planner
from app.engine.load import Load
from app.engine.mix import cheapest_mix
from app.engine.policies.guard import Guard
from app.engine.timeline import Span
from app.engine.wording import count

QUOTED_CYCLES = 4
"""A reason quotes the last four weeks, or the length of the lease if that is longer."""


class LoadLearner:
    def __init__(self, account: Account, load: Load) -> None:
        self._account, self._calendar, self._load = account, account.calendar, load
        self._shared = account.catalogue.model == "permit"
        self._ledger, self._patience = Ledger(account), Patience(account.memory)
        self._guard = Guard(account)
        self._forecast: Forecast | None = None

    def study(self, history: Sequence[Demand]) -> None:
        if not history:
            return
        for demand in history:
            self._record(Promise(demand, demand.start, self._calendar.add(demand.start, demand.duration)))
        self._ledger.note_import(history[0].at, history[-1].at + 1)
        outdate_weights(self._account)
        self._forecast = None

    def observe(self, promise: Promise) -> None:
        self._ledger.tidy()
        self._record(promise)

    def forget(self, promise: Promise) -> None:
        demand, start = promise.demand, max(promise.start, self._account.clock.now)
        if not self._floats(demand):  # Others may be sharing the step that such a demand left on record.
            self._ledger.add(demand.at, start, promise.end, -demand.quantity)

    def place(self, demand: Demand) -> int:
        if self._floats(demand):
            return self._patience.start(demand.start, demand.slack)
        return self._load.best_start(demand)[0]

    def plan(self, shortfalls: Sequence[Span]) -> Plan:
        self._ledger.tidy()
        if self._forecast is None or self._forecast.now != self._account.clock.now:
            self._forecast = Forecast(self._account, self._ledger)
        if not len(self._forecast.past.steps):
            orders = cheapest_mix(self._calendar, self._account.catalogue.best_offers, shortfalls)
            return Plan(orders, "with no past demand to learn from, that is the cheapest mix of terms")
        plan = self._plan(self._forecast, shortfalls, None)
        wanted, headroom = total_cost(plan.orders), self._guard.state.headroom
        if wanted <= headroom:
            return plan
        # The guard takes a plan whole or not at all, so offer it the part that fits.
        lesser = self._plan(self._forecast, shortfalls, headroom)
        if total_cost(lesser.orders) > headroom:
            return plan
        return Plan(
            lesser.orders, self._guard.objection(wanted, headroom, f"so this is what fits; {lesser.why}")
        )

    def _plan(self, forecast: Forecast, shortfalls: Sequence[Span], budget: int | None) -> Plan:
        orders, evidence = Planner(self._account, self._load, forecast, shortfalls).plan(budget)
        return Plan(orders, self._explain(forecast, evidence))

    def _floats(self, demand: Demand) -> bool:
        """Whether this is a permit for a single step, with slack."""
        return (
            self._shared
            and demand.latest_start > demand.start
            and self._calendar.fixed_steps(demand.duration) == 1
        )

    def _record(self, promise: Promise) -> None:
        demand, start, end = promise.demand, promise.start, promise.end
        if self._shared and end - start == 1:
            self._patience.observe(demand.start, demand.slack)
        if self._floats(demand):
            # Its real start follows the leases we hold, so a long lease would seem to be needed daily.
            # Record instead the steps that would be needed if we held none.
            if self._ledger.has_load(demand.start, demand.latest_start + 1):
                return
            start = self.place(demand)
            end = start + 1
        self._ledger.add(demand.at, start, end, demand.quantity)

    def _explain(self, forecast: Forecast, evidence: Evidence) -> str:
        order, unit, steps, booked, expected = evidence
        step, past = self._calendar.step, forecast.past
        recent = past.load[-1, -max(steps, QUOTED_CYCLES * self._ledger.rhythm.cycle) :]
        on_record = "" if past.steps[-len(recent)] == forecast.now - len(recent) else " on record"
        subject = "a lease" if self._shared else f"unit {unit:,}"
        needed = np.count_nonzero(recent >= unit)
        why = f"{subject} was needed on {needed:,} of the last {count(len(recent), step)}{on_record}"
        if steps == 1:
            return f"{why}, and no longer term is expected to cost less"
        if booked == steps:
            return f"{why}, and is booked for {count(steps, step)} from {self._calendar.label(order.start)}"
        return (
            f"{why}; of the {count(steps, step)} from {self._calendar.label(order.start)} "
            f"it is booked on {booked:,} and expected on about {round(expected):,}"
        )
