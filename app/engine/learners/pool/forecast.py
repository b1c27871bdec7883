"""The chance that a unit is needed on a coming step.

A step needs the unit for certain if its bookings already do. Otherwise late bookings must make up the
difference, and the views say how often they have. Two corrections follow: the present spell, busy or
idle, fades only gradually, and a short record says little about the distant future.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from app.engine.account import NEVER, Account
from app.engine.learners.pool.record import NOTICE_BOUNDS, Ints, LoadRecord
from app.engine.learners.pool.views import TRIAL_CYCLES, Floats, Ranges, Views

TRUST_AGES = 30
"""Chances are halved this many times as far ahead as demand has been watched."""

PRIOR_PERSISTENCE, PRIOR_VARIANCE = 0.5, 2.0
"""Demand is taken to come in spells until about eight mixed steps have shown how far it does."""

MOST_PERSISTENCE = 0.9
"""Spells beyond ten steps show in the recent views. One long job must not make every busy day start one."""

REFIT_STEPS = 28
"""The weights move slowly, so they are fitted this often; sooner while the record is young."""

NEAR_STEPS = 128
"""Most decisions look no further, so those of one step share a horizon."""

_WEIGHTS = "learner/weights"
_BAND_EDGES = np.sqrt(np.multiply(NOTICE_BOUNDS[:-1], (*NOTICE_BOUNDS[1:-1], 2 * NOTICE_BOUNDS[-2])))
"""A distance takes the band whose bound is nearest, in proportion."""


class _Weights(Struct):
    values: list[float] = []
    due: int = NEVER


class Horizon(NamedTuple):
    """What a forecast for some steps needs, whichever unit it is for."""

    ahead: Ints
    bands: Ints
    """The band of notice up to which a step's bookings are still to come."""
    rows: Ints
    """The row of the past load that sums those bands."""
    ranges: Ranges
    blend: Floats
    trust: Floats


def outdate_weights(account: Account) -> None:
    account.memory.drop(_WEIGHTS)


class Forecast:
    """Holds for one step of the clock, as it reads the steps before the clock only once."""

    def __init__(self, account: Account, record: LoadRecord) -> None:
        self._account, self._record = account, record
        self.now, self.past, self.age = account.clock.now, record.past(), record.age()
        self._views = Views(self.past, record.rhythm)

    def horizon(self, start: int, end: int) -> Horizon:
        if end > self.now + NEAR_STEPS:
            return self._horizon(start, end)
        part = (..., slice(start - self.now, end - self.now))
        ahead, bands, rows, (first, last), blend, trust = self._near
        ranges = Ranges(first[part], last[part])
        return Horizon(ahead[part], bands[part], rows[part], ranges, blend[part], trust[part])

    @cached_property
    def _near(self) -> Horizon:
        return self._horizon(self.now, self.now + NEAR_STEPS)

    def _horizon(self, start: int, end: int) -> Horizon:
        steps = np.arange(start, end)
        ahead = steps - self.now
        bands = _BAND_EDGES.searchsorted(ahead)
        return Horizon(
            ahead,
            bands,
            self.past.bands.searchsorted(bands, side="right"),
            self._views.ranges(len(self.past.steps), steps),
            self._views.blend(self._weights(), ahead),
            TRUST_AGES * self.age / (TRUST_AGES * self.age + ahead),
        )

    def chances(self, horizon: Horizon, levels: Ints, persistence: float) -> Floats:
        """For each step, the chance that bookings still to come reach its level."""
        shares = self._views.shares(horizon.ranges, horizon.rows, np.maximum(levels, 0))
        chances = (horizon.blend * shares).sum(axis=0)
        today = self._record.at(self.now).cumsum()[horizon.bands]
        chances += persistence**horizon.ahead * ((today >= levels) - chances)
        return np.where(levels > 0, chances * horizon.trust, 1.0)

    def persistence(self, row: int, level: int) -> float:
        """The correlation between needing this much on one step and on the next."""
        needed = self.past.load[row] >= max(1, level)
        count, pairs = np.count_nonzero(needed), np.count_nonzero(needed[1:] & needed[:-1])
        share = count / len(needed)
        covariance = pairs - share * (count - int(needed[0]) - int(needed[-1]) + share)
        variance = count * (1 - share)
        correlation = (covariance + PRIOR_VARIANCE * PRIOR_PERSISTENCE) / (variance + PRIOR_VARIANCE)
        return min(MOST_PERSISTENCE, max(0.0, float(correlation)))

    def _weights(self) -> Floats:
        weights = self._account.memory.read(_WEIGHTS, _Weights)
        if self.now >= weights.due:
            band = _BAND_EDGES.searchsorted(TRIAL_CYCLES * self._record.rhythm.cycle)
            weights = self._account.memory.edit(_WEIGHTS, _Weights)
            row = int(self.past.bands.searchsorted(band, side="right"))
            weights.values = self._views.fit(row).round(4).tolist()
            weights.due = self.now + min(REFIT_STEPS, 1 + self.age // 4)
        return np.array(weights.values)
