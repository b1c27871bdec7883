"""The pickup forecast at one clock: the chance that late bookings reach a level, and their mean.

    load of a coming step = booked now × share that is not cancelled + pickup at this lead time

The ensemble gives the distribution of the pickup. Demand also comes in spells, which are modelled as a Markov
chain with the lag-one autocorrelation ρ, here called *persistence*. So the usual chance p of a step is
pulled toward the latest observation x, which is 1 if the level was reached and otherwise 0:

    chance = p + ρ^(steps since x) · (x − p)
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from app.engine import tuning
from app.engine.learning.forecast.booking_history import BANDS, BookingHistory, Floats, Ints
from app.engine.learning.forecast.ceilings import Ceilings
from app.engine.learning.forecast.ensemble import PRIOR_WEIGHTS, Ensemble
from app.engine.learning.forecast.sample_windows import (
    NEAR_STEPS,
    SampleWindows,
    near_sample_windows,
    sample_windows,
)
from app.engine.state.account import NEVER, Account

_BLOCK_STEPS = 512
"""A longer horizon is worked out in parts, which bounds the memory."""

WEIGHTS = "learner/blend"
_FORMAT_1_WEIGHTS = "learner/weights"

_QUARTILES = np.array([-1.15, -0.32, 0.32, 1.15])
"""The middle of each quarter of the normal distribution."""


class _Weights(Struct):
    values: list[list[float]] = []
    due: int = NEVER


class _Horizon(NamedTuple):
    """What a forecast for some steps needs, whichever unit it is for. The last axis is the step."""

    windows: SampleWindows
    ahead: Floats
    """Counted from the frontier of the booking history, and 0 before it."""
    bands: Ints
    """The band of lead time up to which a step's bookings are still to come."""
    rows: Ints
    """The row of the past load that sums those bands."""
    yesterday: Ints
    """What that row holds on the last step on record."""
    growth: Floats
    """What the trend multiplies the load by."""
    blend: Floats
    """The weight of each sample window."""

    def part(self, steps: slice) -> "_Horizon":
        windows, ahead, bands, rows, yesterday, growth, blend = self
        return _Horizon(
            windows.part(steps),
            ahead[steps],
            bands[steps],
            rows[steps],
            yesterday[steps],
            growth[steps],
            blend[:, steps],
        )


