"""A run: a schedule that is being posted piece by piece, in order, within one step of the clock.

No step has passed, so the record knows nothing of it. But the longer it grows, the further it is likely to
go on. A batch is planned at once and makes no run, since nothing of it is still to come.
"""

import numpy as np
from msgspec import Struct

from app.engine.account import NEVER, Account
from app.engine.learners.forecast.record import Floats

PURCHASES = 5
"""One time in sixty, this many unrelated bookings come in order of their starts."""

_KEY = "learner/run"


class _Run(Struct):
    at: int = NEVER
    purchases: int = 0
    first: int = 0
    last: int = 0


class Run:
    def __init__(self, account: Account) -> None:
        self._memory, self._clock = account.memory, account.clock

    def note(self, start: int) -> None:
        """Something has to be bought for this step."""
        run, now = self._memory.read(_KEY, _Run), self._clock.now
        if start > now and (run.at, run.last) != (now, start):
            run = self._memory.edit(_KEY, _Run)
            if run.at != now or (start - run.last) * (run.last - run.first) < 0:
                run.at, run.purchases, run.first = now, 0, start
            run.purchases, run.last = run.purchases + 1, start

    def period(self) -> tuple[int, int] | None:
        run = self._memory.read(_KEY, _Run)
        if run.at != self._clock.now or run.purchases < PURCHASES:
            return None
        return min(run.first, run.last), max(run.first, run.last) + 1

    def goes_on(self, start: int, steps: int) -> Floats:
        """The chance that it reaches each step from `start`. It is not expected to more than double."""
        run = self._memory.read(_KEY, _Run)
        growth = (np.arange(start, start + steps) - run.last) / (run.last - run.first)
        return np.where(growth > 0, np.maximum(0, 1 - growth), 0)
