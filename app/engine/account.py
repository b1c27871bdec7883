"""The books of one decision maker: the real portfolio, or the shadow that guards it."""

from collections.abc import Iterable
from typing import NamedTuple

from msgspec import Struct

from app.engine.calendar import FOREVER
from app.engine.catalogue import Catalogue, Offer
from app.engine.holdings import Holdings
from app.engine.memory import Memory
from app.engine.timeline import Span

NEVER = -FOREVER


class Clock(Struct):
    now: int = NEVER
    origin: int = NEVER
    """The step on which the first demand arrived, from which the thesis windows are counted."""


class Order(NamedTuple):
    """Units of one offer for [start, end)."""

    offer: Offer
    start: int
    end: int
    quantity: int = 1

    @property
    def cost(self) -> int:
        return self.offer.price * self.quantity

    @property
    def span(self) -> Span:
        return Span(self.start, self.end, self.quantity)


def total_cost(orders: Iterable[Order]) -> int:
    return sum(order.cost for order in orders)


class Account:
    def __init__(
        self,
        catalogue: Catalogue,
        memory: Memory,
        clock: Clock,
        prefix: str = "held",
        *,
        learning: bool = True,
    ) -> None:
        self.learning = learning
        self.catalogue, self.calendar, self.memory, self.clock = catalogue, catalogue.calendar, memory, clock
        self.holdings = Holdings(memory, prefix, catalogue)
        """Every lease that can serve, whoever paid for it."""
        self.own_leases = Holdings(memory, "own", catalogue)
        """Those among the holdings that the tenant brought along."""

    def order(self, offer: Offer, start: int, quantity: int = 1) -> Order:
        """An order for a full term that starts at `start`, or at the clock if that is later."""
        start = max(start, self.clock.now)
        return Order(offer, start, offer.end(self.calendar, start), quantity)

    def buy(self, orders: Iterable[Order]) -> list[Order]:
        bought = list(orders)
        for order in bought:
            self.holdings.add(order.offer.resource, order.span, self.clock.now)
        return bought

    def can_serve(self, resource: int, start: int, end: int) -> bool:
        """Whether the resource is leased for the period, or could be."""
        return bool(self.catalogue.offers[resource]) or self.holdings.covers(resource, start, end)