class PickupPredictor:
    """Forecasts from the booking history as it stands at one clock. Make a new one when that moves."""

    def __init__(self, account: Account, record: BookingHistory) -> None:
        self._memory = account.memory
        self._booking_history = record
        self.now = account.clock.now
        self.frontier = record.frontier
        self.edges = record.lead_times.edges
        self.past = record.past()
        self.age = record.age()
        self.informed = bool(len(self.past.bands))
        """Whether any past step had load. If not, there are no chances to give."""
        self._trials = np.array(tuning.TRIAL_CYCLES) * record.rhythm.cycle
        self._bands = self.past.bands.tolist()
        self._has_lost = any(self.past.lost.tolist())
        self._last_band = bisect_right(tuning.LEAD_TIME_BOUNDS, self.frontier - self.now)
        """The band in which the step at the frontier is getting its last bookings."""
        self._last_minute = self.past.load[bisect_right(self._bands, self._last_band)]
        """The load of each past step in that band."""
        self._latest_means = (0, np.empty(0))
        self._latest_horizon: tuple[tuple[int, int], _Horizon] | None = None

    def chances(self, start: int, booked: Ints, units: Ints, persistence: float) -> Floats:
        """For each step from `start`, the chance that its load comes to `units`.

        Near a ceiling that is no more than the chance that the forecast of the whole load gives.
        """
        if len(booked) > _BLOCK_STEPS:
            parts = ((start + part.start, booked[part], units[part]) for part in _blocks(len(booked)))
            return np.concatenate([self.chances(*part, persistence) for part in parts])
        horizon = self._horizon(start, start + len(booked))
        crowded = self._ceilings.crowded(booked, units)
        crowded[: max(0, self.frontier - start)] = False
        if not crowded.any():
            return self._picked_up(horizon, booked, units, persistence)
        # The whole load sets the limit, so a band may count for as long as any of its load can still come.
        last_leads = np.arange(start, start + len(booked)) - self.now - 1
        open_bands = np.where(
            crowded, np.searchsorted(tuning.LEAD_TIME_BOUNDS, last_leads, "right"), horizon.bands
        )
        chances = self._picked_up(self._with_bands(horizon, open_bands), booked, units, persistence)
        whole = self._reached(self._with_bands(horizon, np.full(len(booked), BANDS - 1)), units, persistence)
        return np.minimum(chances, whole, out=chances, where=crowded)

    def loads(self, start: int, steps: int) -> Floats:
        """For each step from `start`, the mean pickup.

        If `start` is the frontier, that step's surprise (its expected whole load less the usual one) is
        carried into later steps, fading by the persistence with each.
        """
        loads = self._means(start, steps)
        if start == self.frontier:
            # What that step will still get: the mean excess of the past steps that came as far.
            so_far = self._booking_history.at(start)[self._last_band]
            more = self._last_minute[self._last_minute >= so_far]
            rest = (
                tuning.FIRST_STEP_FACTOR * max(0, so_far - 1) / (self.age + 1)
                + int(np.add.reduce(more))
                - so_far * len(more)
            )
            rest /= 1 + len(more)
            loads = np.maximum(
                0.0, loads + (so_far + rest - loads.item(0)) * self._usual_persistence ** np.arange(steps)
            )
            loads[0] = rest
        if self._ceilings.usual:
            loads = self._ceilings.limit(loads, self._booking_history.loads(start, start + steps))
        return loads

    def following(self, steps: Floats) -> Floats:
        """The mean load that has come after a unit of past demand, within each of these lengths."""
        load = self.past.load[-1]
        before = np.append(0, load.cumsum())
        starts = np.flatnonzero(load)
        ends = np.minimum(len(load), starts + np.minimum(steps, len(load)).astype(np.int64)[:, None])
        later = before[ends] - before[starts] - (load[starts] + 1) / 2
        # The latest demands have not had their whole length yet.
        following: Floats = (later * steps[:, None] / (ends - starts)) @ load[starts] / max(1, before[-1])
        return following

    def persistence(self, ahead: int, level: int) -> float:
        """The persistence of "the pickup at this lead time reaches the level"."""
        return _persistence(self.past.load[self._row(ahead)], level)

    def _row(self, ahead: float) -> int:
        """The row of the past load that holds the pickup of a step so far ahead."""
        return bisect_right(self._bands, bisect_left(self.edges, ahead))

    def _picked_up(self, horizon: _Horizon, booked: Ints, units: Ints, persistence: float) -> Floats:
        """The chance that what stays booked and the pickup together come to `units`.

        The number of booked units that are not cancelled is binomial. Its normal approximation is taken
        at four quantiles, and the chances are averaged over those.
        """
        if not self._has_lost:
            return self._reached(horizon, units - booked, persistence)
        share = self._kept[horizon.bands]
        spread = np.sqrt(booked * share * (1 - share))
        outcomes = np.rint(booked * share + np.outer(_QUARTILES, spread)).astype(np.int64).clip(0, booked)
        chances: Floats = np.mean([self._reached(horizon, units - kept, persistence) for kept in outcomes], 0)
        return chances

    def _with_bands(self, horizon: _Horizon, bands: Ints) -> _Horizon:
        """The same horizon, with the load of other bands still to come."""
        rows = self.past.bands.searchsorted(bands, side="right")
        return horizon._replace(bands=bands, rows=rows, yesterday=self.past.load[:, -1][rows])

    def _reached(self, horizon: _Horizon, levels: Ints, persistence: float) -> Floats:
        """The chance that the pickup reaches each step's level, allowing for the present spell."""
        shares = self._ensemble.shares(horizon.windows, horizon.growth, horizon.rows, levels)
        chances: Floats = np.add.reduce(horizon.blend * shares)
        # The load at the frontier may still grow, so it counts only where it has reached the level.
        today = np.add.accumulate(self._booking_history.at(self.frontier))[horizon.bands] >= levels
        spell = np.where(today, 1 - chances, persistence * ((horizon.yesterday >= levels) - chances))
        chances += persistence**horizon.ahead * spell
        chances[levels <= 0] = 1
        return chances

    def _means(self, start: int, steps: int) -> Floats:
        first, means = self._latest_means
        if (first, len(means)) != (start, steps):
            means = np.zeros(steps)
            if self.informed:
                horizon = self._horizon(start, start + steps)
                means = np.add.reduce(
                    horizon.blend * self._ensemble.means(horizon.windows, horizon.growth, horizon.rows)
                )
            self._latest_means = start, means
        return means

    def _horizon(self, start: int, end: int) -> _Horizon:
        if end > self.now + NEAR_STEPS:
            ahead = np.arange(start - self.now, end - self.now)
            steps = self.past.steps - self.now
            seen = np.full(len(ahead), len(steps))
            windows = sample_windows(steps, self._booking_history.rhythm, seen, ahead, self._ensemble.period)
            return self._horizon_for(ahead, windows)
        if self._latest_horizon is None or self._latest_horizon[0] != (start, end):
            self._latest_horizon = (start, end), self._near.part(slice(start - self.now, end - self.now))
        return self._latest_horizon[1]

    @cached_property
    def _near(self) -> _Horizon:
        return self._horizon_for(
            np.arange(NEAR_STEPS),
            near_sample_windows(
                self.past.steps - self.now, self._booking_history.rhythm, self._ensemble.period
            ),
        )

    def _horizon_for(self, ahead: Ints, windows: SampleWindows) -> _Horizon:
        bands = np.searchsorted(self.edges, ahead)
        rows = self.past.bands.searchsorted(bands, side="right")
        growth = self._ensemble.growth(len(self.past.steps)) ** windows.trend
        beyond = np.maximum(0.0, ahead - (self.frontier - self.now))
        far = np.interp(beyond, self._trials[:, 0] * 2, (0, 1))
        weights = self._weights()[:, :, None]
        blend = weights[0] * (1 - far) + weights[1] * far
        return _Horizon(windows, beyond, bands, rows, self.past.load[:, -1][rows], growth, blend)

    @cached_property
    def _usual_persistence(self) -> float:
        """The persistence of the mean load that is booked at the last minute."""
        if not self.informed:
            return 0
        return _persistence(self._last_minute, round(int(self._last_minute.sum()) / len(self._last_minute)))

    @cached_property
    def _ceilings(self) -> Ceilings:
        return Ceilings(self.past.load[-1])

    @cached_property
    def _ensemble(self) -> Ensemble:
        return Ensemble(self.past, self._booking_history.rhythm)

    @cached_property
    def _kept(self) -> Floats:
        """By band, the share of booked load that is not cancelled: (prior + kept) / (prior + kept + lost)."""
        _, bands, load, lost = self.past
        totals = load.sum(axis=1)
        picked_up = totals[bands.searchsorted(np.arange(len(lost)), side="right")]
        stood = tuning.PRIOR_UNCANCELLED + totals[-1] - picked_up
        kept: Floats = stood / (stood + lost)
        return kept

    def _weights(self) -> Floats:
        """The ensemble's weights for near and for far steps, fitted anew when that is due."""
        weights = self._memory.read(WEIGHTS, _Weights)
        if self.now >= weights.due:
            self._memory.drop(_FORMAT_1_WEIGHTS)
            weights = self._memory.edit(WEIGHTS, _Weights)
            notice = self.frontier - self.now
            fits = [
                self._ensemble.fit(self._row(notice + (nearest + farthest) / 2), prior, nearest, farthest)
                for prior, (nearest, farthest) in zip(PRIOR_WEIGHTS, self._trials.tolist(), strict=True)
            ]
            weights.values = np.round(fits, 4).tolist()
            weights.due = self.now + min(tuning.REFIT_STEPS, 1 + self.age // 4)
        return np.array(weights.values)


def _persistence(load: Ints, level: int) -> float:
    """The lag-one autocorrelation of "the load reaches the level", shrunk to a prior.

    ρ = (Σ covariance + k · PRIOR_PERSISTENCE) / (Σ variance + k),  with k = PRIOR_PERSISTENCE_VARIANCE
    """
    needed = load >= max(1, level)
    count = int(np.count_nonzero(needed))
    pairs = int(np.count_nonzero(needed[1:] & needed[:-1]))
    share = count / len(needed)
    covariance = pairs - share * (count - needed.item(0) - needed.item(-1) + share)
    variance = count * (1 - share)
    prior_weight = tuning.PRIOR_PERSISTENCE_VARIANCE
    correlation = (covariance + prior_weight * tuning.PRIOR_PERSISTENCE) / (variance + prior_weight)
    return min(tuning.MAX_PERSISTENCE, max(0.0, float(correlation)))


def _blocks(steps: int) -> Iterator[slice]:
    return (slice(first, first + _BLOCK_STEPS) for first in range(0, steps, _BLOCK_STEPS))
