"""How many more demands a lease will meet, wherever they fall, and how many of them it has room for."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np

from app.engine.contracts.demand import Demand
from app.engine.learning.assigned.options import Option
from app.engine.learning.assigned.sample import Seen
from app.engine.learning.base import holes
from app.engine.learning.forecast import MOST_AGES, Floats, Forecast
from app.engine.state.account import Account

_TYPICAL = 32
"""About this many of the sampled demands show how long demand lasts, waits and weighs."""


class Traffic:
    """Holds for one decision. The `waiting` demands of its round are still to be decided."""

    def __init__(
        self,
        account: Account,
        forecast: Forecast,
        sample: list[Seen],
        waiting: list[Seen],
        demand: Demand,
        start: int,
    ) -> None:
        now, age, some = account.clock.now, forecast.lookback.age, sample[:: max(1, len(sample) // _TYPICAL)]
        self._holdings, self._forecast, self._holes = account.holdings, forecast, holes(demand)
        self.start, self.end = start, account.calendar.add(start, demand.duration)
        self.terms = [account.calendar.mean_steps(term) for term in account.catalogue.terms.values()]
        self.season = forecast.record.rhythm.season
        self._steps = sum([seen.steps for seen in some]) / len(some)
        self._weight = sum([seen.steps * seen.weight for seen in some]) / len(some)
        slacks = sorted([seen.slack for seen in some])
        self._slacks = [slacks[len(some) * eighth // 8] for eighth in (1, 3, 5, 7)] if slacks[-1] else [0]
        self._waiting = sorted([seen.at + seen.lead for seen in waiting])
        self._up_to = forecast.expected(max(now, start - self._slacks[-1]), self.end + int(max(self.terms)))
        # A young record has not yet seen early bookings come to pass, so they count by their arrivals.
        self._early = [now + seen.lead for seen in some if 2 * seen.lead > age > 0 and seen.at < now]
        self._early_rate = len(sample) / len(some) / max(1, age)

    def during(self, begin: int, end: int) -> float:
        """Demands with no lease yet that could use one for [begin, end). With slack, some wait for it."""
        if begin >= end:
            return 0
        unbridged = sum([max(0, hole + 1 - (end - begin)) for hole in self._holes]) if self._holes else 0
        earlier = [self._up_to(begin - max(0, slack - unbridged)) for slack in self._slacks]
        demands = (self._up_to(end) - sum(earlier) / len(earlier)) / self._steps
        if self._early:
            last = min(end, self._forecast.end, begin + MOST_AGES * self._forecast.lookback.age)
            demands = max(demands, self._early_rate * sum(max(0, last - max(begin, s)) for s in self._early))
        return max(
            demands, bisect_left(self._waiting, end) - bisect_left(self._waiting, begin - self._slacks[0])
        )

    def usual(self) -> Floats:
        """By term, the demands that a lease has met when it was bought for a typical one."""
        slack = max(0, self._slacks[len(self._slacks) // 2] - sum(self._holes))
        return self._forecast.lookback.following(np.add(self.terms, slack)) / self._steps

    def overflow(self, resources: Iterable[int], share: float) -> float:
        """The chance that a demand finds these resources full, if this share of all demand is theirs."""
        holdings, steps = self._holdings, self._forecast.record.rhythm.cycle
        room = sum(max(holdings.capacity(r), holdings.of(r).at(self.end)) for r in resources)
        if not (holdings.weighted and room):
            return 0
        weight = share * self.during(self.start, self.start + steps) * self._weight / steps
        return 1 - float(_share_within(np.array(room, np.float64), np.array(weight)))

    def fitting(self, options: Sequence[Option], demands: Floats) -> Floats | int:
        """The share of its `demands` that each option adds room for, beside the resource's other leases."""
        holdings, rooms = self._holdings, []
        if not holdings.weighted:
            return 1
        for resource, orders, _, begin, end in options:
            held = sum((last - first) * room for first, last, room in holdings.of(resource).parts(begin, end))
            held -= holdings.weight * (self.end - begin)
            rooms.append((held, held + holdings.capacity(resource) * orders[-1].quantity * (end - begin)))
        without, with_it = _share_within(np.array(rooms, np.float64).T.clip(1e-9), demands * self._weight)
        shares: Floats = with_it - without
        return shares


def _share_within(room: Floats, weight: Floats) -> Floats:
    """Demand varies from step to step, so some of it overflows even where its mean would fit."""
    return room / np.hypot(room, weight)
