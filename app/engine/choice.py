"""Ways to serve a demand, as policies and learners hand them over."""

from collections.abc import Sequence
from typing import NamedTuple

from app.engine.account import Account, Order, total_cost
from app.engine.demand import Demand
from app.engine.mix import cheapest_mix

Reach = dict[int, int]
"""The resources allowed to serve a demand, each with its connection cost in micros."""


class Plan(NamedTuple):
    """Orders for a pooled model."""

    orders: Sequence[Order] = ()
    why: str = ""
    """A clause for the answer's reason: lower case, no full stop."""


class Choice(NamedTuple):
    """When and by which resources a demand is served in an assigned model, and what that takes."""

    start: int
    resources: tuple[int, ...]
    orders: Sequence[Order] = ()
    why: str = ""
    """A clause for the answer's reason: lower case, no full stop."""

    def connection_cost(self, reach: Reach) -> int:
        return sum(reach[resource] for resource in self.resources)


def fill(account: Account, resource: int, start: int, end: int) -> list[Order]:
    """The cheapest orders that keep a resource leased for a period."""
    gaps = account.holdings.gaps(resource, start, end)
    return cheapest_mix(account.calendar, account.catalogue.offers[resource], gaps) if gaps else []


def running(account: Account, demand: Demand, reach: Reach, start: int) -> list[int]:
    """The resources already leased for the demand's period from `start`, nearest first."""
    end = account.calendar.add(start, demand.duration)
    return sorted((r for r in reach if account.holdings.covers(r, start, end)), key=reach.__getitem__)


def best_start(account: Account, demand: Demand, reach: Reach) -> tuple[int, list[int]]:
    """The earliest start on which the most resources needed are already leased, and those resources.

    If none is, the latest start: a lease bought for it has the best chance to serve later demands too.
    """
    if not demand.slack:
        return demand.start, running(account, demand, reach, demand.start)
    starts = {
        span.start
        for resource in reach
        for span in account.holdings.of(resource).spans(demand.start, demand.latest_start + 1)
        if span.value
    }
    best: tuple[int, list[int]] = demand.latest_start, []
    for start in sorted(starts):
        resources = running(account, demand, reach, start)
        if len(resources) > len(best[1]):
            best = start, resources
            if len(resources) >= demand.redundancy:
                break
    return best


def cheapest_choice(account: Account, demand: Demand, reach: Reach) -> Choice | None:
    """The way to serve this demand that costs least today, or None if there is no way."""
    start, _ = best_start(account, demand, reach)
    end = account.calendar.add(start, demand.duration)
    fills = {r: fill(account, r, start, end) for r in reach if account.can_serve(r, start, end)}
    resources = sorted(fills, key=lambda r: (reach[r] + total_cost(fills[r]), len(fills[r])))
    if len(resources) < demand.redundancy:
        return None
    resources = resources[: demand.redundancy]
    orders = [order for resource in resources for order in fills[resource]]
    return Choice(start, tuple(resources), orders, "that is the cheapest way to serve it")


def reconnect(account: Account, demand: Demand, reach: Reach, choice: Choice) -> Choice:
    """Move a client to the cheapest site that is really leased, once its round has been bought."""
    cost = choice.connection_cost(reach)
    nearer = running(account, demand, {r: c for r, c in reach.items() if c < cost}, choice.start)
    return choice._replace(resources=(nearer[0],)) if nearer else choice
