"""Ways to serve a demand, as policies and learners hand them over."""

from bisect import insort
from collections.abc import Callable, Sequence
from heapq import nsmallest
from itertools import chain
from typing import NamedTuple

from app.engine.contracts.demand import Demand
from app.engine.planning.mix import cheapest_mix
from app.engine.state.account import Account, Order, total_cost
from app.engine.time.timeline import Span, Timeline

Reach = dict[int, int]
"""The resources allowed to serve a demand, each with its connection cost in micros."""


class Plan(NamedTuple):
    """Orders for a pooled model."""

    orders: Sequence[Order] = ()
    why: str = ""
    """A clause for the answer's reason: lower case, no full stop."""
    wanted: int | None = None
    """What a learner would have spent, if it has cut the plan down to its budget."""


class Choice(NamedTuple):
    """When and by which resources a demand is served in an assigned model, and what that takes."""

    start: int
    resources: tuple[int, ...]
    orders: Sequence[Order] = ()
    why: str = ""
    """A clause for the answer's reason: lower case, no full stop."""

    def connection_cost(self, reach: Reach) -> int:
        return sum(map(reach.__getitem__, self.resources))

    def cost(self, reach: Reach) -> int:
        return total_cost(self.orders) + self.connection_cost(reach)


def fill(account: Account, resource: int, start: int, end: int) -> list[Order]:
    """The cheapest orders that keep a resource leased for a period."""
    gaps = account.holdings.gaps(resource, start, end)
    return cheapest_mix(account.calendar, account.catalogue.offers[resource], gaps) if gaps else []


def running(account: Account, demand: Demand, reach: Reach, start: int) -> list[int]:
    """The resources already leased for the demand's period from `start`, nearest first."""
    end = account.calendar.add(start, demand.duration)
    return sorted(account.holdings.covering(reach, start, end), key=reach.__getitem__)


def runs_on_a_start(units: Timeline, demand: Demand) -> bool:
    spans = units.parts(demand.start, demand.latest_start + 1)
    return any(demand.first_start(span.start) < span.end for span in spans)


def best_start(account: Account, demand: Demand, reach: Reach) -> tuple[int, list[int]]:
    """The earliest start on which the most resources needed, and the nearest, are leased; and those.

    If none is, the latest start: a lease bought for it has the best chance to serve later demands too.
    """
    if not demand.slack:
        return demand.start, running(account, demand, reach, demand.start)
    starts = {
        demand.first_start(span.start)
        for resource in reach
        for span in account.holdings.of(resource).parts(demand.start, demand.latest_start + 1)
    }
    best: tuple[int, list[int]] = demand.latest_start, []
    lowest = (0, 0)
    ideal = (-demand.redundancy, sum(nsmallest(demand.redundancy, reach.values())))
    for start in sorted(starts):
        resources = running(account, demand, reach, start)
        used = resources[: demand.redundancy]
        if (rank := (-len(used), sum(reach[resource] for resource in used))) < lowest:
            best, lowest = (start, resources), rank
            if rank == ideal:
                break
    return best


def cheapest_resources(
    account: Account, reach: Reach, count: int, period: Span, orders_for: Callable[[int], list[Order]]
) -> dict[int, list[Order]]:
    """The `count` resources whose connection and orders cost least. Among equals a leased one wins."""
    lowest_prices = account.catalogue.lowest_prices
    covers = account.holdings.covers
    floors = sorted(
        (cost, False, resource)
        if covers(resource, period.start, period.end)
        else (cost + lowest_prices[resource], True, resource)
        for resource, cost in reach.items()
    )
    best: list[tuple[int, bool, int, list[Order]]] = []
    for floor in floors:
        if len(best) == count and floor > best[-1][:3]:
            break  # So most of a large catalogue is never priced.
        _, unleased, resource = floor
        orders = orders_for(resource) if unleased else []
        insort(best, (reach[resource] + total_cost(orders), unleased, resource, orders))
        del best[count:]
    return {resource: orders for _, _, resource, orders in best}


def cheapest_choice(account: Account, demand: Demand, reach: Reach) -> Choice | None:
    """The way to serve this demand that costs least today, or None if there is no way."""
    start = best_start(account, demand, reach)[0] if demand.slack else demand.start
    end = account.calendar.add(start, demand.duration)
    usable = {resource: cost for resource, cost in reach.items() if account.can_serve(resource, start, end)}
    if len(usable) < demand.redundancy:
        return None
    chosen = cheapest_resources(
        account, usable, demand.redundancy, Span(start, end, 1), lambda r: fill(account, r, start, end)
    )
    return Choice(start, tuple(chosen), list(chain(*chosen.values())), "that is the cheapest way to serve it")


def reconnect(account: Account, demand: Demand, reach: Reach, choice: Choice) -> Choice:
    """Move a client to the cheapest site that is really leased, once its round has been bought."""
    cost = choice.connection_cost(reach)
    nearer = cost and running(account, demand, {r: c for r, c in reach.items() if c < cost}, choice.start)
    return choice._replace(resources=(nearer[0],)) if nearer else choice
