"""The ways to lease one resource for a demand: one for each term that could come last."""

from collections.abc import Iterator
from typing import NamedTuple

from app.engine.contracts.catalogue import Offer
from app.engine.planning.choice import fill
from app.engine.state.account import Account, Order, total_cost
from app.engine.time.calendar import FOREVER


class Option(NamedTuple):
    """Orders that keep one resource leased for a demand, and their price."""

    resource: int
    orders: list[Order]
    price: int
    begin: int
    end: int
    """With `begin`, the period for which the resource becomes leased thanks to the orders."""
    missing: int = 1
    """The steps of the demand for which the resource lacks a lease."""


def options(account: Account, resource: int, start: int, end: int) -> Iterator[Option]:
    """One option for each term. The resource must be on offer, and not yet leased for all of [start, end)."""
    gaps = account.holdings.gaps(resource, start, end)
    begin, needed_until = gaps[0].start, gaps[-1].end
    leases = max(gap.value for gap in gaps)
    missing = sum(gap.end - gap.start for gap in gaps)
    # With capacities, a lease adds room even where another one runs.
    next_lease = (
        FOREVER if account.holdings.weighted else account.holdings.of(resource).run(needed_until - 1)[1]
    )
    mix: list[Order] = []
    for offer in account.catalogue.offers[resource]:
        orders = [account.order(offer, begin, leases)]
        if orders[-1].end < needed_until:
            # Too short by itself, so it may take the place of the cheapest mix's last leases.
            mix = mix or fill(account, resource, start, end)
            orders = _ending_with(account, mix, offer, needed_until) if leases == 1 else mix
        yield Option(resource, orders, total_cost(orders), begin, min(orders[-1].end, next_lease), missing)


def _ending_with(account: Account, mix: list[Order], offer: Offer, needed_until: int) -> list[Order]:
    for kept, order in enumerate(mix):
        last = account.order(offer, order.start)
        if last.end >= needed_until:
            return [*mix[:kept], last]
    return mix
