"""Eight ways to look back, and how far to believe each.

A view picks the past steps that a coming step should resemble: the latest few or many, those on the same
weekday (or hour of the day), those at this time of earlier years (or weeks), or the latest ones grown by
their trend. What happened on them is that view's forecast. The views are blended with the weights that
would have forecast best so far, so steady demand comes to rest on the long view, and other demand on others.
"""

from typing import NamedTuple

import numpy as np

from app.engine.learners.forecast.record import MOST_STEPS, Floats, Ints, Past, Rhythm

WHOLE, WEEK, MONTH, QUARTER, TREND, PHASE_MONTH, PHASE_QUARTER, SEASON = range(8)

CYCLES = np.array([MOST_STEPS, 1, 4, 16, 4, 4, 13, MOST_STEPS])
"""How far each view looks back, in weeks (or days, on hour steps)."""

PRIOR_WEIGHTS = np.array([(3, 1, 1, 2, 0, 1, 1, 1), (3, 0, 1, 2, 0, 0, 1, 3)]) / 10
"""For near and for far. Long views are less noisy, and a trend has to prove itself."""

PRIOR_TRIALS = 6
"""How strongly the weights are drawn toward the prior, in trials that a view got wholly wrong."""

DOUBT_STEPS = 4
"""Idle steps added to the record, so that one busy day does not pass for a certainty."""

SEASONS = 4

MOST_ORIGINS, TRIALS_EACH = 365, 4
"""Weights are judged on trial forecasts from this many of the latest steps that had load."""

_GOLDEN = (5**0.5 - 1) / 2
"""Its multiples spread evenly, so the trials meet every pair of weekdays."""


class Looks(NamedTuple):
    ranges: Ints
    """The starts and the ends of what each view takes for each target. The season has a range a year."""
    growth: Floats
    """What the trend multiplies the load by, up to each target."""


class Views:
    def __init__(self, past: Past, rhythm: Rhythm) -> None:
        self._steps, self._rhythm = past.steps, rhythm
        # The record is laid out twice, by time and then by phase, so that a view is made of ranges.
        keys = past.steps % rhythm.cycle * MOST_STEPS + np.arange(len(past.steps))
        order = keys.argsort()
        self._phase_keys = keys[order]
        self._beyond = int(past.load[-1].max()) + 1
        """A level that no step reached."""
        # The narrowest signed type that holds it is several times quicker to compare.
        narrow = past.load.astype(np.min_scalar_type(-self._beyond - 1))
        self._load = np.concatenate((narrow, narrow.take(order, axis=1)), axis=1)
        self._total_before = np.append(0, past.load[-1].cumsum())

    def looks(self, seen: Ints | int, targets: Ints) -> Looks:
        """What each view takes for the target steps, from the first `seen` steps of the record."""
        cycle, season, reach, _ = self._rhythm
        first, last = ranges = np.zeros((2, SEASON + SEASONS, len(targets)), np.int64)
        recent, phased = slice(PHASE_MONTH), slice(PHASE_MONTH, SEASON)
        first[recent], last[recent] = np.maximum(0, seen - cycle * CYCLES[recent, None]), seen

        phase = targets % cycle * MOST_STEPS
        oldest, newest = self._phase_keys.searchsorted((phase, phase + seen)) + len(self._steps)
        first[phased], last[phased] = np.maximum(oldest, newest - CYCLES[phased, None]), newest

        latest = self._steps[seen - 1]
        echoes = latest - (latest - targets) % season - season * np.arange(SEASONS)[:, None]
        ranges[:, SEASON:] = np.minimum(seen, self._steps.searchsorted((echoes - reach, echoes + reach + 1)))

        # From the quarter's middle to the month's is six cycles. The trend is followed for half of that.
        starts = first[MONTH : QUARTER + 1]
        month, quarter = (self._total_before[seen] - self._total_before[starts] + 1) / (seen - starts)
        return Looks(
            ranges, (month / quarter) ** np.minimum(0.5, (targets - latest + 2 * cycle) / (6 * cycle))
        )

    def shares(self, looks: Looks, rows: Ints, levels: Ints) -> Floats:
        """For each view and target, the share of steps on which the target's row reached its level."""
        height, width = self._load.shape
        both = np.array((levels, np.ceil((levels - 0.5) / looks.growth))).clip(0, self._beyond)
        keys = both.astype(np.int64) * height + rows
        cases = np.array(sorted(set(keys.ravel().tolist())), np.int64)
        level, row = np.divmod(cases, height)
        reached = self._load.take(row, axis=0) >= level.astype(self._load.dtype)[:, None]
        offsets = (cases.searchsorted(keys) * width).take(_IS_TREND, axis=0)
        first, last = _count_before(reached, looks.ranges + offsets)
        return _per_step(last - first, looks.ranges)

    def means(self, looks: Looks, rows: Ints) -> Floats:
        """For each view and target, the mean load of the target's row."""
        before = np.zeros((len(self._load), self._load.shape[1] + 1), np.int64)
        self._load.cumsum(axis=1, dtype=np.int64, out=before[:, 1:])
        first, last = before[rows, looks.ranges]
        means = _per_step(last - first, looks.ranges)
        means[TREND] *= looks.growth
        return means

    def fit(self, row: int, prior: Floats, nearest: int, farthest: int) -> Floats:
        """The blend with the least squared error on whether a step's top unit was needed again later."""
        count = len(self._steps)
        load = self._load[row, :count].astype(np.int64)
        origins = (np.flatnonzero(load[1 : max(1, count - nearest)])[-MOST_ORIGINS:] + 1).repeat(TRIALS_EACH)
        room = np.minimum(farthest + 1, count - origins) - nearest
        later = origins + nearest + (np.arange(len(origins)) * _GOLDEN % 1 * room).astype(np.int64)
        forecasts = self.shares(self.looks(origins, self._steps[later]), np.array(row), load[origins])
        return _least_squares_blend(
            forecasts @ forecasts.T / TRIALS_EACH + PRIOR_TRIALS * np.eye(len(prior)),
            forecasts @ (load[later] >= load[origins]) / TRIALS_EACH + PRIOR_TRIALS * prior,
        )


_IS_TREND = (np.arange(SEASON + SEASONS) == TREND).astype(np.intp)


def _count_before(flags: np.ndarray, positions: Ints) -> Ints:
    """The true values before each position of the flattened array. They are summed 64 at a time."""
    packed = np.packbits(flags, bitorder="little")
    words = np.zeros(len(packed) // 8 + 1, "<u8")
    words.view(np.uint8)[: len(packed)] = packed
    through, word = np.bitwise_count(words).cumsum(dtype=np.int64), positions >> 6
    counts: Ints = through.take(word) - np.bitwise_count(words.take(word) >> (positions & 63).view(np.uint64))
    return counts


def _per_step(sums: Ints, ranges: Ints) -> Floats:
    """Every view borrows one step of the whole record, so an empty view agrees with that."""
    steps = ranges[1] - ranges[0]
    for rows in sums, steps:
        rows[SEASON] = rows[SEASON:].sum(axis=0)
    means: Floats = (sums[: SEASON + 1] + sums[WHOLE] / (steps[WHOLE] + DOUBT_STEPS)) / (
        steps[: SEASON + 1] + 1
    )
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
