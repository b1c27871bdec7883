"""Tells a resource whose demand comes all year from one whose demand has a season of its own.

The sample shows where demand falls now, but may cover only a few weeks. A site that has all of the work in
summer and none in winter looks there as if it were worth a year's lease. So each resource's share of the
demand is counted for a whole season, and a long lease is credited only as far as that share was even: by half
at that site.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from app.engine import tuning
from app.engine.contracts.demand import Demand
from app.engine.learning.assigned.options import Option
from app.engine.learning.forecast import Floats
from app.engine.planning.choice import Reach
from app.engine.state.account import Account

_KEY = "learner/shares/"
_ALL = -1
_Counts = dict[int, int]
"""The demands of one period, by resource and under _ALL."""


def nearest(reach: Reach) -> list[int]:
    """The resources with the lowest connection cost. In `cover`, that is all that can serve."""
    lowest = min(reach.values(), default=0)
    return [resource for resource, cost in reach.items() if cost == lowest]


class SeasonShares:
    """Counts demands by resource and period, where there is a choice between short and long terms."""

    def __init__(self, account: Account) -> None:
        self._memory = account.memory
        self._catalogue = account.catalogue
        self._season = tuning.RHYTHMS[account.calendar.step].season
        lengths = map(account.calendar.mean_steps, account.catalogue.terms.values())
        self._is_needed = len({self._is_long(steps) for steps in lengths}) == 2

    def add(self, demands: Iterable[Demand], *, live: bool) -> None:
        """Count demands in the period of their arrival, and forget what is over a season older."""
        for demand in demands if self._is_needed else ():
            period = demand.at // (self._season // tuning.SEASON_PERIODS)
            counts = self._memory.edit(f"{_KEY}{period}", _Counts)
            if not counts:
                self._forget_old_periods(period if live else None)
            for resource in (_ALL, *nearest(self._catalogue.reach(demand))):
                counts[resource] = counts.get(resource, 0) + 1

    def lasting(self, options: Sequence[Option], present_share: Callable[[int], float]) -> Floats | int:
        """The part of its resource's present share of demand on which each option may count."""
        if not self._is_needed:
            return 1
        periods = [self._memory.read(key, _Counts) for key in self._memory.keys(_KEY)]
        parts = np.ones(len(options))
        for index, (resource, orders, *_) in enumerate(options):
            if periods and self._is_long(orders[-1].offer.steps):
                counts = [(period.get(resource, 0), period[_ALL]) for period in periods]
                parts[index] = _lasting_part(counts, present_share(resource))
        return parts

    def _is_long(self, steps: float) -> bool:
        return 2 * steps > self._season

    def _forget_old_periods(self, present: int | None) -> None:
        """Imported history from after the `present` period counts as the oldest."""
        periods = [int(key.removeprefix(_KEY)) for key in self._memory.keys(_KEY)]
        periods.sort(key=lambda period: (present is None or period <= present, period), reverse=True)
        for period in periods[tuning.SEASON_PERIODS + 1 :]:
            self._memory.drop(f"{_KEY}{period}")


def _lasting_part(counts: Sequence[tuple[int, int]], present_share: float) -> float:
    """A resource's share of the whole season, over its present share or that of its busy periods if larger.

    `counts` holds, for each period, the c of N demands that were the resource's. The share in its busy
    periods is the mean over its demands of (c − 1) / (N − 1): leaving the demand itself out keeps chance from
    passing for a season. While only part of a season is on record, the unevenness so far is taken to recur in
    the rest.
    """
    own = sum(own for own, _ in counts)
    total = sum(total for _, total in counts)
    busy_share = sum(c * (c - 1) / max(1, n - 1) for c, n in counts) / max(1, own)
    part = min(1, (own + 1) / (total * max(present_share, busy_share) + 1))
    return float(part ** max(1, tuning.SEASON_PERIODS / len(counts)))
