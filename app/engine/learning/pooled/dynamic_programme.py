"""The least expected cost of having one unit whenever it is needed, by stochastic dynamic programming.

On step t the unit is needed with the chance p(t). If it is, and no lease runs, some term k must be bought.
With C(t) the expected cost from t on while no lease runs, the Bellman equation is

    C(t) = p(t) · min over k of (price(k) · lasting(t) + C(end(k, t))) + (1 − p(t)) · C(t + 1)

With chances of only 0 and 1 this is the exact cheapest mix. Needs come in spells, so both branches are
corrected: a need now makes one at the lease's end likelier, by the persistence to the power of its length,
and an idle step makes the next one likelier to be idle. Without that, scattered spells would pass for steady
light demand.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from app.engine import tuning

TIE = 1e-9
"""Costs this close, in proportion to the price, are equal; the longer term is then taken."""


class Term(NamedTuple):
    """One length of lease, as the dynamic programme sees it."""

    price: int
    steps: float
    ends: Sequence[int]
    """Where a lease ends, for each step on which it may start."""


class Solution(NamedTuple):
    """The value function and the best choices of the dynamic programme."""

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
    """Work backward from the last step to `first`. `terms` are shortest first.

    A lease earns `tail_rate` for each step that it runs past the last. A later lease is paid for only if
    demand lasts that long, so `lasting` discounts its price, which gives waiting a value.
    """
    count = len(chances)
    costs = [0.0] * (count + 1)
    choices = [0] * count
    # A step's premium is how much more is spent from there on if the unit is needed than if it is idle.
    premiums = [0.0] * (count + 1)
    idles = [1.0 - chance for chance in chances] + [0.0]
    # Prices as floats, on which Python's arithmetic is quickest.
    options = [
        (index, float(price), price * TIE, ends, _carried(persistence, steps))
        for index, (price, steps, ends) in enumerate(terms)
    ]
    cost = premium = next_idle = 0.0
    for step in range(count - 1, first - 1, -1):
        idle = idles[step]
        if chance := chances[step]:
            lowest = inf
            alive = lasting[step]
            choice = 0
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
        costs[step] = cost
        next_idle = idle
    return Solution(costs, choices)


def _carried(persistence: float, steps: float) -> float:
    """The correlation between a need now and one so many steps later, or 0 if it is negligible."""
    correlation: float = persistence**steps
    return correlation if correlation > tuning.NEGLIGIBLE_PERSISTENCE else 0.0
