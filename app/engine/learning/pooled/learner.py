"""The pooled learner's entry point: it takes note of demand, and proposes orders with their reason."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from app.engine import tuning
from app.engine.contracts.demand import Demand, Promise
from app.engine.learning.forecast import Booking, Floats, Forecast, Ints
from app.engine.learning.forecast.booking_history import IMPORTED, LIVE
from app.engine.learning.forecast.schedule_run import note_purchase, present_run
from app.engine.learning.pooled.planner import OrderEvidence, PurchasePlanner
from app.engine.learning.pooled.waiting import WaitingLimit
from app.engine.learning.reasons import caution
from app.engine.limits import MAX_DURATION_STEPS
from app.engine.planning.choice import Plan
from app.engine.planning.mix import booked_mix
from app.engine.planning.wording import count
from app.engine.state.account import Account, total_cost
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span

QUOTED_CYCLES = 4
"""A reason quotes the last four weeks, or the length of the lease if that is longer."""


class Need(NamedTuple):
    """How some units will be needed from the clock on."""

    chances: Floats
    """By unit and step."""
    persistence: list[float]
    """By unit, the correlation between a need on one step and on the next."""


class LoadLearner:
    """The `PoolLearner` that forecasts the total load. `hire` uses its forecast too, through `need`."""

    def __init__(self, account: Account, load: Load) -> None:
        self._account = account
        self._calendar = account.calendar
        self._load = load
        self._one_serves_all = account.catalogue.spec.one_lease_serves_all
        self._forecast = Forecast(account)
        self._waiting_limit = WaitingLimit(account.memory)

    def study(self, history: Sequence[Demand]) -> None:
        if history:
            arrivals = [min(demand.at, demand.start) for demand in history]
            add = self._calendar.add
            promises = (Promise(d, d.start, add(d.start, d.duration)) for d in history)
            bookings = filter(None, (self._to_learn(promise, IMPORTED) for promise in promises))
            self._forecast.study(bookings, [(min(arrivals), max(arrivals) + 1)])

    def observe(self, promise: Promise) -> None:
        if booking := self._to_learn(promise, LIVE):
            self._forecast.observe(booking)

    def forget(self, promise: Promise) -> None:
        if not self._is_flexible_permit(
            promise.demand
        ):  # Others may be sharing the step that it left on record.
            self._forecast.forget(self._booking(promise))

    def revise(self, old: Promise, new: Promise) -> None:
        if not self._is_flexible_permit(old.demand):
            self._forecast.revise(self._booking(old), self._booking(new))

    def prolong_open_ended(self, before: int) -> None:
        """The clock has moved on from `before`. Each open-ended booking counts as extended by as much."""
        now = self._account.clock.now
        ahead = self._load.foreseen_steps
        for start, end, units in self._load.open_ended.parts(
            max(before, now - tuning.MAX_HISTORY_STEPS), now
        ):
            self._forecast.prolong(Booking(start, start + ahead, end + ahead, units))

    def place(self, demand: Demand) -> int:
        if self._is_flexible_permit(demand):
            starts = demand.starts
            return starts[bisect_right(starts, self._waiting_limit.start(demand.start, demand.slack)) - 1]
        return self._load.best_start(demand)[0]

    @property
    def age(self) -> int:
        """The steps for which demand has been watched."""
        return self._forecast.predictor.age

    @property
    def bookings(self) -> int:
        """How many have been seen, up to `tuning.MAX_COUNTED_BOOKINGS`."""
        return self._forecast.booking_history.bookings

    @property
    def past_load(self) -> Ints:
        """The load of each step on record before the clock, oldest first."""
        predictor = self._forecast.predictor
        load: Ints = predictor.past.load[-1, : predictor.past.steps.searchsorted(predictor.now)]
        return load

    def need(self, units: Sequence[int | Ints], steps: int) -> Need:
        """The forecast for some units over so many steps from the clock.

        A unit is its place in the load, counted from 1: one number, or one for each step.
        """
        now = self._account.clock.now
        booked = self._load.foreseen(now).array(now, now + steps)
        key = min(steps - 1, tuning.PERSISTENCE_LEAD_STEPS)
        needs = [self._forecast.need(now, booked, np.full(steps, unit), key) for unit in units]
        return Need(np.array([chances for chances, _ in needs]), [persistence for _, persistence in needs])

    def plan(self, shortfalls: Sequence[Span], budget: int) -> Plan:
        forecast = self._forecast
        note_purchase(self._account, shortfalls[0].start)
        if not (forecast.predictor.informed or present_run(self._account)):
            orders = booked_mix(self._account, self._load, shortfalls, shortfalls[-1].end, MAX_DURATION_STEPS)
            return Plan(orders, "with no past demand to learn from, that is the cheapest mix of terms")
        planner = partial(
            PurchasePlanner, self._account, self._load, forecast, shortfalls, self._waiting_limit.holes
        )
        orders, evidence = planner().plan()
        if (wanted := total_cost(orders)) <= budget:
            return Plan(orders, self._explain(evidence))
        orders, evidence = planner().plan(budget)
        return Plan(orders, f"so this is what fits{self._caution(evidence)}", wanted)

    def _booking(self, promise: Promise) -> Booking:
        """History may have been written down after the event."""
        demand = promise.demand
        end = promise.end
        if end == FOREVER:
            end = max(promise.start, self._account.clock.now) + self._load.foreseen_steps
        return Booking(min(demand.at, demand.start), promise.start, end, demand.quantity)

    def _is_flexible_permit(self, demand: Demand) -> bool:
        """Whether this is a permit for a single step, with slack."""
        return (
            self._one_serves_all
            and demand.latest_start > demand.start
            and self._calendar.fixed_steps(demand.duration) == 1
        )

    def _to_learn(self, promise: Promise, part: int) -> Booking | None:
        """The booking that the forecast should learn from this promise, if any."""
        demand = promise.demand
        booking = self._booking(promise)
        if self._one_serves_all and promise.end - promise.start == 1:
            self._waiting_limit.observe(demand)
        if not self._is_flexible_permit(demand):
            return booking
        # We choose its start, so the time until then says nothing about the notice that customers give.
        self._forecast.booking_history.lead_times.note_notice(0, first=False)
        # Its real start follows the leases we hold, so a long lease would seem to be needed daily.
        # Record instead the steps that would be needed if we held none.
        if self._forecast.booking_history.has_load(demand.starts, part):
            return None
        start = self.place(demand)
        return booking._replace(start=start, end=start + 1)

    def _explain(self, evidence: OrderEvidence) -> str:
        """The reason for a plan.

        For example: you needed at least 3 units on 21 of the last 28 days, and the week lease should be in
        use on about 5 of the 7 days from 2026-03-05 (2 booked so far).
        """
        offer = evidence.order.offer
        step = self._calendar.step
        record = self._record(evidence)
        if offer == self._account.catalogue.best_offers[0]:
            return f"{record}, and a longer term is unlikely to pay off"
        order = evidence.order
        period = f"{count(evidence.steps, step)} from {self._calendar.label(order.start)}"
        # The forecast does not reach the end of a very long lease.
        is_whole = evidence.steps == order.end - order.start
        of_period = f"of the {period}" if is_whole else f"of its first {period}"
        if evidence.booked == evidence.steps:
            return f"your bookings use the {offer.term} lease on all {period if is_whole else of_period}"
        use = f"about {round(evidence.expected):,} {of_period} ({evidence.booked:,} booked so far)"
        others = ", as other leases end" if evidence.takes_over else ""
        return (
            f"{record}, and the {offer.term} lease should be in use on {use}{others}{self._caution(evidence)}"
        )

    def _record(self, evidence: OrderEvidence) -> str:
        """The clause that says how often the order's unit has been needed."""
        if present_run(self._account):
            return "bookings keep coming for one date after another"
        predictor = self._forecast.predictor
        quoted = max(evidence.steps, QUOTED_CYCLES * self._forecast.booking_history.rhythm.cycle)
        recent = predictor.past.load[-1, -quoted:]
        what = "a lease" if self._one_serves_all else f"at least {count(evidence.unit, 'unit')}"
        needed = f"{np.count_nonzero(recent >= evidence.unit):,}"
        steps = count(len(recent), self._calendar.step)
        unbroken = predictor.past.steps[-len(recent)] == predictor.frontier - len(recent)
        on_record = "" if unbroken else " on record"
        if predictor.frontier == predictor.now:
            return f"you needed {what} on {needed} of the last {steps}{on_record}"
        before = self._calendar.label(predictor.frontier)
        return f"your bookings need {what} on {needed} of the {steps}{on_record} before {before}"

    def _caution(self, evidence: OrderEvidence) -> str:
        offers = self._account.catalogue.best_offers
        return caution(evidence.order.offer, offers, evidence.booked, self.age, self._calendar.step)
