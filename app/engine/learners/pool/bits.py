"""Counts the true values in many ranges of one array. Packed into words, they are summed 64 at a time."""

import numpy as np
from numpy.typing import NDArray

from app.engine.learners.pool.record import Ints


def count_between(flags: NDArray[np.bool_], first: Ints, last: Ints) -> Ints:
    """The true values in each [first, last) of the flattened array."""
    packed = np.packbits(flags, bitorder="little")
    words = np.zeros(len(packed) // 8 + 1, "<u8")
    words.view(np.uint8)[: len(packed)] = packed
    through = np.bitwise_count(words).cumsum(dtype=np.int64)
    ends = np.array((first, last))
    word, bit = ends >> 6, (ends & 63).view(np.uint64)
    before = through.take(word) - np.bitwise_count(words.take(word) >> bit)
    counts: Ints = before[1] - before[0]
    return counts
