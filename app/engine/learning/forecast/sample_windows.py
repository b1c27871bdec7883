"""The eight sample windows: sets of past steps that a coming step may resemble.

| Window | On day steps |
| --- | --- |
| WHOLE | Every step that is remembered |
| WEEK, MONTH, QUARTER | The last 1, 4 and 16 weeks |
| TREND | The last 4 weeks, which the ensemble scales by their growth |
| PHASE_MONTH, PHASE_QUARTER | The same weekday in the last 4 and 13 weeks |
| SEASON | The same three weeks of earlier years |

On hour steps a day stands in for the week, and a week for the year. Where demand keeps to a `rota`, the two
PHASE windows follow its period in place of the week. For speed, a window is a mask with one bit for each
remembered step.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.engine import tuning
from app.engine.learning.forecast.booking_history import Floats, Ints
from app.engine.tuning import Rhythm

Words = NDArray[np.uint64]

WHOLE, WEEK, MONTH, QUARTER, TREND, PHASE_MONTH, PHASE_QUARTER, SEASON = range(8)

CYCLES = np.array(tuning.WINDOW_CYCLES)

NEAR_STEPS = 96
"""Most decisions look no further, so those of one clock share their windows."""


class SampleWindows(NamedTuple):
    """The eight windows for each of some target steps, which are the steps to forecast."""

    masks: Words
    """By window, target and word."""
    sizes: Floats
    """By window and target, the steps in the mask."""
    trend: Floats
    """By target, the exponent of the recent growth, which damps the trend."""

    def part(self, targets: slice) -> "SampleWindows":
        return SampleWindows(self.masks[:, targets], self.sizes[:, targets], self.trend[targets])


def sample_windows(
    steps: Ints, rhythm: Rhythm, seen: Ints, targets: Ints, period: int | None = None
) -> SampleWindows:
    """The windows for each target. A target may use only the first `seen` of the remembered `steps`."""
    cycle, season, reach, _ = rhythm
    period = period or cycle
    before = _before(width(len(steps)))
    count = len(steps)
    masks = np.empty((len(CYCLES), len(targets), before.shape[1]), np.uint64)

    # The latest steps. Until they are inverted, the masks hold the steps that a window leaves out.
    before.take(np.maximum(0, seen - cycle * CYCLES[:PHASE_MONTH, None]), axis=0, out=masks[:PHASE_MONTH])

    # The same weekday. Sorting by phase and then by index puts each weekday's steps side by side.
    stride = tuning.MAX_HISTORY_STEPS
    phases = steps % period
    phase = targets % period
    by_phase = np.sort(phases * stride + np.arange(count))
    oldest, newest = by_phase.searchsorted((phase * stride, phase * stride + seen))
    first = by_phase.take(np.maximum(oldest, newest - CYCLES[PHASE_MONTH:SEASON, None]), mode="clip")
    out_of_phase = ~packed(padded(phases == np.arange(period)[:, None])).take(phase, axis=0)
    masks[PHASE_MONTH:SEASON] = before.take(first % stride, axis=0) | out_of_phase
    np.invert(masks, out=masks)

    # The season: the steps around the same date in each earlier year.
    latest = steps[seen - 1]
    same_date = latest - (latest - targets) % season
    masks[SEASON] = 0
    for _ in range(min(tuning.MAX_SEASONS, 1 + (steps[-1] - steps[0] + reach) // season)):
        starts, ends = before.take(steps.searchsorted((same_date - reach, same_date + reach + 1)), axis=0)
        masks[SEASON] |= starts ^ ends
        same_date = same_date - season

    masks &= before.take(seen, axis=0)
    # The growth was measured over six cycles, from the quarter's middle to the month's. It is
    # extrapolated from the month's middle, for at most half as long.
    trend = np.minimum(0.5, (targets - latest + 2 * cycle) / (6 * cycle))
    return SampleWindows(masks, count_bits(masks), trend)


def near_sample_windows(ago: Ints, rhythm: Rhythm, period: int | None = None) -> SampleWindows:
    """The windows for the NEAR_STEPS from the clock on. `ago` is the remembered steps less the clock."""
    return _near_windows(ago.tobytes(), rhythm, period)


@lru_cache(maxsize=64)
def _near_windows(ago: bytes, rhythm: Rhythm, period: int | None) -> SampleWindows:
    """Counted from the clock, a full history has only a few shapes, so portfolios can share these."""
    steps = np.frombuffer(ago, np.int64)
    return sample_windows(steps, rhythm, np.full(NEAR_STEPS, len(steps)), np.arange(NEAR_STEPS), period)


def width(steps: int) -> int:
    """The bits of a mask for so many steps: whole words."""
    return -(-steps // 64) * 64


def padded(rows: np.ndarray, kind: np.dtype | type = bool) -> np.ndarray:
    """With zeros up to the width of a mask."""
    wide = np.zeros((len(rows), width(rows.shape[1])), kind)
    wide[:, : rows.shape[1]] = rows
    return wide


def packed(flags: np.ndarray) -> Words:
    """The last axis, which must be `padded`, as a mask."""
    return np.packbits(flags, bitorder="little").view(np.uint64).reshape((*flags.shape[:-1], -1))


def count_bits(masks: Words) -> Floats:
    """The number of steps in each mask."""
    words = masks.shape[-1]  # A product adds up a short axis several times sooner than `sum` does.
    counts: Floats = np.bitwise_count(masks).reshape(-1, words).astype(np.float64).dot(_ONES[:words])
    return counts.reshape(masks.shape[:-1])


@lru_cache
def _before(bits: int) -> Words:
    """Row n is the mask of the first n steps."""
    return packed(np.arange(bits) < np.arange(tuning.MAX_HISTORY_STEPS + 1)[:, None])


_ONES = np.ones(width(tuning.MAX_HISTORY_STEPS) // 64)
