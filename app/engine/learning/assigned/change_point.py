"""Notices when demand has moved to or from a place, so that the sample before the move counts for less.

Each sampled demand is either at the place or not. The *change point* is the split of the sample, in order of
arrival, at which two different shares explain that best (a likelihood-ratio test, as in CUSUM charts):

    log ratio = log L(before) + log L(after) − log L(all),  with log L = k · log(k/n) + (n − k) · log(1 − k/n)

for k of n demands at the place. Demands that arrive on one step often belong together, so they count as one.

>>> arrivals = np.arange(100)
>>> shares = np.full(100, 0.01)
>>> round(float(reweighted(shares, arrivals, arrivals % 2 == 0, cycle=7)[79:].sum()), 2)  # No move
0.21
>>> round(float(reweighted(shares, arrivals, arrivals >= 79, cycle=7)[79:].sum()), 2)  # Three weeks ago
0.8
"""

import numpy as np
from numpy.typing import NDArray

from app.engine import tuning
from app.engine.learning.forecast import Floats, Ints

_COUNTS = np.arange(tuning.SAMPLE_SIZE + 1)
_N_LOG_N = _COUNTS * np.log(_COUNTS.clip(1))


def reweighted(shares: Floats, arrivals: Ints, at_place: NDArray[np.bool_], cycle: int) -> Floats:
    """The demands' shares of the sample, with more for those since the latest move, if there was one.

    A move that was a steps ago is taken to last with the chance a / (a + cycle). The demands since then
    share that much of the weight, and all demands share the rest.
    """
    order = arrivals.argsort(kind="stable")
    steps = arrivals[order]
    hits = at_place[order]
    latest = 0
    # Demand may have moved more than once, so search again in what follows each change point.
    while split := _change_point(steps[latest:], hits[latest:]):
        latest += split
    if not latest:
        return shares
    age = steps[-1] - steps[latest] + 1
    lasts = age / (age + cycle)
    since = shares * (arrivals >= steps[latest])
    mixed: Floats = (1 - lasts) * shares + lasts * since * shares.sum() / since.sum()
    return mixed


def _change_point(steps: Ints, hits: NDArray[np.bool_]) -> int:
    """The index of the first demand after it, or 0 if there is none. `steps` are the arrivals, sorted."""
    count = len(steps)
    total = int(np.count_nonzero(hits))
    if total in (0, count) or steps[0] == steps[-1]:
        return 0
    splits = np.flatnonzero(steps[1:] != steps[:-1]) + 1
    before = hits.cumsum()[splits - 1]
    both = _log_likelihood(before, splits) + _log_likelihood(total - before, count - splits)
    log_ratio = (both.max() - _log_likelihood(total, count)) * (len(splits) + 1) / count
    return int(splits[both.argmax()]) if log_ratio >= tuning.CHANGE_LOG_RATIO else 0


def _log_likelihood(hits: Ints | int, count: Ints | int) -> Floats:
    likelihood: Floats = _N_LOG_N[hits] + _N_LOG_N[count - hits] - _N_LOG_N[count]
    return likelihood
