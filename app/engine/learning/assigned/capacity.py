"""How much of the demand to come a new lease adds room for, where resources have capacities.

The jobs on a coming step are taken to be as many as on a recent busy step, less those that are placed
already. Each falls to a given resource with the chance p, so its weight X there is binomial. A lease of
capacity c, beside the room r that is left on that step, takes

    E[max(0, X − r)] − E[max(0, X − r − c)]

of it. So three jobs a day, every day, keep a third crew as busy as the first, while three a day at random do
not.
"""

from collections.abc import Callable, Sequence
from math import gcd

import numpy as np

from app.engine import tuning
from app.engine.learning.assigned.options import Option
from app.engine.learning.assigned.sample import SampledDemand
from app.engine.learning.forecast import Floats, Ints
from app.engine.state.holdings import Holdings
from app.engine.time.timeline import Span

_LOGISTIC_SCALE = 0.58
"""Standard deviations. With this scale, the logistic distribution has the normal one's mean excess."""

_TRACE = 1e-3
"""Jobs. Every step expects at least this much, so that a share of it is always defined."""


class Capacity:
    """The room and the demand on a few steps of each option. Arrays are by option and step."""

    def __init__(
        self,
        holdings: Holdings,
        options: Sequence[Option],
        job: Span,
        typical: Sequence[SampledDemand],
        jobs_to_place: Callable[[Ints], tuple[Floats, Ints]],
    ) -> None:
        """`job` is the demand at hand, with its weight. The `typical` demands show what later ones weigh.

        `jobs_to_place` gives some numbers of jobs that may come for each step, and how common each case is.
        """
        self._holdings = holdings
        begins, ends = np.array([(option.begin, option.end) for option in options]).T
        lengths = np.minimum(ends - begins, tuning.MAX_FORECAST_STEPS)
        middles = (np.arange(tuning.CAPACITY_STEPS) + 0.5) / tuning.CAPACITY_STEPS
        self._steps = begins[:, None] + np.outer(lengths, middles).astype(np.int64)
        self._period = job.start, int(self._steps.max()) + 1

        rooms = {resource: self.room_of(resource) for resource in {option.resource for option in options}}
        self._room = np.array([rooms[option.resource][index] for index, option in enumerate(options)])
        self._room -= job.value * (self._steps < job.end)
        self._added = np.zeros(self._steps.shape)
        for added, steps, option in zip(self._added, self._steps, options, strict=True):
            for order in option.orders:
                added[(order.start <= steps) & (steps < order.end)] += order.quantity
            added *= holdings.capacity(option.resource)

        durations = [seen.steps for seen in typical]
        weights = np.array([seen.weight for seen in typical], np.float64)
        self._weight = float(np.average(weights, weights=durations))
        self._squared_weight = float(np.average(weights**2, weights=durations))
        self._grain = gcd(*[seen.weight for seen in typical])
        """Room that is less than this is of no use."""
        jobs, self._frequencies = jobs_to_place(self._steps)
        self._jobs = jobs + _TRACE

    def room_of(self, resource: int, *, renewed: bool = False) -> Floats:
        """The room that a resource's leases have left. If it is `renewed`, a new lease follows a full one."""
        room = self._holdings.of(resource).array(*self._period)[self._steps - self._period[0]]
        return np.where(room > 0, room, renewed * self._holdings.capacity(resource)).astype(np.float64)

    def fitting(self, shares: Floats, elsewhere: Floats | int = 0) -> Floats:
        """The part of its demand that each option adds room for, if it gets these `shares` of all demand.

        The demand first fills the resource's other leases, and the room `elsewhere`.
        """
        shares = shares.clip(_TRACE, 1)[:, None, None]
        mean = self._jobs * shares * self._weight
        variance = self._jobs * shares * (self._squared_weight - shares * self._weight**2)
        scale = _LOGISTIC_SCALE * np.sqrt(variance.clip(1e-12))

        def excess(room: Floats) -> Floats:
            """The mean weight that passes the room, by the logistic approximation, summed over the steps."""
            usable = room.clip(0) // self._grain * self._grain
            excesses = scale * np.logaddexp(0, (mean - usable[:, :, None]) / scale)
            total: Floats = excesses.sum(axis=1) @ self._frequencies
            return total

        room = self._room + elsewhere
        return (excess(room) - excess(room + self._added)) / excess(np.zeros_like(room))
