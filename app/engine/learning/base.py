"""What every learner does.

A learner is told of demand under every policy, so that a switch to `adaptive` starts informed. It keeps
its records under `learner/`, reads the account, and never buys: it proposes, and the guard decides. The
catalogue may differ from one call to the next (new prices, new or retired resources), though the terms
and the positions of resources stay.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Protocol

from app.engine.contracts.demand import Demand, Promise
from app.engine.planning.choice import Choice, Plan, Reach
from app.engine.time.timeline import Span


class Learner(Protocol):
    """What every model's learner is told of, beside new demand."""

    def study(self, history: Sequence[Demand]) -> None:
        """Learn from past demands, sorted by arrival. They may lie before or after the clock."""

    def forget(self, promise: Promise) -> None:
        """A promise was cancelled, from the clock on."""

    def revise(self, old: Promise, new: Promise) -> None:
        """From the clock on, `new` stands in place of `old`. It is empty if the booking ends now."""


class PoolLearner(Learner, Protocol):
    """Proposes starts and leases where any lease serves any demand."""

    def place(self, demand: Demand) -> int:
        """The start for a permit with slack that no held lease can serve."""

    def observe(self, promise: Promise) -> None:
        """A promise is being made. This comes after `place` and before `plan`."""

    def plan(self, shortfalls: Sequence[Span], budget: int) -> Plan:
        """Orders for every shortfall, within the budget if it can. The load includes the new promise.

        Under `buy_ahead` only the shortfalls that have come due are given.
        """


class AssignedLearner(Learner, Protocol):
    """Proposes resources and leases where each demand is assigned its own resources."""

    def observe(self, demand: Demand) -> None:
        """A demand has arrived. All demands of a round are observed before any is chosen for."""

    def choices(self, demand: Demand, reach: Reach) -> Iterable[Choice]:
        """Complete ways to serve the demand, best first; the guard takes the first it can afford.

        `reach` has enough resources that can be leased. It may also have retired ones, which have no
        offers but are held for the whole period.
        """


def holes(demand: Demand) -> list[int]:
    """The lengths of the gaps between a demand's allowed starts. Only a long lease can span them."""
    return [later - step - 1 for step, later in pairwise(demand.starts_on or ()) if later > step + 1]
