"""Seven ways to look back, and how far to believe each.

A view picks the past steps that a coming step should resemble: the latest few or many, those on the same
weekday (or hour of the day), or those a year (or a week) earlier. The share of them on which a unit was
needed is that view's forecast. The views are blended with the weights that would have forecast best so far,
so steady demand comes to rest on the long view, and drifting or weekly demand on the others.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.engine.learners.pool.bits import count_between
from app.engine.learners.pool.record import MOST_STEPS, Ints, Past, Rhythm

Floats = NDArray[np.float64]

RECENT_CYCLES = (1, 4, 16)
"""A week, a month and about a quarter, in day steps."""

SAME_PHASE_CYCLES = (4, 13)
"""The same weekday over a month and over a quarter."""

PRIOR_WEIGHTS = np.array([3, 1, 1, 2, 1, 1, 1]) / 10
"""For the whole record, the recent views, the same-phase views and the season. Long views are less noisy."""

DOUBT_STEPS = 4
"""Idle steps added to the record, so that one busy day does not pass for a certainty."""

BORROWED_STEPS = 1
"""Steps' worth of the whole record that every view borrows. An empty view thus agrees with it."""

PRIOR_TRIALS = 3
"""How strongly the weights are drawn toward the prior, in trials that a view got wholly wrong."""

MOST_TRIALS = 365
"""Weights are judged on this many of the latest steps that had load."""

TRIAL_CYCLES = 2
"""Trials look one to three cycles ahead: past the present spell, and within a typical lease."""


class Ranges(NamedTuple):
    """For each view (row) and target (column), a part of the record."""

    first: Ints
    last: Ints


class Views:
    def __init__(self, past: Past, rhythm: Rhythm) -> None:
        self._steps, self._rhythm = past.steps, rhythm
        # The record is laid out twice, by time and then by phase, so that every view is one range.
        keys = past.steps % rhythm.cycle * MOST_STEPS + np.arange(len(past.steps))
        order = keys.argsort()
        self._phase_keys = keys[order]
        self._beyond = int(np.abs(past.load).max(initial=0)) + 1
        """A level that no step reached."""
        # The narrowest signed type that holds it is several times quicker to compare.
        narrow = past.load.astype(np.min_scalar_type(-self._beyond - 1))
        self._load = np.concatenate((narrow, narrow.take(order, axis=1)), axis=1)

    def ranges(self, seen: Ints | int, targets: Ints) -> Ranges:
        """What each view takes for the target steps, from the first `seen` steps of the record."""
        cycle, season, reach, _ = self._rhythm
        first, last = np.zeros((2, len(PRIOR_WEIGHTS), len(targets)), np.int64)
        recent, phased = slice(1, 1 + len(RECENT_CYCLES)), slice(1 + len(RECENT_CYCLES), -1)
        last[: recent.stop] = seen
        first[recent] = np.maximum(0, seen - cycle * np.array(RECENT_CYCLES)[:, None])

        phase = targets % cycle * MOST_STEPS
        oldest, newest = self._phase_keys.searchsorted((phase, phase + seen)) + len(self._steps)
        first[phased] = np.maximum(oldest, newest - np.array(SAME_PHASE_CYCLES)[:, None])
        last[phased] = newest

        latest = self._steps[seen - 1]
        echo = latest - (latest - targets) % season
        first[-1], last[-1] = np.minimum(seen, self._steps.searchsorted((echo - reach, echo + reach + 1)))
        return Ranges(first, last)

    def shares(self, ranges: Ranges, rows: Ints, levels: Ints) -> Floats:
        """For each view and target, the share of steps on which the target's row reached its level."""
        height, width = self._load.shape
        keys = np.minimum(levels, self._beyond) * height + rows
        cases = np.array(sorted(set(keys.tolist())), np.int64)
        level, row = np.divmod(cases, height)
        reached = self._load.take(row, axis=0) >= level.astype(self._load.dtype)[:, None]
        offsets = cases.searchsorted(keys) * width
        hits = count_between(reached, offsets + ranges.first, offsets + ranges.last)
        steps = ranges.last - ranges.first
        overall = hits[0] / (steps[0] + DOUBT_STEPS)
        shares: Floats = (hits + BORROWED_STEPS * overall) / (steps + BORROWED_STEPS)
        return shares

    def blend(self, weights: Floats, ahead: Ints) -> Floats:
        """The weight of each view (row) at each distance. A view sees about as far ahead as it looks back."""
        cycles = np.array((*RECENT_CYCLES, *SAME_PHASE_CYCLES)) * self._rhythm.cycle
        spans = np.minimum(len(self._steps), (MOST_STEPS, *cycles, self._rhythm.season))[:, None]
        faded = weights[:, None] * spans / (spans + ahead)
        blend: Floats = faded / faded.sum(axis=0)
        return blend

    def fit(self, row: int) -> Floats:
        """The blend with the least squared error on whether a step's top unit was needed again later."""
        cycle, count = self._rhythm.cycle, len(self._steps)
        load = self._load[row, :count].astype(np.int64)
        origins = np.flatnonzero(load[1 : max(1, count - cycle)])[-MOST_TRIALS:] + 1
        # The distance varies with the origin, so that the trials meet every pair of weekdays.
        later = np.minimum(count - 1, origins + cycle + origins % (TRIAL_CYCLES * cycle + 1))
        ranges = self.ranges(origins, self._steps[later])
        forecasts = self.shares(ranges, np.full(len(origins), row), load[origins])
        outcomes = load[later] >= load[origins]
        return _least_squares_blend(
            forecasts @ forecasts.T + PRIOR_TRIALS * np.eye(len(PRIOR_WEIGHTS)),
            forecasts @ outcomes + PRIOR_TRIALS * PRIOR_WEIGHTS,
        )


def _least_squares_blend(gram: Floats, moments: Floats) -> Floats:
    """Weights that sum to one. The most negative one is struck out until none is left."""
    active = np.arange(len(moments))
    while True:
        sides = np.stack((moments[active], np.ones(len(active))), axis=1)
        free, correction = np.linalg.solve(gram[np.ix_(active, active)], sides).T
        solution = free + correction * (1 - free.sum()) / correction.sum()
        if solution.min() >= 0:
            weights = np.zeros(len(moments))
            weights[active] = solution
            return weights
        active = np.delete(active, solution.argmin())
