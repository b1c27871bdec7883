"""What the record says of the coming steps. It holds for one step of the clock."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from app.engine.learning.forecast.booking_history import NOTICE_BOUNDS, Floats, Ints, LoadRecord
from app.engine.learning.forecast.ensemble import PRIOR_WEIGHTS, Views
from app.engine.learning.forecast.sample_windows import NEAR_STEPS, Looks, looks, near_looks
from app.engine.state.account import NEVER, Account

PRIOR_PERSISTENCE, PRIOR_VARIANCE = 0.5, 2.0
"""Demand is taken to come in spells until about eight mixed steps have shown how far it does."""

MOST_PERSISTENCE = 0.9
"""Spells beyond ten steps show in the recent views. One long job must not make every busy day start one."""

FIRST_STEP = 2
"""With no step to compare, the present one is expected to bring this many times as much again."""

PRIOR_KEPT = 4
"""Bookings are taken to stand until a few steps' worth of them have not."""

TRIAL_CYCLES = np.array(((1, 3), (4, 26)))
"""Weights are fitted for near and for far, in trials that look from so many to so many cycles ahead."""

REFIT_STEPS = 28
"""The weights move slowly, so they are fitted this often; sooner while the record is young."""

_BLOCK_STEPS = 512
"""A longer horizon is worked out in parts, which bounds the memory."""

WEIGHTS = "learner/blend"
_RELEASED_WEIGHTS = "learner/weights"
_BAND_EDGES = np.sqrt(np.multiply(NOTICE_BOUNDS[:-1], (*NOTICE_BOUNDS[1:-1], 2 * NOTICE_BOUNDS[-2])))
"""A distance takes the band whose bound is nearest, in proportion."""
_BAND_EDGE_LIST = _BAND_EDGES.tolist()
_QUARTILES = np.array([-1.15, -0.32, 0.32, 1.15])
"""The middle of each quarter of the normal distribution."""


class _Weights(Struct):
    values: list[list[float]] = []
    due: int = NEVER


class Horizon(NamedTuple):
    """What a forecast for some steps needs, whichever unit it is for. The last axis is the step."""

    looks: Looks
    ahead: Floats
    bands: Ints
    """The band of notice up to which a step's bookings are still to come."""
    rows: Ints
    """The row of the past load that sums those bands."""
    yesterday: Ints
    """What that row holds on the last step on record."""
    growth: Floats
    blend: Floats

    def part(self, steps: slice) -> "Horizon":
        looks, ahead, bands, rows, yesterday, growth, blend = self
        return Horizon(
            looks.part(steps),
            ahead[steps],
            bands[steps],
            rows[steps],
            yesterday[steps],
            growth[steps],
            blend[:, steps],
        )


