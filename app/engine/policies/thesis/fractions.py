"""The multiplicative update of Algorithms 2, 3 and 5, without its loop.

As printed, each round sets f to f·(1 + 1/c) + 1/(|Q|·c) until the fractions sum to 1, which takes about
c·log|Q| rounds. A round multiplies f + 1/|Q| by 1 + 1/c, so the number of rounds is found by bisection.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np

_ONE = 1 - 1e-12


def raise_fractions(fractions: Sequence[float], prices: Sequence[float]) -> list[float]:
    """The fractions after the fewest rounds that make them sum to 1.

    Prices are in units of the cheapest positive price, so that the currency does not matter. Free
    candidates are taken whole, and then nothing else is raised.

    With prices of 1 and 2, the first round gives 1/2 and 1/4. That is short of 1, so there is a second:

    >>> [round(fraction, 3) for fraction in raise_fractions([0, 0], [1, 2])]
    [1.5, 0.625]
    """
    if sum(fractions) >= _ONE:
        return list(fractions)
    if 0 in prices:
        return [1.0 if price == 0 else fraction for fraction, price in zip(fractions, prices, strict=True)]
    before = np.array(fractions, dtype=np.float64)
    share = 1 / len(fractions)
    growth = np.log1p(1 / np.array(prices, dtype=np.float64))
    base = before + share
    lacking = _ONE - before.sum()

    # By then one candidate has reached 1 on its own.
    too_few, enough = 0, ceil((np.log((1 + share) / base) / growth).min()) + 1
    while enough - too_few > 1:
        rounds = (too_few + enough) // 2
        if base @ np.expm1(growth * float(rounds)) >= lacking:
            enough = rounds
        else:
            too_few = rounds
    raised: list[float] = (before + base * np.expm1(growth * float(enough))).tolist()
    return raised
