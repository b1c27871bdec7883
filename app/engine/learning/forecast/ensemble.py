"""What each way of looking back forecasts, and how far to believe it.

What happened on a view's steps is its forecast; the trend grows that as the load has lately grown. The views
are blended with the weights that would have forecast best so far, so steady demand comes to rest on the long
view, and other demand on others.
"""

import numpy as np

from app.engine.learning.forecast.booking_history import Floats, Ints, Past, Rhythm
from app.engine.learning.forecast.sample_windows import (
    CYCLES,
    MONTH,
    QUARTER,
    TREND,
    WHOLE,
    Looks,
    count_bits,
    looks,
    packed,
    padded,
)

PRIOR_WEIGHTS = np.array([(3, 1, 1, 2, 0, 1, 1, 1), (3, 0, 1, 2, 0, 0, 1, 3)]) / 10
"""For near and for far. Long views are less noisy, and a trend has to prove itself."""

PRIOR_TRIALS = 6
"""How strongly the weights are drawn toward the prior, in trials that a view got wholly wrong."""

DOUBT_STEPS = 4
"""Idle steps added to the record, so that one busy day does not pass for a certainty."""

MOST_ORIGINS, TRIALS_EACH = 365, 4
"""Weights are judged on trial forecasts from this many of the latest steps that had load."""

_GOLDEN = (5**0.5 - 1) / 2
"""Its multiples spread evenly, so the trials meet every pair of weekdays."""

_IS_TREND = (np.arange(len(CYCLES)) == TREND).astype(np.intp)


class Views:
    def __init__(self, past: Past, rhythm: Rhythm) -> None:
        self._steps, self._rhythm = past.steps, rhythm
        self._beyond = int(past.load[-1].max()) + 1
        """A level that no step reached."""
        # The narrowest signed type that holds it is several times quicker to compare.
        self._load = padded(past.load, np.min_scalar_type(-self._beyond - 1))
        self._total_before = np.zeros(len(past.steps) + 1, np.int64)
        past.load[-1].cumsum(out=self._total_before[1:])

    def growth(self, seen: Ints | int) -> Floats:
        """The last month's mean load over the last quarter's, within the first `seen` steps of the record."""
        starts = np.maximum(0, seen - self._rhythm.cycle * CYCLES[MONTH : QUARTER + 1, None])
        means = (self._total_before[seen] - self._total_before[starts] + 1) / (seen - starts)
        growth: Floats = means[0] / means[1]
        return growth

    def shares(self, looks: Looks, growth: Floats, rows: Ints, levels: Ints) -> Floats:
        """For each view and target, the share of steps on which the target's row reached its level.

        `growth` is what the trend multiplies the load by, up to each target.
        """
        both = np.maximum(0.0, np.minimum(self._beyond, (levels, np.ceil((levels - 0.5) / growth))))
        reached = packed(self._load.take(rows, axis=0) >= both.astype(self._load.dtype)[:, :, None])
        return _per_step(count_bits(reached.take(_IS_TREND, axis=0) & looks.masks), looks)

    def means(self, looks: Looks, growth: Floats, rows: Ints) -> Floats:
        """For each view and target, the mean load of the target's row. It is summed bit by bit."""
        values = 1 << np.arange(self._beyond.bit_length(), dtype=self._load.dtype)
        bits = packed(self._load & values[:, None, None] != 0).take(rows, axis=1)
        counts = count_bits(bits[:, None] & looks.masks).reshape(len(values), -1)
        means = _per_step(values.dot(counts).reshape(looks.sizes.shape), looks)
        means[TREND] *= growth
        return means

    def fit(self, row: int, prior: Floats, nearest: int, farthest: int) -> Floats:
        """The blend with the least squared error on whether a step's top unit was needed again later."""
        count = len(self._steps)
        load = self._load[row, :count].astype(np.int64)
        origins = (np.flatnonzero(load[1 : max(1, count - nearest)])[-MOST_ORIGINS:] + 1).repeat(TRIALS_EACH)
        if not len(origins):
            return prior
        room = np.minimum(farthest + 1, count - origins) - nearest
        later = origins + nearest + (np.arange(len(origins)) * _GOLDEN % 1 * room).astype(np.int64)
        trials = looks(self._steps, self._rhythm, origins, self._steps[later])
        forecasts = self.shares(trials, self.growth(origins) ** trials.trend, np.array(row), load[origins])
        return _least_squares_blend(
            forecasts @ forecasts.T / TRIALS_EACH + PRIOR_TRIALS * np.eye(len(prior)),
            forecasts @ (load[later] >= load[origins]) / TRIALS_EACH + PRIOR_TRIALS * prior,
        )


def _per_step(sums: Floats, looks: Looks) -> Floats:
    """Every view borrows one step of the whole record, so an empty view agrees with that."""
    means: Floats = (sums + sums[WHOLE] / (looks.sizes[WHOLE] + DOUBT_STEPS)) / (looks.sizes + 1)
    return means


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
