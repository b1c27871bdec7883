"""Eight ways to look back: for each, the past steps that a coming step should resemble.

They are the latest few or many, those on the same weekday (or hour of the day), and those at this time of
earlier years (or weeks). A set of steps is a mask with a bit for each step on record.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.engine.learning.forecast.booking_history import MOST_STEPS, Floats, Ints, Rhythm

Words = NDArray[np.uint64]

WHOLE, WEEK, MONTH, QUARTER, TREND, PHASE_MONTH, PHASE_QUARTER, SEASON = range(8)

CYCLES = np.array([MOST_STEPS, 1, 4, 16, 4, 4, 13, MOST_STEPS])
"""How far each view looks back, in weeks (or days, on hour steps)."""

SEASONS = 4

NEAR_STEPS = 96
"""Most decisions look no further, so those of one step share their looks."""


class Looks(NamedTuple):
    """What the views take for some target steps."""

    masks: Words
    """By view, target and word."""
    sizes: Floats
    """By view and target, the steps in the mask."""
    trend: Floats
    """By target, the power to which the recent growth is followed."""

    def part(self, targets: slice) -> "Looks":
        return Looks(self.masks[:, targets], self.sizes[:, targets], self.trend[targets])


def looks(steps: Ints, rhythm: Rhythm, seen: Ints, targets: Ints) -> Looks:
    """Each target sees the first so many of the `steps` on record."""
    cycle, season, reach, _ = rhythm
    before, count = _before(width(len(steps))), len(steps)
    masks = np.empty((len(CYCLES), len(targets), before.shape[1]), np.uint64)
    before.take(np.maximum(0, seen - cycle * CYCLES[:PHASE_MONTH, None]), axis=0, out=masks[:PHASE_MONTH])

    phases, phase = steps % cycle, targets % cycle
    by_phase = np.sort(phases * MOST_STEPS + np.arange(count))
    oldest, newest = by_phase.searchsorted((phase * MOST_STEPS, phase * MOST_STEPS + seen))
    first = by_phase.take(np.maximum(oldest, newest - CYCLES[PHASE_MONTH:SEASON, None]), mode="clip")
    out_of_phase = ~packed(padded(phases == np.arange(cycle)[:, None])).take(phase, axis=0)
    masks[PHASE_MONTH:SEASON] = before.take(first % MOST_STEPS, axis=0) | out_of_phase
    np.invert(masks, out=masks)

    latest = steps[seen - 1]
    echo, masks[SEASON] = latest - (latest - targets) % season, 0
    for _ in range(min(SEASONS, 1 + (steps[-1] - steps[0] + reach) // season)):
        starts, ends = before.take(steps.searchsorted((echo - reach, echo + reach + 1)), axis=0)
        masks[SEASON] |= starts ^ ends
        echo = echo - season

    masks &= before.take(seen, axis=0)
    # From the quarter's middle to the month's is six cycles. The trend is followed for half of that.
    return Looks(masks, count_bits(masks), np.minimum(0.5, (targets - latest + 2 * cycle) / (6 * cycle)))


def near_looks(ago: Ints, rhythm: Rhythm) -> Looks:
    """For the NEAR_STEPS from the clock on. `ago` holds the steps on record less the clock."""
    return _near_looks(ago.tobytes(), rhythm)


@lru_cache(maxsize=64)
def _near_looks(ago: bytes, rhythm: Rhythm) -> Looks:
    """Counted from the clock, a full record has only as many shapes as a page has steps."""
    steps = np.frombuffer(ago, np.int64)
    return looks(steps, rhythm, np.full(NEAR_STEPS, len(steps)), np.arange(NEAR_STEPS))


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
    words = masks.shape[-1]  # A product adds up a short axis several times sooner than `sum` does.
    counts: Floats = np.bitwise_count(masks).reshape(-1, words).astype(np.float64).dot(_ONES[:words])
    return counts.reshape(masks.shape[:-1])


@lru_cache
def _before(bits: int) -> Words:
    """Row n is the mask of the first n steps."""
    return packed(np.arange(bits) < np.arange(MOST_STEPS + 1)[:, None])


_ONES = np.ones(width(MOST_STEPS) // 64)
