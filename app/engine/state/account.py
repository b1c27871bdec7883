"""What one decision maker holds and buys: the real portfolio, or the shadow that guards it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from msgspec import Struct

from app.engine.contracts.catalogue import Catalogue, Offer
from app.engine.contracts.decision import Lease
from app.engine.state.holdings import Holdings
from app.engine.state.memory import Memory
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span

NEVER = -FOREVER


class Clock(Struct):
    """Where a portfolio stands in time. Both steps are NEVER until it is first told of one."""

    now: int = NEVER
    origin: int = NEVER
    """The step on which the first demand arrived, from which the thesis windows are counted."""
    first: int = NEVER
    """The first step that it was told of. Portfolios that an earlier release started have none."""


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

    def as_lease(self, number: int) -> Lease:
        """The lease that this order becomes once it has its number."""
        offer, start, end, quantity = self
        return Lease(number, offer.resource, start, end, quantity, offer.term or None, offer.price)

    def of(self, quantity: int) -> "Order":
        """The same lease in another quantity."""
        return Order(self.offer, self.start, self.end, quantity)


def total_cost(orders: Iterable[Order]) -> int:
    return sum([offer.price * quantity for offer, _, _, quantity in orders])


def merged(orders: Iterable[Order]) -> list[Order]:
    """The orders by their start, with those that differ only in quantity joined into one."""
    quantities: dict[tuple[Offer, int, int], int] = {}
    for offer, start, end, quantity in orders:
        quantities[offer, start, end] = quantities.get((offer, start, end), 0) + quantity
    return sorted((Order(*key, quantity) for key, quantity in quantities.items()), key=attrgetter("start"))


@dataclass(slots=True, eq=False)
class Draft:
    """An order that is counted as held, but can be taken back until the answer leaves."""

    order: Order
    undo: Callable[[Order], None] | None = None
    """Told of the part that is taken back, so that the buyer can correct its own records."""
    copied: bool = False
    """It was paid from the guard's reserve."""
    why: str = ""


def orders_of(drafts: Iterable[Draft]) -> list[Order]:
    return [draft.order for draft in drafts if draft.order.quantity]


class Account:
    """What a policy works on: the catalogue, the clock, the state, and the leases that are held."""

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
        """Without it, as in a shadow or a baseline, nothing is learned and no reasons are given."""
        self.catalogue = catalogue
        self.calendar = catalogue.calendar
        self.memory = memory
        self.clock = clock
        self.holdings = Holdings(memory, prefix, catalogue)
        """Every lease that can serve, whoever paid for it."""
        self.own_leases = Holdings(memory, "own", catalogue)
        """Those among the holdings that the tenant brought along."""
        self.drafts: list[Draft] | None = None

    def order(self, offer: Offer, start: int, quantity: int = 1) -> Order:
        """An order for a full term that starts at `start`, or at the clock if that is later."""
        start = max(start, self.clock.now)
        return Order(offer, start, offer.end(self.calendar, start), quantity)

    def buy(
        self, orders: Iterable[Order], undo: Callable[[Order], None] | None = None, *, copied: bool = False
    ) -> list[Order]:
        """Returns the orders as bought: one whose end does not depend on its start begins at once."""
        bought = []
        for order in orders:
            opening = max(self.clock.now, order.offer.opening(self.calendar, order.start))
            bought.append(order._replace(start=opening) if opening < order.start else order)
        self.count(bought)
        if self.drafts is not None:
            self.drafts += [Draft(order, undo, copied) for order in bought]
        return bought

    def count(self, orders: Iterable[Order], sign: int = 1) -> None:
        """Put orders into the holdings, or with a sign of -1 take them out, and do no more."""
        for offer, start, end, quantity in orders:
            self.holdings.add(offer.resource, Span(start, end, sign * quantity), self.clock.now)

    @contextmanager
    def drafting(self) -> Iterator[list[Draft]]:
        """Collects what is bought meanwhile."""
        self.drafts = []
        try:
            yield self.drafts
        finally:
            self.drafts = None

    def explain(self, why: str) -> None:
        """Give its reason to what was bought last."""
        for draft in reversed(self.drafts or ()):
            if draft.why:
                break
            draft.why = why

    def take_back(self, draft: Draft, quantity: int) -> None:
        if quantity:
            part = draft.order.of(quantity)
            draft.order = draft.order.of(draft.order.quantity - quantity)
            self.count([part], -1)
            if draft.undo:
                draft.undo(part)

    def can_serve(self, resource: int, start: int, end: int) -> bool:
        """Whether the resource is leased for the period, or could be."""
        return bool(self.catalogue.offers[resource]) or self.holdings.covers(resource, start, end)
