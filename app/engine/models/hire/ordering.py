"""Hires what is missing, from the step on which it is first needed."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from app.engine.contracts.catalogue import Offer
from app.engine.contracts.demand import Promise
from app.engine.limits import MAX_DURATION_STEPS
from app.engine.models.hire.stock import Stock
from app.engine.state.account import Account, Order
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER, Length
from app.engine.time.timeline import Span, Timeline

_MAX_LAYERS = 8


class Layer(NamedTuple):
    """Missing units that are booked from `start` to `end` without a break."""

    start: int
    end: int
    units: int


Ranking = Callable[[Layer, Sequence[int]], Sequence[int]]
"""Puts the suppliers that have room in the order in which to use them."""


class OrderShare(NamedTuple):
    """What one demand of a round lacked, and the orders that appear with it."""

    shortfalls: Sequence[Span]
    orders: Sequence[Order]


class Ordering:
    """Turns shortfalls into orders, within each supplier's stock. The policy says whom to ask first."""

    def __init__(self, account: Account, load: Load, stock: Stock) -> None:
        self._account = account
        self._load = load
        self._stock = stock
        self.stopgaps: dict[tuple[int, int], list[Span]] = {}
        """By supplier and start, ordered units that must go back, since its stock is ordered for later."""

    def cover(
        self, start: int, end: int, rank: Ranking, allowed: Collection[int] | None = None
    ) -> list[Order]:
        """Hire for the shortfalls of a period, as far as the `allowed` suppliers can send units."""
        suppliers = [resource for resource in self._stock.tariffs if allowed is None or resource in allowed]
        orders: list[Order] = []
        while shortfalls := self._load.shortfalls(start, end):
            step, until, missing = shortfalls[0]
            for layer in self._layers(step, missing, split=len(suppliers) > 1):
                orders += self._hire(layer, suppliers, rank)
            for resource in suppliers if self._missing(step) else ():
                orders += self._stopgap(resource, step)
            start = step + 1 if not self._missing(step) else self._next_change(step, until, suppliers)
        return orders

    def place(self, resource: int, start: int, units: int) -> Order:
        """Order units from a supplier that has room for them, and count them as held."""
        order = self._order(resource, start, units)
        self._account.count([order])
        return order

    def _hire(self, layer: Layer, suppliers: Sequence[int], rank: Ranking) -> list[Order]:
        able = [resource for resource in suppliers if self._stock.room(resource, layer.start)]
        sent = self._stock.spread(layer.start, layer.units, rank(layer, able) if len(able) > 1 else able)
        return [self.place(resource, layer.start, units) for resource, units in sent.items()]

    def _stopgap(self, resource: int, step: int) -> Iterator[Order]:
        while (missing := self._missing(step)) and (room := self._stock.stopgap(resource, step)):
            span = room._replace(value=min(missing, room.value))
            self._account.holdings.add(resource, span, self._account.clock.now)
            self.stopgaps.setdefault((resource, step), []).append(span)
            yield self._order(resource, step, span.value)

    def _order(self, resource: int, start: int, units: int) -> Order:
        tariff = self._stock.tariffs[resource]
        least = tariff.bill(start, tariff.earliest_end(start, self._account.clock.now))
        return Order(Offer(resource, "", Length(forever=True), FOREVER, least), start, FOREVER, units)

    def _missing(self, step: int) -> int:
        return max(0, self._load.promised.at(step) - self._account.holdings.total.at(step))

    def _next_change(self, step: int, until: int, suppliers: Sequence[int]) -> int:
        """The next step on which a supplier could have room that it lacks on this one."""
        return min((until, *(self._account.holdings.of(resource).run(step)[1] for resource in suppliers)))

    def _layers(self, step: int, missing: int, *, split: bool) -> list[Layer]:
        """Units that are booked for longer may be cheaper from another supplier."""
        if not split:
            return [Layer(step, step + 1, missing)]
        return layers_of(self._load.foreseen(step), step, missing)


def layers_of(load: Timeline, step: int, missing: int) -> list[Layer]:
    """The top units of a step's load, by how long they are booked. Longest first."""
    held = load.at(step) - missing
    last = step + MAX_DURATION_STEPS
    layers: list[Layer] = []
    for end, _, need in (*load.spans(step, last), (last, last, 0)):
        if (staying := max(0, need - held)) < missing:
            layers.append(Layer(step, end, missing - staying))
            missing = staying
    # Of many layers, neighbours go together, by the length of the middle one.
    size = -(-len(layers) // _MAX_LAYERS)
    groups = [layers[index : index + size] for index in range(0, len(layers), size)]
    return [
        group[len(group) // 2]._replace(units=sum(layer.units for layer in group))
        for group in reversed(groups)
    ]


def share_out(
    load: Load, held: Timeline, due: Span, promises: Sequence[Promise], orders: Sequence[Order]
) -> list[OrderShare]:
    """Give each order to the first promise that needs it. `held`, from before the orders, is changed."""
    if len(promises) == 1:
        return [OrderShare(held.shortfalls(load.needs(due.start, due.end)), orders)]
    needed = load.promised.copy()
    shares = []
    for promise in promises:
        needed.add(promise.start, promise.end, -promise.demand.quantity)
    waiting: dict[tuple[int, int], list[Order]] = {}
    for order in orders:
        waiting.setdefault((order.start, order.offer.resource), []).append(order)
    for promise in promises:
        needed.add(promise.start, promise.end, promise.demand.quantity)
        needs = needed.spans(due.start, due.end) if waiting else []
        lacking = shortfalls = held.shortfalls(needs)
        taken: list[Order] = []
        while lacking and (usable := [key for key in waiting if key[0] <= lacking[0].start]):
            for order in waiting.pop(max(usable)):
                held.add(*order.span)
                taken.append(order)
            lacking = held.shortfalls(needs)
        shares.append(OrderShare(shortfalls, taken))
    if waiting:  # They follow a stopgap, which has counted here as if it stayed.
        last = max(index for index, share in enumerate(shares) if share.orders)
        left = [order for group in waiting.values() for order in group]
        shares[last] = shares[last]._replace(orders=[*shares[last].orders, *left])
    return shares
