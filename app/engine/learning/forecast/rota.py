"""Finds a *rota*: load that repeats at some other period than the week, such as every tenth day.

A period is judged by the error of the seasonal naive forecast, which expects each step to have the load of
one period earlier. On hour steps the day stands in for the week.

>>> period_of(np.array([1, 1, 1, 0, 0, 0, 0, 0, 0, 0] * 6), cycle=7)
10
>>> period_of(np.array([1, 1, 1, 1, 1, 0, 0] * 6), cycle=7)
7
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.engine import tuning
from app.engine.learning.forecast.booking_history import Ints


def period_of(loads: Ints, cycle: int) -> int:
    """The shortest period that forecasts the latest loads far better than the cycle and the step before do.

    It must have been seen three times. If there is none, the answer is the cycle.
    """
    longest = min(tuning.ROTA_CYCLES * cycle, len(loads) // 3)
    if longest < cycle:
        return cycle
    # Row p holds the latest steps as they were p steps earlier.
    earlier = sliding_window_view(loads[-3 * longest :], 2 * longest)[::-1]
    errors = np.add.reduce(np.abs(earlier - earlier[0]), axis=1)
    good = np.flatnonzero(errors[2:] < tuning.ROTA_ERROR_SHARE * min(errors[1], errors[cycle]))
    return 2 + int(good[0]) if len(good) else cycle
