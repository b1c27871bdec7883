"""How many more demands a lease will meet, wherever they fall."""

from collections import Counter
from collections.abc import Sequence

from app.engine.learners.assigned.pace import Pace
from app.engine.learners.assigned.sample import Seen

_TRUST = 2
"""No lease is expected to meet more than this many demands for each one seen so far. That gives `forever`
a horizon, and keeps long terms waiting for evidence."""
_TIMINGS = 32
"""About this many of the sampled demands show how early demand is booked and how long it can wait."""
_STEP_GONE = 0.5
"""On average a demand arrives halfway through its step."""


class Forecast:
    """Holds for one decision. `waiting` counts the demands of its round that are still to be decided."""

    def __init__(self, pace: Pace, now: int, sample: Sequence[Seen], waiting: int) -> None:
        self._pace, self._now, self._waiting = pace, now, waiting
        some = sample[:: max(1, len(sample) // _TIMINGS)]
        # A demand of several steps is counted for the lease on which its middle falls.
        timings = Counter((seen.lead + (seen.steps - 1) // 2, seen.slack) for seen in some)
        self._timings = [(lead, slack, count / len(some)) for (lead, slack), count in timings.items()]
        self._known: dict[tuple[int, int], float] = {}

    def demands(self, begin: int, end: int) -> float:
        """Demands not yet booked that could use a lease for [begin, end). Booked ones have their leases."""
        if (begin, end) not in self._known:
            arrival_steps = sum(
                share * max(0, end - lead - max(begin - lead - slack, self._now + _STEP_GONE))
                for lead, slack, share in self._timings
            )
            expected = min(self._pace.rate(begin, end) * arrival_steps, _TRUST * (self._pace.demands - 1))
            self._known[begin, end] = max(expected, self._waiting)
        return self._known[begin, end]
