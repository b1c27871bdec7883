"""The cheapest mix of terms for steps that are known to lack a lease."""

from bisect import bisect_left
from collections.abc import Sequence

from app.engine.contracts.catalogue import Offer
from app.engine.state.account import Account, Order
from app.engine.state.load import Load
from app.engine.time.calendar import Calendar
from app.engine.time.timeline import Span, Timeline

_MAX_LAYER_STEPS = 100_000
"""Steps times layers solved in one call. Past it layers get thicker, which may buy a little too much."""


def cheapest_mix(calendar: Calendar, offers: Sequence[Offer], shortfalls: Sequence[Span]) -> list[Order]:
    """Orders that make up every shortfall. `offers` must not be empty.

    For one unit this is the offline parking permit problem, a shortest path over the missing steps:

        cost(t) = min over the offers of price + cost(first missing step at or after the lease's end)

    It is exact where the same number of units is missing throughout. Otherwise it is solved a layer at a
    time.
    """
    missing = Timeline.of(shortfalls)
    orders = []
    layers_left = max(8, _MAX_LAYER_STEPS // max(1, sum(span.end - span.start for span in shortfalls)))
    while shortfalls:
        depths = sorted({span.value for span in shortfalls})
        units = depths[(len(depths) - 1) // max(1, layers_left)]
        steps = [step for span in shortfalls for step in range(span.start, span.end)]
        for offer, start, end in _cover_steps(calendar, offers, steps):
            needed = max(span.value for span in missing.spans(start, end))
            orders.append(Order(offer, start, end, min(units, needed)))
            missing.add(start, end, -units)
        shortfalls = missing.parts(steps[0], steps[-1] + 1)
        layers_left -= 1
    return orders


def booked_mix(
    account: Account, load: Load, shortfalls: Sequence[Span], due_end: int, beyond: int
) -> list[Order]:
    """The cheapest mix for the shortfalls and for `beyond` steps of later bookings, as far as it is due."""
    catalogue = account.catalogue
    later = [] if catalogue.buy_ahead is None else load.shortfalls(due_end, due_end + beyond)
    orders = cheapest_mix(catalogue.calendar, catalogue.best_offers, [*shortfalls, *later])
    return [order for order in orders if order.start < due_end]


def _cover_steps(
    calendar: Calendar, offers: Sequence[Offer], steps: list[int]
) -> list[tuple[Offer, int, int]]:
    """Shortest path over the sorted steps. Of equally cheap leases the longer is taken."""
    cost_from = [0] * (len(steps) + 1)
    best: list[tuple[Offer, int, int]] = [(offers[0], 0, 0)] * len(steps)
    for index in reversed(range(len(steps))):
        lowest = None
        for offer in offers:
            end = offer.end(calendar, steps[index])
            following = bisect_left(steps, end, index)
            cost = offer.price + cost_from[following]
            if lowest is None or cost <= lowest:
                lowest = cost_from[index] = cost
                best[index] = offer, end, following
    leases = []
    index = 0
    while index < len(steps):
        offer, end, following = best[index]
        leases.append((offer, steps[index], end))
        index = following
    return leases