class Lookback:
    def __init__(self, account: Account, record: LoadRecord) -> None:
        self._memory, self._record = account.memory, record
        self.now, self.past, self.age = account.clock.now, record.past(), record.age()
        self.informed = bool(len(self.past.bands))
        """Whether any past step had load. If not, there are no chances to give."""
        self._trials = TRIAL_CYCLES * record.rhythm.cycle
        self._bands, self._has_lost = self.past.bands.tolist(), any(self.past.lost.tolist())
        self._same_step, self._latest_means = self.past.load[self._row(0)], (0, np.empty(0))
        self._latest_horizon: tuple[tuple[int, int], Horizon] | None = None

    def chances(self, start: int, booked: Ints, units: Ints, persistence: float) -> Floats:
        """For each step from `start`, the chance that its load comes to `units`."""
        if len(booked) > _BLOCK_STEPS:
            parts = ((start + part.start, booked[part], units[part]) for part in _blocks(len(booked)))
            return np.concatenate([self.chances(*part, persistence) for part in parts])
        horizon = self._horizon(start, start + len(booked))
        if not self._has_lost:
            return self._reached(horizon, units - booked, persistence)
        share = self._kept[horizon.bands]
        spread = np.sqrt(booked * share * (1 - share))
        outcomes = np.rint(booked * share + np.outer(_QUARTILES, spread)).astype(np.int64).clip(0, booked)
        chances: Floats = np.mean([self._reached(horizon, units - kept, persistence) for kept in outcomes], 0)
        return chances

    def loads(self, start: int, steps: int) -> Floats:
        """For each step from `start`, the load to expect of late bookings. The present spell fades slowly."""
        loads = self._means(start, steps)
        if start == self.now:
            # The present step will still get what past steps got that had come as far.
            so_far = self._record.at(self.now)[0]
            more = self._same_step[self._same_step >= so_far]
            rest = (
                FIRST_STEP * max(0, so_far - 1) / (self.age + 1)
                + int(np.add.reduce(more))
                - so_far * len(more)
            )
            rest /= 1 + len(more)
            loads = np.maximum(
                0.0, loads + (so_far + rest - loads.item(0)) * self._usual_persistence ** np.arange(steps)
            )
            loads[0] = rest
        return loads

    def following(self, steps: Floats) -> Floats:
        """The load that has followed a typical demand, within each of these lengths."""
        load = self.past.load[-1]
        before, starts = np.append(0, load.cumsum()), np.flatnonzero(load)
        ends = np.minimum(len(load), starts + np.minimum(steps, len(load)).astype(np.int64)[:, None])
        later = before[ends] - before[starts] - (load[starts] + 1) / 2
        # The latest demands have not had their whole length yet.
        following: Floats = (later * steps[:, None] / (ends - starts)) @ load[starts] / max(1, before[-1])
        return following

    def persistence(self, ahead: int, level: int) -> float:
        """The correlation between late bookings reaching a level on one step and on the next."""
        needed = self.past.load[self._row(ahead)] >= max(1, level)
        count, pairs = int(np.count_nonzero(needed)), int(np.count_nonzero(needed[1:] & needed[:-1]))
        share = count / len(needed)
        covariance = pairs - share * (count - needed.item(0) - needed.item(-1) + share)
        variance = count * (1 - share)
        correlation = (covariance + PRIOR_VARIANCE * PRIOR_PERSISTENCE) / (variance + PRIOR_VARIANCE)
        return min(MOST_PERSISTENCE, max(0.0, float(correlation)))

    def _row(self, ahead: float) -> int:
        return bisect_right(self._bands, bisect_left(_BAND_EDGE_LIST, ahead))

    def _reached(self, horizon: Horizon, levels: Ints, persistence: float) -> Floats:
        """The chance that bookings still to come reach each step's level. The present spell fades slowly."""
        shares = self._views.shares(horizon.looks, horizon.growth, horizon.rows, levels)
        chances: Floats = np.add.reduce(horizon.blend * shares)
        # Today's load may still grow, so it counts only where it has reached the level.
        today = np.add.accumulate(self._record.at(self.now))[horizon.bands] >= levels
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
                    horizon.blend * self._views.means(horizon.looks, horizon.growth, horizon.rows)
                )
            self._latest_means = start, means
        return means

    def _horizon(self, start: int, end: int) -> Horizon:
        if end > self.now + NEAR_STEPS:
            ahead, steps = np.arange(start - self.now, end - self.now), self.past.steps - self.now
            return self._look(
                ahead, looks(steps, self._record.rhythm, np.full(len(ahead), len(steps)), ahead)
            )
        if self._latest_horizon is None or self._latest_horizon[0] != (start, end):
            self._latest_horizon = (start, end), self._near.part(slice(start - self.now, end - self.now))
        return self._latest_horizon[1]

    @cached_property
    def _near(self) -> Horizon:
        return self._look(np.arange(NEAR_STEPS), near_looks(self.past.steps - self.now, self._record.rhythm))

    def _look(self, ahead: Ints, looks: Looks) -> Horizon:
        bands = _BAND_EDGES.searchsorted(ahead)
        rows = self.past.bands.searchsorted(bands, side="right")
        growth = self._views.growth(len(self.past.steps)) ** looks.trend
        far, weights = np.interp(ahead, self._trials[:, 0] * 2, (0, 1)), self._weights()[:, :, None]
        blend = weights[0] * (1 - far) + weights[1] * far
        return Horizon(
            looks, ahead.astype(np.float64), bands, rows, self.past.load[:, -1][rows], growth, blend
        )

    @cached_property
    def _usual_persistence(self) -> float:
        return (
            self.persistence(0, round(int(self._same_step.sum()) / len(self._same_step)))
            if self.informed
            else 0
        )

    @cached_property
    def _views(self) -> Views:
        return Views(self.past, self._record.rhythm)

    @cached_property
    def _kept(self) -> Floats:
        """By band, the share of what was on the books that stood."""
        _, bands, load, lost = self.past
        totals = load.sum(axis=1)
        stood = PRIOR_KEPT + totals[-1] - totals[bands.searchsorted(np.arange(len(lost)), side="right")]
        kept: Floats = stood / (stood + lost)
        return kept

    def _weights(self) -> Floats:
        weights = self._memory.read(WEIGHTS, _Weights)
        if self.now >= weights.due:
            self._memory.drop(_RELEASED_WEIGHTS)
            weights = self._memory.edit(WEIGHTS, _Weights)
            fits = [
                self._views.fit(self._row((nearest + farthest) / 2), prior, nearest, farthest)
                for prior, (nearest, farthest) in zip(PRIOR_WEIGHTS, self._trials.tolist(), strict=True)
            ]
            weights.values = np.round(fits, 4).tolist()
            weights.due = self.now + min(REFIT_STEPS, 1 + self.age // 4)
        return np.array(weights.values)


def _blocks(steps: int) -> Iterator[slice]:
    return (slice(first, first + _BLOCK_STEPS) for first in range(0, steps, _BLOCK_STEPS))
