"""Notices a *run*: a schedule that is posted booking by booking, in order, while the clock stands still.

No step has passed, so the booking history says nothing of it. But the longer a run grows, the further it is
likely to go on. A batch is planned at once and makes no run, since nothing of it is still to come.
"""

import numpy as np
from msgspec import Struct

from app.engine import tuning
from app.engine.learning.forecast.booking_history import Floats
from app.engine.state.account import NEVER, Account

_KEY = "learner/run"


class Run(Struct):
    """The purchases at the clock `at` whose starts have risen from `first` to `last`."""

    at: int = NEVER
    purchases: int = 0
    first: int = 0
    last: int = 0

    def goes_on(self, start: int, steps: int) -> Floats:
        """The chance that it reaches each step from `start`.

        That falls in a straight line, from 1 at its last step to 0 where its length would have doubled.
        """
        return (1 - (np.arange(start, start + steps) - self.last) / (self.last - self.first)).clip(0, 1)


def note_purchase(account: Account, start: int) -> None:
    """Something has to be bought for this step. That continues the run, or begins a new one."""
    run = account.memory.read(_KEY, Run)
    now = account.clock.now
    if start > now and (run.at != now or not run.last - tuning.RUN_SETBACK_STEPS <= start <= run.last):
        run = account.memory.edit(_KEY, Run)
        if run.at != now or start < run.last:
            run.at = now
            run.purchases = 0
            run.first = start
        run.purchases += 1
        run.last = start


def present_run(account: Account) -> Run | None:
    """The run at this clock, if it is long enough to count."""
    run = account.memory.read(_KEY, Run)
    return run if run.at == account.clock.now and run.purchases >= tuning.RUN_PURCHASES else None
