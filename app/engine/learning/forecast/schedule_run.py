"""A run: a schedule that is being posted piece by piece, in order, within one step of the clock.

No step has passed, so the record knows nothing of it. But the longer it grows, the further it is likely to
go on. A batch is planned at once and makes no run, since nothing of it is still to come.
"""

import numpy as np
from msgspec import Struct

from app.engine.learning.forecast.booking_history import Floats
from app.engine.state.account import NEVER, Account

PURCHASES = 5
"""Unrelated bookings seldom need this many purchases in a row, each for a later date than the last."""

_BACK = 7
_KEY = "learner/run"


class Run(Struct):
    at: int = NEVER
    purchases: int = 0
    first: int = 0
    last: int = 0

    def goes_on(self, start: int, steps: int) -> Floats:
        """The chance that it reaches each step from `start`. It is not expected to more than double."""
        return (1 - (np.arange(start, start + steps) - self.last) / (self.last - self.first)).clip(0, 1)


def note_purchase(account: Account, start: int) -> None:
    """Something has to be bought for this step. Bookings that overlap may step back a little."""
    run, now = account.memory.read(_KEY, Run), account.clock.now
    if start > now and (run.at != now or not run.last - _BACK <= start <= run.last):
        run = account.memory.edit(_KEY, Run)
        if run.at != now or start < run.last:
            run.at, run.purchases, run.first = now, 0, start
        run.purchases, run.last = run.purchases + 1, start


def present_run(account: Account) -> Run | None:
    run = account.memory.read(_KEY, Run)
    return run if run.at == account.clock.now and run.purchases >= PURCHASES else None
