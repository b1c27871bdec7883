"""The history of bookings as events, and the demands that those bookings finally came to."""

from collections.abc import Iterable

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

    @classmethod
    def of(
        cls, calendar: Calendar, id: str, clock: int, before: Promise | None, after: Promise | None
    ) -> "BookingEvent":
        """The event for a stored change, which replaced the promise `before` by `after`."""
        if after is None or after.end <= max(clock, after.start):
            return cls(id, clock, None, before)
        goes_on = after.start < clock  # The promise's own demand is only the rest of such a job.
        return cls(
            id,
            clock,
            _fixed_to(calendar, after.demand, after.start, after.end) if goes_on else after.demand,
            before,
        )


def as_used(catalogue: Catalogue, bookings: Iterable[BookingEvent]) -> list[Demand]:
    """The demands that were really used or are still booked, in order of arrival. The optimum serves these.

    A booking that changed while it was running gives one demand for each stretch with a different need.
    """
    parts: dict[str, list[Demand]] = {}
    standing: dict[str, Demand] = {}
    calendar = catalogue.calendar
    for booking in bookings:
        its_parts = parts.setdefault(booking.id, [])
        if (old := standing.pop(booking.id, None)) and (before := booking.before):
            start = max(before.start, old.at)
            if before.end <= booking.clock:
                its_parts.append(old)
            elif start < booking.clock:
                its_parts.append(_fixed_to(calendar, old, start, booking.clock))
        if booking.demand:
            standing[booking.id] = from_clock(
                calendar, replace(booking.demand, at=booking.clock), booking.clock
            )
    for id, demand in standing.items():
        parts[id].append(demand)
    return [demand for its_parts in parts.values() for demand in _joined(catalogue, its_parts)]


def _joined(catalogue: Catalogue, parts: list[Demand]) -> list[Demand]:
    """Join the consecutive parts of a job where their need is the same.

    A job that runs on through a change pays to connect only once, at the cost of its last version.
    """
    calendar = catalogue.calendar
    joined = parts[:1]
    for part in parts[1:]:
        last = joined[-1]
        runs_on = not (last.slack or part.slack) and calendar.add(last.start, last.duration) == part.start
        if runs_on and _need(last) == _need(part):
            joined[-1] = _fixed_to(calendar, last, last.start, calendar.add(part.start, part.duration))
            continue
        if runs_on and catalogue.spec.has_connection_costs:
            joined[-1] = replace(
                last, location=None, connection_costs=dict.fromkeys(catalogue.reach(last), 0)
            )
        joined.append(part)
    return joined


def _fixed_to(calendar: Calendar, demand: Demand, start: int, end: int) -> Demand:
    """The demand, fixed to the period [start, end)."""
    return replace(
        demand, start=start, latest_start=start, starts_on=None, duration=calendar.steps(end - start)
    )


def _need(demand: Demand) -> object:
    return demand.quantity, demand.item, demand.redundancy, demand.location, demand.connection_costs
