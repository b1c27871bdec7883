"""Reads the properties of one VEVENT into an `Event`, and refuses those that are damaged or contradictory."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo

from app.files.errors import quoted
from app.files.unpacking.calendar_text import Component, Property
from app.files.unpacking.calendar_times import (
    EventError,
    Length,
    find_zone,
    parse_moment,
    with_default_zone,
    zone_of,
)

_SINGLE_PROPERTIES = ("UID", "DTSTART", "DTEND", "DURATION", "RECURRENCE-ID", "SEQUENCE", "STATUS")


@dataclass(frozen=True, eq=False)
class Event:
    """A single event, a repeating one, or an *override*, which replaces one of another's repeats."""

    source: Component
    calendar_zone: tzinfo | None
    """The zone that X-WR-TIMEZONE names."""
    written_start: date
    start: date
    """The start in the zone whose clock the event follows, which for UTC and floating is the calendar's."""
    end: date
    length: Length
    created: date | None
    sequence: int
    rules: list[str]
    added: list[tuple[date, Length]]
    """The start and length of each RDATE."""
    excluded: list[date]
    """Each EXDATE."""
    recurrence_id: date | None
    """In an override, the original start of the repeat that it replaces."""
    changes_future: bool
    """Whether an override changes all later repeats too (RANGE=THISANDFUTURE)."""


def parse_event(source: Component, calendar_zone_name: str) -> Event:
    """Raises EventError."""
    _check_lines(source)
    written_start = _moment(source, "DTSTART")
    if written_start is None:
        raise EventError("has no DTSTART")
    calendar_zone = find_zone(calendar_zone_name) if calendar_zone_name else None
    rules = list(dict.fromkeys(rule.value for rule in source.all("RRULE") if rule.value))
    if calendar_zone_name and not calendar_zone and _needs_calendar_zone(written_start, bool(rules)):
        raise EventError(f"is in the unknown zone {quoted(calendar_zone_name)} of X-WR-TIMEZONE")
    start = with_default_zone(written_start, calendar_zone)
    written_end = _moment(source, "DTEND")
    if rules and written_end and not zone_of(start):
        start = written_start = with_default_zone(start, zone_of(written_end))
    end = written_end and with_default_zone(written_end, zone_of(start))
    if calendar_zone and isinstance(start, datetime) and start.tzinfo is UTC:
        start = start.astimezone(calendar_zone)
    length = _length(source, start, end)
    created = _moment(source, "CREATED") if source.text("CREATED") else None
    ranges = [each.parameters.get("RANGE", "").upper() for each in source.all("RECURRENCE-ID")]
    return Event(
        source=source,
        calendar_zone=calendar_zone,
        written_start=written_start,
        start=start,
        end=end or length.after(start),
        length=length,
        created=created and with_default_zone(created, calendar_zone),
        sequence=_sequence(source),
        rules=rules,
        added=[(moment, own or length) for moment, own in _periods(source, "RDATE")],
        excluded=[moment for moment, _ in _periods(source, "EXDATE")],
        recurrence_id=_moment(source, "RECURRENCE-ID"),
        changes_future="THISANDFUTURE" in ranges,
    )


def _check_lines(source: Component) -> None:
    if source.bad_lines:
        raise EventError(f"cannot be read: it has the line {quoted(source.bad_lines[0])}")
    for name in _SINGLE_PROPERTIES:
        if len({(each.value, each.parameters.get("TZID")) for each in source.all(name)}) > 1:
            raise EventError(f"has more than one {name}")


def _needs_calendar_zone(start: date, repeats: bool) -> bool:
    return isinstance(start, datetime) and (start.tzinfo is None or (start.tzinfo is UTC and repeats))


def _length(source: Component, start: date, end: date | None) -> Length:
    durations = source.all("DURATION")
    has_time = isinstance(start, datetime)
    if end is not None:
        if durations:
            raise EventError("has both DTEND and DURATION")
        if isinstance(end, datetime) != has_time:
            raise EventError("has a time of day in only one of DTSTART and DTEND")
        return Length.between(start, end)
    if not durations:
        return Length(days=0 if "T" in source.text("DTSTART").upper() else 1)
    with _reading(durations[0]):
        length = Length.parse(durations[0].value.upper())
    if length.exact.seconds and not has_time:
        raise EventError("has no time of day in DTSTART, so its DURATION must be whole days")
    return length


def _moment(source: Component, name: str) -> date | None:
    for found in source.all(name):
        with _reading(found):
            return parse_moment(found.value, found.parameters.get("TZID"))
    return None


def _periods(source: Component, name: str) -> Iterator[tuple[date, Length | None]]:
    """Each date or time in a list, with its length if it is written as `start/end` or `start/duration`."""
    for found in source.all(name):
        zone_name = found.parameters.get("TZID")
        for item in filter(str.strip, found.value.upper().split(",")):
            first, slash, last = item.partition("/")
            with _reading(found, item):
                start = parse_moment(first, zone_name)
                if not slash:
                    yield start, None
                elif "P" in last:
                    yield start, Length.parse(last)
                else:
                    yield start, Length.between(start, parse_moment(last, zone_name))


def _sequence(source: Component) -> int:
    if not source.text("SEQUENCE"):
        return 0
    with _reading(source.all("SEQUENCE")[0]):
        return int(source.text("SEQUENCE"))


@contextmanager
def _reading(found: Property, item: str | None = None) -> Iterator[None]:
    """Name the property and its value, or the item of a list, in any error."""
    try:
        yield
    except ValueError:
        raise EventError(f"cannot be read: its {found.name} has {quoted(item or found.value)}") from None
    except EventError as error:
        raise EventError(f"{error} in its {found.name}") from None
