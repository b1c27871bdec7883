"""Bookings as they came and changed, and the demands that they turned out to be."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from app.engine.contracts.admission import from_clock
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand, Promise
from app.engine.time.calendar import Calendar


class BookingEvent(Struct, frozen=True, array_like=True):
    """From the clock on, the booking needs `demand`, or nothing."""

    id: str
    clock: int
    demand: Demand | None
    before: Promise | None = None
    """What the portfolio had promised for its last version."""

    @classmethod
    def of(
        cls, calendar: Calendar, id: str, clock: int, before: Promise | None, after: Promise | None
    ) -> "BookingEvent":
        if after is None or after.end <= max(clock, after.start):
            return cls(id, clock, None, before)
        goes_on = after.start < clock  # The promise's own demand is only the rest of such a job.
        return cls(
            id,
            clock,
            _over(calendar, after.demand, after.start, after.end) if goes_on else after.demand,
            before,
        )


def as_used(catalogue: Catalogue, bookings: Iterable[BookingEvent]) -> list[Demand]:
    """What was used or is still booked, in order of arrival. A booking that was resized comes in parts."""
    parts: dict[str, list[Demand]] = {}
    standing: dict[str, Demand] = {}
    calendar = catalogue.calendar
    for booking in bookings:
        own = parts.setdefault(booking.id, [])
        if (old := standing.pop(booking.id, None)) and (before := booking.before):
            start = max(before.start, old.at)
            if before.end <= booking.clock:
                own.append(old)
            elif start < booking.clock:
                own.append(_over(calendar, old, start, booking.clock))
        if booking.demand:
            standing[booking.id] = from_clock(
                calendar, replace(booking.demand, at=booking.clock), booking.clock
            )
    for id, demand in standing.items():
        parts[id].append(demand)
    return [demand for own in parts.values() for demand in _joined(catalogue, own)]


def _joined(catalogue: Catalogue, parts: list[Demand]) -> list[Demand]:
    """A job that runs on through a change is still one job, and connects once, as its last version does."""
    calendar, joined = catalogue.calendar, parts[:1]
    for part in parts[1:]:
        last = joined[-1]
        runs_on = not (last.slack or part.slack) and calendar.add(last.start, last.duration) == part.start
        if runs_on and _need(last) == _need(part):
            joined[-1] = _over(calendar, last, last.start, calendar.add(part.start, part.duration))
            continue
        if runs_on and catalogue.spec.has_connection_costs:
            joined[-1] = replace(
                last, location=None, connection_costs=dict.fromkeys(catalogue.reach(last), 0)
            )
        joined.append(part)
    return joined


def _over(calendar: Calendar, demand: Demand, start: int, end: int) -> Demand:
    return replace(
        demand, start=start, latest_start=start, starts_on=None, duration=calendar.steps(end - start)
    )


def _need(demand: Demand) -> object:
    return demand.quantity, demand.item, demand.redundancy, demand.location, demand.connection_costs
