"""What an answer stakes on demand that is not booked yet."""

from collections.abc import Sequence

from app.engine.contracts.catalogue import Offer
from app.engine.planning.mix import cheapest_mix
from app.engine.state.account import Account, Order, total_cost
from app.engine.time.timeline import Span, Timeline


def at_risk(
    account: Account, offers: Sequence[Offer], orders: Sequence[Order], booked: Sequence[Span]
) -> int:
    """What the orders cost beyond the cheapest mix for the `booked` shortfalls that they make up."""
    return max(0, total_cost(orders) - total_cost(plainest(account, offers, orders, booked)))


def plainest(
    account: Account, offers: Sequence[Offer], orders: Sequence[Order], booked: Sequence[Span]
) -> list[Order]:
    """The cheapest mix that does as much for what is booked."""
    supplied = Timeline.of(order.span for order in orders)
    used = [
        Span(first, last, min(units, missing))
        for start, end, missing in booked
        for first, last, units in supplied.parts(start, end)
    ]
    return cheapest_mix(account.calendar, offers, used)


def period_of(orders: Sequence[Order]) -> tuple[int, int]:
    return min(order.start for order in orders), max(order.end for order in orders)


def objection(account: Account, risk: int) -> str:
    """The clause that says that `risk_limit` stepped in."""
    say = account.catalogue.currency.say
    limit = account.catalogue.risk_limit or 0
    return f"a longer lease would have put {say(risk)} at risk, which is above your limit of {say(limit)}"
