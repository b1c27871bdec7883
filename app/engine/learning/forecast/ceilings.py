"""Finds *ceilings*: loads that are often reached and seldom passed.

The pickup forecast adds the usual late bookings to what is booked, as if the two were independent. Under a
ceiling they are not. Where one job follows another, a step that is booked early gets no booking later, and
adding both would expect a second unit that has never been needed.

>>> ceilings = Ceilings(np.array([1] * 30))
>>> ceilings.crowded(booked=np.array([0, 1, 2]), units=np.array([1, 2, 3])).tolist()
[False, True, False]
"""

import numpy as np
from numpy.typing import NDArray

from app.engine import tuning
from app.engine.learning.forecast.booking_history import Floats, Ints


class Ceilings:
    """The ceilings of some past loads. One is *usual* if at least half of the busy steps reached it."""

    def __init__(self, past_loads: Ints) -> None:
        loads, steps = np.unique(past_loads[past_loads > 0], return_counts=True)
        reached = steps[::-1].cumsum()[::-1]
        is_ceiling = reached - steps + 1 < tuning.CEILING_SHARE * reached
        self._loads = loads[is_ceiling]
        self.usual = int(loads[is_ceiling & (2 * reached >= steps.sum())].max(initial=0))
        """The usual ceiling, or 0 if there is none."""

    def limit(self, pickup: Floats, booked: Ints) -> Floats:
        """The mean pickup, cut to what the usual ceiling leaves on steps that are partly booked."""
        return np.where(
            (booked > 0) & (booked <= self.usual), np.minimum(pickup, self.usual - booked), pickup
        )

    def crowded(self, booked: Ints, units: Ints) -> NDArray[np.bool_]:
        """The steps whose bookings so far should be seen as part of a ceiling, rather than as extra load.

        They are partly booked, and `units` lies beyond the next ceiling, or that ceiling is the usual load.
        """
        if not len(self._loads):
            return np.zeros(len(booked), dtype=bool)
        ceiling = self._loads.take(self._loads.searchsorted(booked), mode="clip")
        partly_booked = (booked > 0) & (booked < units) & (booked <= ceiling)
        crowded: NDArray[np.bool_] = partly_booked & ((units > ceiling) | (ceiling == self.usual))
        return crowded
