"""How many more demands a lease will meet, wherever they fall, and how many of them it has room for.

By Little's law, the demands in a period are the load that the forecast expects in it, over their mean
duration.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np

from app.engine import tuning
from app.engine.contracts.demand import Demand
from app.engine.learning.assigned.options import Option
from app.engine.learning.assigned.sample import SampledDemand
from app.engine.learning.base import holes
from app.engine.learning.forecast import Floats, Forecast
from app.engine.state.account import Account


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
        return max(
            demands, bisect_left(self._waiting, end) - bisect_left(self._waiting, begin - self._slacks[0])
        )

    def usual(self) -> Floats:
        """By term, the further demands that a lease would have met, had it been bought for a past demand."""
        slack = max(0, self._slacks[len(self._slacks) // 2] - sum(self._holes))
        return self._forecast.predictor.following(np.add(self.terms, slack)) / self._steps

    def overflow(self, resources: Iterable[int], share: float) -> float:
        """The chance that a demand finds these resources full, if this share of all demand is theirs."""
        holdings = self._holdings
        steps = self._forecast.booking_history.rhythm.cycle
        room = sum(max(holdings.capacity(r), holdings.of(r).at(self.end)) for r in resources)
        if not (holdings.weighted and room):
            return 0
        weight = share * self.during(self.start, self.start + steps) * self._weight / steps
        return 1 - float(_share_within(np.array(room, np.float64), np.array(weight)))

    def fitting(self, options: Sequence[Option], demands: Floats) -> Floats | int:
        """The share of its `demands` that each option adds room for, beside the resource's other leases."""
        holdings = self._holdings
        rooms = []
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
    """The share of a mean weight that fits into typical room: room / √(room² + weight²).

    This is a smooth form of min(1, room / weight). Demand varies from step to step, so typical of it
    overflows even where its mean would fit.
    """
    return room / np.hypot(room, weight)
