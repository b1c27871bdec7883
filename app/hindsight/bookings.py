"""The history of bookings as events, and the demands that those bookings finally came to."""

from collections.abc import Iterable
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from app.engine.contracts.admission import from_clock
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand, Promise
from app.engine.time.calendar import Calendar


class BookingEvent(Struct, frozen=True, array_like=True):
    """A booking's arrival, change or cancellation: from `clock` on, it needs `demand`."""

    id: str
    clock: int
    demand: Demand | None
    """None if the booking is cancelled or over."""
    before: Promise | None = None
    """What the real portfolio had promised for the previous version; None for an arrival."""
    goes_on: bool = False
    """`demand` belongs to a job that has begun, and so has paid to connect."""

    @classmethod
    def of(
        cls,
        calendar: Calendar,
        id: str,
        clock: int,
        before: Promise | None,
        after: Promise | None,
        *,
        goes_on: bool = False,
    ) -> "BookingEvent":
        """The event for a stored change, which replaced the promise `before` by `after`."""
        if after is None or after.end <= max(clock, after.start):
            return cls(id, clock, None, before)
        demand = after.demand
        if after.start < clock:  # The promise's own demand is only the rest of a running job.
            demand = _fixed_to(calendar, demand, after.start, after.end)
        return cls(id, clock, demand, before, goes_on)


class _Part(NamedTuple):
    """What one version of a booking needed, and its event's `goes_on`."""

    demand: Demand
    goes_on: bool


def as_used(catalogue: Catalogue, bookings: Iterable[BookingEvent]) -> list[Demand]:
    """The demands that were really used or are still booked, in order of arrival. The optimum serves these.

    A booking that changed while it was running gives one demand for each stretch with a different need.
    """
    parts: dict[str, list[_Part]] = {}
    standing: dict[str, _Part] = {}
    calendar = catalogue.calendar
    for booking in bookings:
        its_parts = parts.setdefault(booking.id, [])
        if (old := standing.pop(booking.id, None)) and (before := booking.before):
            start = max(before.start, old.demand.at)
            if before.end <= booking.clock:
                its_parts.append(old)
            elif start < booking.clock:
                its_parts.append(old._replace(demand=_fixed_to(calendar, old.demand, start, booking.clock)))
        if booking.demand:
            rest = from_clock(calendar, replace(booking.demand, at=booking.clock), booking.clock)
            standing[booking.id] = _Part(rest, booking.goes_on)
    for id, part in standing.items():
        parts[id].append(part)
    return [demand for its_parts in parts.values() for demand in _joined(catalogue, its_parts)]


def _joined(catalogue: Catalogue, parts: list[_Part]) -> list[Demand]:
    """Join the consecutive parts of a job where their need is the same.

    A job that goes on after a change or a pause pays to connect only once, at the cost of its last version.
    """
    calendar = catalogue.calendar
    joined = [part.demand for part in parts[:1]]
    for part, goes_on in parts[1:]:
        last = joined[-1]
        runs_on = not (last.slack or part.slack) and calendar.add(last.start, last.duration) == part.start
        if runs_on and _need(last) == _need(part):
            joined[-1] = _fixed_to(calendar, last, last.start, calendar.add(part.start, part.duration))
            continue
        if (runs_on or goes_on) and catalogue.spec.has_connection_costs:
            joined[-1] = replace(
                last, location=None, connection_costs=dict.fromkeys(catalogue.reach(last), 0)
            )
        joined.append(part)
    return joined


def _fixed_to(calendar: Calendar, demand: Demand, start: int, end: int) -> Demand:
    """The demand, fixed to the period [start, end)."""
    return replace(
        demand, start=start, latest_start=start, starts_on=None, duration=calendar.between(start, end)
    )


def _need(demand: Demand) -> object:
    return (
        demand.quantity,
        demand.site,
        demand.item,
        demand.redundancy,
        demand.location,
        demand.connection_costs,
    )
