"""Tiny portfolios that can be checked on paper, for the examples in the algorithms' docstrings."""

from collections.abc import Mapping
from typing import Any
from zoneinfo import ZoneInfo

from app.engine.contracts.catalogue import Catalogue, Resource
from app.engine.contracts.demand import Demand
from app.engine.contracts.money import MICROS, Currency
from app.engine.portfolio import Portfolio
from app.engine.registry import Model
from app.engine.time.calendar import Calendar, Length

_DAY_0 = 739_617
"""The step of 1 January 2026."""


class Example:
    """A portfolio that counts in whole days from 0, and in whole units of money."""

    def __init__(
        self,
        model: Model,
        policy: str,
        prices: Mapping[str, Mapping[int, int]],
        serves: Mapping[str, str] | None = None,
    ) -> None:
        """`prices` is by resource and by a term's days. `serves` has a letter for each item of a resource."""
        terms = {f"{days}-day": Length(days=days) for card in prices.values() for days in card}
        resources = tuple(
            Resource(
                id,
                {f"{days}-day": price * MICROS for days, price in card.items()},
                frozenset(serves[id] if serves else ()),
            )
            for id, card in prices.items()
        )
        catalogue = Catalogue(model, Calendar("day", ZoneInfo("UTC")), Currency("EUR", 2), terms, resources)
        self.portfolio = Portfolio(catalogue, policy, seed=1)

    @property
    def chosen_cost(self) -> int:
        return (self.portfolio.policy.chosen_cost or 0) // MICROS

    def post(
        self, day: int, slack: int = 0, distances: Mapping[str, int] | None = None, **fields: Any
    ) -> None:
        """Post a demand for one day, and print the day on which it is served, by whom, and what is bought."""
        catalogue = self.portfolio.catalogue
        if distances:
            fields["connection_costs"] = {
                catalogue.positions[id]: cost * MICROS for id, cost in distances.items()
            }
        at = _DAY_0 + day
        (decision,) = self.portfolio.post([Demand(str(day), at, at, at + slack, Length(days=1), **fields)])
        servers = " and ".join(catalogue.resources[resource].id for resource in decision.promise.served_by)
        bought = [f"a {lease.term} lease for {lease.cost // MICROS}" for lease in decision.buy]
        print(f"day {decision.promise.start - _DAY_0} at {servers}: buy {' and '.join(bought) or 'nothing'}")
