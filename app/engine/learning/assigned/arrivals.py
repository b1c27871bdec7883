"""How many more demands a lease will meet, wherever they fall, and how many of them it has room for.

By Little's law, the demands in a period are the load that the forecast expects in it, over their mean
duration.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from app.engine import tuning
from app.engine.contracts.demand import Demand
from app.engine.learning.assigned.capacity import Capacity
from app.engine.learning.assigned.options import Option
from app.engine.learning.assigned.sample import SampledDemand
from app.engine.learning.base import holes
from app.engine.learning.forecast import Floats, Forecast, Ints
from app.engine.state.account import Account
from app.engine.time.timeline import Span, Timeline


class Arrivals:
    """The demand to expect, for one decision. The `waiting` demands of its round are not yet decided."""

    def __init__(
        self,
        account: Account,
        forecast: Forecast,
        sample: list[SampledDemand],
        waiting: list[SampledDemand],
        demand: Demand,
        start: int,
    ) -> None:
        now = account.clock.now
        age = forecast.predictor.age
        typical = sample[:: max(1, len(sample) // tuning.TYPICAL_DEMANDS)]
        self._holdings = account.holdings
        self._forecast = forecast
        self._holes = holes(demand)
        self._typical = typical
        self._round = waiting
        self.start, self.end = start, account.calendar.add(start, demand.duration)
        self.terms = [account.calendar.mean_steps(term) for term in account.catalogue.terms.values()]
        self.season = forecast.booking_history.rhythm.season
        self._steps = sum([seen.steps for seen in typical]) / len(typical)
        self._weight = sum([seen.steps * seen.weight for seen in typical]) / len(typical)
        slacks = sorted([seen.slack for seen in typical])
        # The middle of each quarter of the slacks stands for that quarter.
        self._slacks = [slacks[len(typical) * eighth // 8] for eighth in (1, 3, 5, 7)] if slacks[-1] else [0]
        self._waiting = sorted([seen.at + seen.lead for seen in waiting])
        self._up_to = forecast.expected(max(now, start - self._slacks[-1]), self.end + int(max(self.terms)))
        # A short history has not yet seen bookings with a long lead time begin, so count them as they arrive.
        self._early = [now + seen.lead for seen in typical if 2 * seen.lead > age > 0 and seen.at < now]
        self._early_rate = len(sample) / len(typical) / max(1, age)

    def during(self, begin: int, end: int) -> float:
        """The further demands that could use a lease for [begin, end), if those with slack wait for it."""
        if begin >= end:
            return 0
        unbridged = sum([max(0, hole + 1 - (end - begin)) for hole in self._holes]) if self._holes else 0
        earlier = [self._up_to(begin - max(0, slack - unbridged)) for slack in self._slacks]
        demands = (self._up_to(end) - sum(earlier) / len(earlier)) / self._steps
        if self._early:
            last = min(end, self._forecast.end, begin + tuning.MAX_AGES_AHEAD * self._forecast.predictor.age)
            demands = max(demands, self._early_rate * sum(max(0, last - max(begin, s)) for s in self._early))
        return demands + bisect_left(self._waiting, end) - bisect_left(self._waiting, begin - self._slacks[0])

    def usual(self) -> Floats:
        """By term, the further demands that a lease would have met, had it been bought for a past demand."""
        slack = max(0, self._slacks[len(self._slacks) // 2] - sum(self._holes))
        following = self._forecast.predictor.following(np.add(self.terms, slack))
        further: Floats = (following - self._own_rest).clip(0) / self._steps
        return further

    def served(self, shares: Floats, resources: list[int]) -> Floats:
        """By resource and term, how many typical demands one lease usually serves, the first included.

        It is the steps that count: a day's lease serves a third of a job of three days.
        """
        terms = np.array(self.terms)
        first = np.minimum.outer(terms, self._lengths).sum(axis=1) / self._lengths.sum()
        with_later = (1 + self._own_rest) / self._steps + np.outer(shares, self.usual())
        served: Floats = np.maximum(first, with_later)
        if self._holdings.weighted:
            room = np.outer([self._holdings.capacity(resource) for resource in resources], terms)
            served = np.minimum(served, room / self._weight)
        return served

    def capacity(self, options: Sequence[Option], demands: Floats) -> Capacity:
        """The room that these options add, given all the `demands` that are expected during each."""
        job = Span(self.start, self.end, self._holdings.weight)
        mean_jobs = demands * self._steps / [option.end - option.begin for option in options]
        return Capacity(self._holdings, options, job, self._typical, partial(self._jobs_to_place, mean_jobs))

    def _jobs_to_place(self, mean_jobs: Floats, steps: Ints) -> tuple[Floats, Ints]:
        """By option and step, the jobs still to be placed if it gets each recent load; and their frequencies.

        Until a step with load has passed, each option has only its `mean_jobs` to go by.
        """
        past = self._forecast.predictor.past.load[-1]
        loads, frequencies = np.unique(past[past > 0][-tuning.CAPACITY_SAMPLE :], return_counts=True)
        if not len(loads):
            return mean_jobs[:, None, None], np.ones(1, np.int64)
        end = int(steps.max()) + 1
        booked = self._forecast.booking_history.loads(self.start, end)
        waiting = Timeline()
        for seen in self._round:
            waiting.add(seen.at + seen.lead, seen.at + seen.lead + seen.steps, 1)
        jobs = (loads - booked[:, None]).clip(0) + waiting.array(self.start, end)[:, None]
        return jobs[steps - self.start].astype(np.float64), frequencies

    @cached_property
    def _lengths(self) -> Ints:
        return np.array([seen.steps for seen in self._typical])

    @cached_property
    def _own_rest(self) -> Floats:
        """By term, how many more steps of a demand a lease covers if it starts on any one of them."""
        lengths = self._lengths
        most = np.minimum.outer(np.array(self.terms), lengths) - 1
        rest: Floats = (most * (lengths - (most + 1) / 2)).sum(axis=1) / lengths.sum()
        return rest
