"""How many more demands a lease will meet, wherever they fall."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from app.engine.account import Account
from app.engine.learners.assigned.options import Option
from app.engine.learners.assigned.sample import Seen
from app.engine.learners.forecast import MOST_AGES, Floats, Forecast

_TYPICAL = 32
"""About this many of the sampled demands show how long demand lasts, waits and weighs."""


class Traffic:
    """Holds for one decision on a `period`. The `waiting` demands of its round are still to be decided."""

    def __init__(
        self, account: Account, forecast: Forecast, sample: list[Seen], waiting: list[Seen], period: range
    ) -> None:
        now, age, some = account.clock.now, forecast.lookback.age, sample[:: max(1, len(sample) // _TYPICAL)]
        self._holdings, self._forecast, self._period = account.holdings, forecast, period
        self.terms = np.array([account.calendar.mean_steps(t) for t in account.catalogue.terms.values()])
        self._steps = sum(seen.steps for seen in some) / len(some)
        self._weight = sum(seen.steps * seen.weight for seen in some) / len(some)
        slacks = sorted(seen.slack for seen in some)
        self._slacks = [slacks[len(some) * eighth // 8] for eighth in (1, 3, 5, 7)] if slacks[-1] else [0]
        self._waiting = sorted(seen.at + seen.lead for seen in waiting)
        first = max(now, period.start - self._slacks[-1])
        self._up_to = forecast.expected(first, period.stop + int(self.terms.max()))
        # A young record has not yet seen early bookings come to pass, so they count by their arrivals.
        self._early = [now + seen.lead for seen in some if seen.at < now and 2 * seen.lead > age > 0]
        self._early_rate = len(sample) / len(some) / max(1, age)

    def during(self, begin: int, end: int) -> float:
        """Demands with no lease yet that could use one for [begin, end). With slack, some wait for it."""
        if begin >= end:
            return 0
        earlier = sum(self._up_to(begin - slack) for slack in self._slacks) / len(self._slacks)
        waiting = bisect_left(self._waiting, end) - bisect_left(self._waiting, begin - self._slacks[0])
        last = min(end, self._forecast.end, begin + MOST_AGES * self._forecast.lookback.age)
        early = self._early_rate * sum(max(0, last - max(begin, first)) for first in self._early)
        return max((self._up_to(end) - earlier) / self._steps, waiting, early)

    def usual(self) -> Floats:
        """By term, the demands that a lease has met when it was bought for a typical one."""
        slack = self._slacks[len(self._slacks) // 2]
        return self._forecast.lookback.following(self.terms + slack) / self._steps

    def fitting(self, options: Sequence[Option], demands: Floats) -> Floats | int:
        """The share of its `demands` that each option adds room for, beside the resource's other leases."""
        holdings, rooms = self._holdings, []
        if not holdings.weighted:
            return 1
        for resource, orders, _, begin, end in options:
            held = sum((last - first) * room for first, last, room in holdings.of(resource).parts(begin, end))
            held -= holdings.weight * (self._period.stop - begin)
            rooms.append((held, held + holdings.capacity(resource) * orders[-1].quantity * (end - begin)))
        # Demand varies from step to step, so some overflows even where its mean would fit.
        room = np.array(rooms, np.float64).T.clip(1e-9)
        without, with_it = room / np.hypot(room, demands * self._weight)
        shares: Floats = with_it - without
        return shares
