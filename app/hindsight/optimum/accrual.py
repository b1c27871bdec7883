"""Accrued cost: a lease counts only with the share of its length that lies before the horizon.

    accrued = price × (horizon − start) / (end − start), kept between 0 and the price

A purchase that never ends counts whole.
"""

from collections.abc import Sequence
from fractions import Fraction

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand
from app.engine.time.calendar import FOREVER, Calendar, Length


def horizon(catalogue: Catalogue, demands: Sequence[Demand]) -> int:
    """The latest step on which any demand could end; 0 if there is none."""
    return max((latest_end(catalogue.calendar, demand) for demand in demands), default=0)


def accrued(cost: int, start: int, end: int, horizon: int) -> int | Fraction:
    """The accrued cost of a lease for [start, end), in exact micros. Round only the total."""
    if end <= horizon or end == FOREVER:
        return cost
    return Fraction(cost * max(0, horizon - start), end - start)


def overlong_term(catalogue: Catalogue, first: int, horizon: int) -> str | None:
    """The longest term, if the period from `first` to the horizon is less than twice as long; otherwise None.

    Accrued cost then makes that term look too cheap, since much of its price falls after the horizon.
    Outright purchases and the bills of hires count whole, so they are never the result.
    """
    offers = [offer for offers in catalogue.offers for offer in offers if not offer.length.forever]
    if not offers or catalogue.spec.billed_on_return:
        return None
    longest = max(offers, key=lambda offer: offer.steps)
    add = catalogue.calendar.add
    return longest.term if horizon < add(add(first, longest.length), longest.length) else None


def latest_end(calendar: Calendar, demand: Demand) -> int:
    """The latest end of a demand, over all of its allowed starts."""
    last_starts = demand.starts[-1 - overtaking_steps(calendar, demand.duration) :]
    return max(calendar.add(start, demand.duration) for start in last_starts)


def overtaking_steps(calendar: Calendar, length: Length) -> int:
    """An upper limit on how many steps earlier a period of this length may start, and yet end later.

    A month from 23:00 on 30 January outlasts one from 00:00 on the 31st: both end on 28 February.
    """
    return 25 if calendar.step == "hour" and (length.months or length.days) else 0
