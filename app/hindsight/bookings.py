"""Bookings as they came and changed, and the demands that they turned out to be."""

from collections.abc import Iterable
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from app.engine.calendar import Calendar
from app.engine.catalogue import Catalogue
from app.engine.demand import Demand, Promise


class Booking(Struct, frozen=True, array_like=True):
    """From the clock on, the booking needs `demand`, or nothing."""

    id: str
    clock: int
    demand: Demand | None
    before: Promise | None = None
    """What the portfolio had promised for its last version."""

    @classmethod
    def of(cls, id: str, clock: int, before: Promise | None, after: Promise | None) -> "Booking":
        return cls(id, clock, after.demand if after and after.end > max(clock, after.start) else None, before)


def as_used(catalogue: Catalogue, bookings: Iterable[Booking]) -> list[Demand]:
    """What was used or is still booked, in order of arrival. A booking that was resized comes in parts."""
    parts: dict[str, list[Demand]] = {}
    standing: dict[str, Demand] = {}
    for booking in bookings:
        own = parts.setdefault(booking.id, [])
        if (old := standing.pop(booking.id, None)) and (before := booking.before):
            start = max(before.start, old.at)
            if before.end <= booking.clock:
                own.append(old)
            elif start < booking.clock:
                own.append(_over(catalogue.calendar, old, start, booking.clock))
        if booking.demand:
            standing[booking.id] = replace(booking.demand, at=booking.clock)
    for id, demand in standing.items():
        parts[id].append(demand)
    return [demand for own in parts.values() for demand in _joined(catalogue, own)]


def _joined(catalogue: Catalogue, parts: list[Demand]) -> list[Demand]:
    """A job that runs on through a change is still one job, and connects once."""
    calendar, joined = catalogue.calendar, parts[:1]
    for last, part in pairwise(parts):
        runs_on = not (last.slack or part.slack) and calendar.add(last.start, last.duration) == part.start
        if not runs_on or _place(last) != _place(part):
            joined.append(part)
        elif last.quantity == part.quantity:
            joined[-1] = _over(
                calendar, joined[-1], joined[-1].start, calendar.add(part.start, part.duration)
            )
        elif catalogue.model == "facility":
            joined.append(
                replace(part, location=None, connection_costs=dict.fromkeys(catalogue.reach(part), 0))
            )
        else:
            joined.append(part)
    return joined


def _over(calendar: Calendar, demand: Demand, start: int, end: int) -> Demand:
    return replace(
        demand, start=start, latest_start=start, starts_on=None, duration=calendar.steps(end - start)
    )


def _place(demand: Demand) -> object:
    return demand.item, demand.redundancy, demand.location, demand.connection_costs
