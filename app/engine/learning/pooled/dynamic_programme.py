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
    first: int = 0,
) -> Solution:
    """`terms` are shortest first. A lease earns `tail_rate` for each step it runs past the last.

    A later lease is paid only if demand lasts that long, so `lasting` discounts it: waiting has a worth.
    The steps before `first` are left unsolved.
    """
    count = len(chances)
    costs, choices = [0.0] * (count + 1), [0] * count
    # How much more is spent from a step on if it is needed than if it is not, and the chance that it is not.
    premiums, idles = [0.0] * (count + 1), [1.0 - chance for chance in chances] + [0.0]
    # Prices as floats, on which Python's arithmetic is quickest.
    options = [
        (index, float(price), price * TIE, ends, carried if (carried := persistence**steps) > FADED else 0.0)
        for index, (price, steps, ends) in enumerate(terms)
    ]
    cost = premium = next_idle = 0.0
    for step in range(count - 1, first - 1, -1):
        idle = idles[step]
        if chance := chances[step]:
            lowest, alive, choice = inf, lasting[step], 0
            for index, price, tie, ends, carried in options:
                end = ends[step]
                if end >= count:
                    total = price * alive - tail_rate * (end - count)
                elif carried:
                    later = idles[end]
                    total = (
                        price * alive
                        + costs[end]
                        + carried * premiums[end] * (idle if idle < later else later)
                    )
                else:
                    total = price * alive + costs[end]
                if total <= lowest + tie:
                    lowest, choice = total, index
            cost += chance * (
                lowest - cost - persistence * premium * (idle if idle < next_idle else next_idle)
            )
            premiums[step] = premium = (lowest - cost) / idle if idle else 0.0
            choices[step] = choice
        else:
            premium = 0.0
        costs[step], next_idle = cost, idle
    return Solution(costs, choices)
