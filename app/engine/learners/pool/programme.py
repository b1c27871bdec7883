"""The least expected cost of keeping one unit available, by dynamic programming over the steps.

On each step the unit is needed with some chance. If it is, and no lease runs, some term must be bought:
the one whose price, plus the expected cost from its end on, is lowest. With chances of only 0 and 1 this is
the exact cheapest mix. Needs come in spells, so a need now makes one at the lease's end likelier, by the
persistence to the power of its length. Without that, scattered spells would pass for steady light demand.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

TIE = 1e-9
"""Costs this close, in proportion to the price, are equal; the longer term is then taken."""

FADED = 1e-3
"""A spell that is less likely than this to outlast a lease is left out, which saves time."""


class Term(NamedTuple):
    price: int
    steps: float
    ends: Sequence[int]
    """Where a lease ends, for each step on which it may start."""


class Solution(NamedTuple):
    costs: list[float]
    """The expected cost from each step on, with no lease running; one more than there are steps."""
    choices: list[int]
    """The term to buy on each step that may be needed."""


def solve(
    chances: Sequence[float],
    terms: Sequence[Term],
    persistence: float,
    tail_rate: float,
    lasting: Sequence[float],
) -> Solution:
    """`terms` are shortest first. A lease earns `tail_rate` for each step it runs past the last.

    A later lease is paid only if demand lasts that long, so `lasting` discounts it: waiting has a worth.
    """
    count = len(chances)
    costs, choices = [0.0] * (count + 1), [0] * count
    # How much more is spent from a step on if it is needed than if it is not, and the chance that it is not.
    premiums, idles = [0.0] * (count + 1), [1 - chance for chance in chances] + [0.0]
    options = [
        (index, price, price * TIE, ends, persistence**steps)
        for index, (price, steps, ends) in enumerate(terms)
    ]
    cost = 0.0
    for step in reversed(range(count)):
        if chance := chances[step]:
            idle, next_idle, lowest = idles[step], idles[step + 1], inf
            alive = lasting[step]
            for index, price, tie, ends, carried in options:
                end = ends[step]
                if end >= count:
                    total = price * alive - tail_rate * (end - count)
                else:
                    total = price * alive + costs[end]
                    if carried > FADED:
                        total += carried * premiums[end] * (idle if idle < idles[end] else idles[end])
                if total <= lowest + tie:
                    lowest, choices[step] = total, index
            spell = persistence * premiums[step + 1] * (idle if idle < next_idle else next_idle)
            cost += chance * (lowest - cost - spell)
            if idle:
                premiums[step] = (lowest - cost) / idle
        costs[step] = cost
    return Solution(costs, choices)
