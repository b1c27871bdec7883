"""The yardsticks `shortest` and `longest`: when a lease is missing, always take that term. No bound."""

from collections.abc import Iterable, Sequence
from typing import Literal

from app.engine.account import Account, Order, total_cost
from app.engine.catalogue import Offer
from app.engine.choice import Choice, Plan, Reach, best_start, reconnect
from app.engine.demand import Demand
from app.engine.load import Load
from app.engine.policies.base import AssignedPolicy, PoolPolicy, Request
from app.engine.timeline import Span, Timeline

Extreme = Literal["shortest", "longest"]


def extreme_offer(offers: Iterable[Offer], which: Extreme) -> Offer:
    sign = 1 if which == "shortest" else -1
    return min(offers, key=lambda offer: (sign * offer.steps, offer.price))


def repeat(account: Account, offer: Offer, held: Timeline, needs: Sequence[Span]) -> list[Order]:
    """Orders of one offer, each starting on the first step that still lacks a unit."""
    orders, added = [], Timeline()
    for step, end, units in held.shortfalls(needs):
        while step < end:
            extra, until = added.run(step)
            if extra >= units:
                step = until
            else:
                orders.append(account.order(offer, step, units - extra))
                added.add(*orders[-1].span)
    return orders


class PoolFixedTerm(PoolPolicy):
    def __init__(self, account: Account, load: Load, which: Extreme) -> None:
        super().__init__(account, load)
        self._which: Extreme = which

    def cover(self, needs: Sequence[Span]) -> Plan:
        offer = extreme_offer(self.catalogue.best_offers, self._which)
        orders = repeat(self.account, offer, self.account.holdings.total, needs)
        return Plan(self.account.buy(orders), f"this policy always takes the {self._which} term")


class AssignedFixedTerm(AssignedPolicy):
    """Takes the resources that serve the demand at the least cost today, leases and connection together."""

    def __init__(self, account: Account, which: Extreme) -> None:
        super().__init__(account)
        self._which: Extreme = which

    def serve(self, requests: Sequence[Request]) -> list[Choice]:
        choices = [self._serve(*request) for request in requests]
        return [reconnect(self.account, *request, c) for request, c in zip(requests, choices, strict=True)]

    def _serve(self, demand: Demand, reach: Reach) -> Choice:
        start, held = best_start(self.account, demand, reach)
        if len(held) >= demand.redundancy and not reach[held[0]]:
            return Choice(start, tuple(held[: demand.redundancy]))
        period = [Span(start, self.calendar.add(start, demand.duration), 1)]
        offers = {r: extreme_offer(own, self._which) for r in reach if (own := self.catalogue.offers[r])}
        steps = extreme_offer(offers.values(), self._which).steps
        options = {
            r: repeat(self.account, offer, self.account.holdings.of(r), period) for r, offer in offers.items()
        }
        options |= {resource: [] for resource in held}

        def rank(resource: int) -> tuple[bool, int]:
            orders = options[resource]
            return any(order.offer.steps != steps for order in orders), reach[resource] + total_cost(orders)

        resources = sorted(options, key=rank)[: demand.redundancy]
        orders = self.account.buy(order for resource in resources for order in options[resource])
        return Choice(start, tuple(resources), orders, f"this policy always takes the {self._which} term")
