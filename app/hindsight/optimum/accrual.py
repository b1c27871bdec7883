"""Accrued cost: a lease counts with the share of its length that lies before the horizon."""

from collections.abc import Sequence
from fractions import Fraction

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand
from app.engine.time.calendar import FOREVER, Calendar, Length


def horizon(catalogue: Catalogue, demands: Sequence[Demand]) -> int:
    """The latest step on which any demand could end; 0 if there is none."""
    return max((latest_end(catalogue.calendar, demand) for demand in demands), default=0)


def accrued(cost: int, start: int, end: int, horizon: int) -> int | Fraction:
    """The exact micros that count of a lease for [start, end). Round only the total."""
    if end <= horizon or end == FOREVER:
        return cost
    return Fraction(cost * max(0, horizon - start), end - start)


def overlong_term(catalogue: Catalogue, first: int, horizon: int) -> str | None:
    """The longest term, if the demands span less than twice that: accrued cost then flatters it.

    An outright purchase counts whole anyway, and so does a hire's bill.
    """
    offers = [offer for offers in catalogue.offers for offer in offers if not offer.length.forever]
    if not offers or catalogue.spec.billed_on_return:
        return None
    longest, add = max(offers, key=lambda offer: offer.steps), catalogue.calendar.add
    return longest.term if horizon < add(add(first, longest.length), longest.length) else None


def latest_end(calendar: Calendar, demand: Demand) -> int:
    last_starts = demand.starts[-1 - overtaking_steps(calendar, demand.duration) :]
    return max(calendar.add(start, demand.duration) for start in last_starts)


def overtaking_steps(calendar: Calendar, length: Length) -> int:
    """How much earlier a period may start and yet end later.

    A month from 23:00 on 30 January outlasts one from 00:00 on the 31st: both end on 28 February.
    """
    return 25 if calendar.step == "hour" and (length.months or length.days) else 0
