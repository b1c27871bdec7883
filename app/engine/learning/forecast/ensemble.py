"""An ensemble of empirical forecasts, one for each sample window, combined by stacking.

Each window forecasts a coming step by what happened on its own past steps: the share of them that reached a
level, or their mean load. The trend window also scales the load by its recent growth. The forecasts are
averaged with the weights that would have done best on the portfolio's own past. So steady demand comes to
rest on the whole history, and weekly or seasonal demand on the windows that match it.
"""

import numpy as np

from app.engine import tuning
from app.engine.learning.forecast.booking_history import Floats, Ints, Past
from app.engine.learning.forecast.rota import period_of
from app.engine.learning.forecast.sample_windows import (
    CYCLES,
    MONTH,
    QUARTER,
    TREND,
    WHOLE,
    SampleWindows,
    count_bits,
    packed,
    padded,
    sample_windows,
)
from app.engine.tuning import Rhythm

PRIOR_WEIGHTS = np.array(tuning.PRIOR_WEIGHTS) / 10


_GOLDEN = (5**0.5 - 1) / 2
"""The golden ratio's multiples spread evenly modulo 1, so the trials meet every pair of weekdays."""

_IS_TREND = (np.arange(len(CYCLES)) == TREND).astype(np.intp)


class Ensemble:
    """The forecasts of every sample window from one past, and the fit of their weights."""

    def __init__(self, past: Past, rhythm: Rhythm) -> None:
        self._steps = past.steps
        self._rhythm = rhythm
        self.period = period_of(past.load[-1], rhythm.cycle)
        """The steps after which the load repeats: a cycle, unless it keeps to a rota."""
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

    def shares(self, windows: SampleWindows, growth: Floats, rows: Ints, levels: Ints) -> Floats:
        """For each window and target step, the share of past steps on which the pickup reached the level.

        `rows` holds each target's row of the past load, and `growth` what the trend multiplies that by.
        """
        both = np.maximum(0.0, np.minimum(self._beyond, (levels, np.ceil((levels - 0.5) / growth))))
        reached = packed(self._load.take(rows, axis=0) >= both.astype(self._load.dtype)[:, :, None])
        return _shrunk_means(count_bits(reached.take(_IS_TREND, axis=0) & windows.masks), windows)

    def means(self, windows: SampleWindows, growth: Floats, rows: Ints) -> Floats:
        """For each window and target step, the mean pickup.

        The load is summed one binary digit at a time, so that the sums are counts of bits in masks.
        """
        values = 1 << np.arange(self._beyond.bit_length(), dtype=self._load.dtype)
        bits = packed(self._load & values[:, None, None] != 0).take(rows, axis=1)
        counts = count_bits(bits[:, None] & windows.masks).reshape(len(values), -1)
        means = _shrunk_means(values.dot(counts).reshape(windows.sizes.shape), windows)
        means[TREND] *= growth
        return means

    def fit(self, row: int, prior: Floats, nearest: int, farthest: int) -> Floats:
        """The weights for steps from `nearest` to `farthest` ahead, by ridge regression toward the prior.

        Each trial stands at a past step with load, and forecasts whether a later step reaches that load
        again (rolling-origin evaluation). With the windows' forecasts f and the outcome y, it minimises

            Σ (w · f − y)² / TRIALS_PER_ORIGIN + PRIOR_TRIALS · |w − prior|²,  where w ≥ 0 and Σ w = 1.
        """
        count = len(self._steps)
        load = self._load[row, :count].astype(np.int64)
        origins = (np.flatnonzero(load[1 : max(1, count - nearest)])[-tuning.MAX_TRIAL_ORIGINS :] + 1).repeat(
            tuning.TRIALS_PER_ORIGIN
        )
        if not len(origins):
            return prior
        room = np.minimum(farthest + 1, count - origins) - nearest
        later = origins + nearest + (np.arange(len(origins)) * _GOLDEN % 1 * room).astype(np.int64)
        trials = sample_windows(self._steps, self._rhythm, origins, self._steps[later], self.period)
        forecasts = self.shares(trials, self.growth(origins) ** trials.trend, np.array(row), load[origins])
        return _least_squares_blend(
            forecasts @ forecasts.T / tuning.TRIALS_PER_ORIGIN + tuning.PRIOR_TRIALS * np.eye(len(prior)),
            forecasts @ (load[later] >= load[origins]) / tuning.TRIALS_PER_ORIGIN
            + tuning.PRIOR_TRIALS * prior,
        )


def _shrunk_means(sums: Floats, windows: SampleWindows) -> Floats:
    """Each window's mean, shrunk toward the overall mean with the weight of one observation.

    mean = (sum + overall) / (steps + 1),  where overall = whole sum / (all steps + PRIOR_IDLE_STEPS)
    """
    means: Floats = (sums + sums[WHOLE] / (windows.sizes[WHOLE] + tuning.PRIOR_IDLE_STEPS)) / (
        windows.sizes + 1
    )
    return means


def _least_squares_blend(gram: Floats, moments: Floats) -> Floats:
    """Solves the normal equations for weights that sum to one.

    While any weight is negative, the most negative is fixed at 0 and the rest are solved again.
    """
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
