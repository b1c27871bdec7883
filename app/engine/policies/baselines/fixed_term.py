"""The baselines `shortest` and `longest`: when a lease is missing, always take that term. No bound."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Literal

from app.engine.contracts.catalogue import Offer
from app.engine.contracts.demand import Demand
from app.engine.planning.choice import Choice, Plan, Reach, best_start, cheapest_resources, reconnect
from app.engine.policies.base import AssignedPolicy, PoolPolicy, Request
from app.engine.state.account import Account, Order
from app.engine.state.load import Load
from app.engine.time.timeline import Span, Timeline

Extreme = Literal["shortest", "longest"]


def extreme_offer(offers: Iterable[Offer], which: Extreme) -> Offer:
    sign = 1 if which == "shortest" else -1
    return min(offers, key=lambda offer: (sign * offer.steps, offer.price))


def repeat(account: Account, offer: Offer, held: Timeline, needs: Sequence[Span]) -> list[Order]:
    """Orders of one offer, each starting on the first step that still lacks a unit."""
    orders = []
    added = Timeline()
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
    """Covers every shortfall with the shortest term, or with the longest."""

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
        account = self.account
        offers = self._offers
        start = best_start(account, demand, reach)[0] if demand.slack else demand.start
        period = Span(start, self.calendar.add(start, demand.duration), 1)
        steps = (min if self._which == "shortest" else max)(offers[r].steps for r in reach if r in offers)
        # Resources without that term come in only if they are leased, or if too few are left.
        fitting = {
            r: cost
            for r, cost in reach.items()
            if (r in offers and offers[r].steps == steps)
            or account.holdings.covers(r, period.start, period.end)
        }
        if len(fitting) < demand.redundancy:
            fitting = {r: cost for r, cost in reach.items() if account.can_serve(r, period.start, period.end)}
        chosen = cheapest_resources(
            account,
            fitting,
            demand.redundancy,
            period,
            lambda r: self._repeat(r, period.start, period.end),
        )
        orders = account.buy(chain(*chosen.values()))
        return Choice(start, tuple(chosen), orders, f"this policy always takes the {self._which} term")

    def extend(self, resource: int, start: int, end: int) -> list[Order]:
        return self.account.buy(self._repeat(resource, start, end))

    def _repeat(self, resource: int, start: int, end: int) -> list[Order]:
        gaps = self.account.holdings.gaps(resource, start, end)
        return repeat(self.account, self._offers[resource], Timeline(), gaps) if gaps else []

    @cached_property
    def _offers(self) -> dict[int, Offer]:
        return {
            r: extreme_offer(offers, self._which) for r, offers in enumerate(self.catalogue.offers) if offers
        }
