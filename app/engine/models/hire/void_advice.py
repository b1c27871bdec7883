"""Says which void would save how much, where the contract allows no withdrawal. The supplier has to agree."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from app.engine.contracts.decision import Lease
from app.engine.models.hire.booked_need import BookedNeed, booked_runs, most_runs
from app.engine.models.hire.call_offs import CallOffs
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.hires import Hire, Pickup
from app.engine.models.hire.stock import Stock
from app.engine.planning.wording import count, sentences
from app.engine.state.account import Account
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span, Timeline

_MAX_LAYERS = 8
"""Units that are booked in more different ways than this take too long to price, and get no advice."""


class _Swap(NamedTuple):
    """A new order that arrives on the very step on which released units are collected."""

    order: Lease
    hire: Hire
    pickup: Pickup


class VoidAdvice:
    """Collects a call's occasions for advice, and words it once all else is decided. It changes nothing."""

    def __init__(self, account: Account, fleet: Fleet, stock: Stock, call_offs: CallOffs) -> None:
        self._account = account
        self._fleet = fleet
        self._stock = stock
        self._call_offs = call_offs
        self._has_freed_units = False
        self._swaps: list[_Swap] = []

    def note_freed_units(self) -> None:
        self._has_freed_units = self._account.learning  # Nobody reads a baseline's reasons.

    def note_orders(self, orders: Sequence[Lease]) -> None:
        """These were placed for bookings."""
        for hire in self._fleet.hires() if self._account.learning else ():
            for pickup in hire.pickups:
                self._swaps += [_Swap(order, hire, pickup) for order in orders if order.start == pickup.end]

    def take(self) -> str:
        """The advice for this call. Ask last, as a release may make an order needed again."""
        said = sentences(*self._on_needless_orders()) if self._has_freed_units else ""
        # Both kinds of advice would count on the same spare units, so an answer has only one.
        said = said or next(filter(None, map(self._on_swap, self._swaps)), "")
        self._has_freed_units = False
        self._swaps = []
        return said

    def _on_needless_orders(self) -> Iterator[str]:
        """For example: If yard agrees, voiding ls_1 would save 700.00 USD."""
        orders = list(self._call_offs.orders(can_withdraw=False))
        spare = Timeline.of(self._stock.spare(self._account.clock.now, FOREVER) if orders else ())
        for order in orders:
            ordered = order.units_on(order.start)
            units = self._call_offs.unneeded(order, _voidable(order, spare))
            saving = 0
            for start, end, quantity in _voided(order, units):
                spare.add(start, end, -quantity)
                back = self._fleet.earliest_end(order) if end == FOREVER else end
                saving += quantity * self._fleet.tariff_of(order).bill(start, back)
            yield self._advice(order, _part(units, ordered, order.id), saving)

    def _on_swap(self, swap: _Swap) -> str:
        """For example: If yard agrees, voiding rl_1 and then ls_2 would save 250.00 USD."""
        order, hire, pickup = swap
        placed = self._fleet.find(order.number)
        if pickup.is_final or placed is None or not 0 < pickup.units <= placed.open == order.quantity:
            return ""
        if hire.resource != order.resource and self._stock.room(hire.resource, pickup.end) < pickup.units:
            return ""
        voids = (
            f"{self._fleet.released(hire, pickup).id} and then {_part(pickup.units, placed.open, order.id)}"
        )
        return self._advice(hire, voids, self._saving(swap))

    def _saving(self, swap: _Swap) -> int:
        """What is booked would cost so much less on the released units than on as many of the new ones."""
        order, hire, pickup = swap
        spare = self._stock.spare_to_price(order.start, order.start)
        depths = sorted({0, pickup.units, *(span.value for span in spare if 0 < span.value < pickup.units)})
        if len(depths) > _MAX_LAYERS + 1 or spare[0].value > 0:
            return 0
        tariffs = {order.resource: self._stock.tariffs[order.resource]}
        saving = 0
        for depth, deeper in pairwise(depths):
            need = BookedNeed(booked_runs(spare, depth, most_runs(1)), tariffs, self._account.clock.now)
            keeping = need.keeping(self._fleet.tariff_of(hire), hire.start, pickup.end)
            saving += (deeper - depth) * (need.hiring(order.resource).cost - keeping)
        return saving

    def _advice(self, hire: Hire, voids: str, saving: int) -> str:
        if saving <= 0:
            return ""
        catalogue = self._account.catalogue
        supplier = catalogue.resources[hire.resource].id
        return f"If {supplier} agrees, voiding {voids} would save {catalogue.currency.say(saving)}."


def _voidable(order: Hire, spare: Timeline) -> int:
    """The most units that a void can take from an order without taking one that is booked."""
    most = order.units_on(order.start)
    for start, _, units in spare.spans(order.start, FOREVER):
        if units < order.units_on(start):
            most = min(most, max(0, units))
    return most


def _voided(order: Hire, units: int) -> Iterator[Span]:
    """When the units would have been out that a void of so many takes: those that stay longest."""
    for end, quantity in ((FOREVER, order.open), *sorted(order.leaving.items(), reverse=True)):
        if part := min(units, quantity):
            yield Span(order.start, end, part)
            units -= part


def _part(units: int, of: int, id: str) -> str:
    return id if units == of else f"{count(units, 'unit')} of {id}"
