"""Reads a calendar's dates, times, zones and lengths, and does arithmetic on them as RFC 5545 defines it.

A *floating* time is one without a zone. Where a calendar names no zone for it, it is in the portfolio's.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

import icalendar
from icalendar.timezone import tzp

from app.files.errors import quoted
from app.files.unpacking.calendar_text import Component

_DATE_OR_TIME = re.compile(r"\d{8}(?:T\d{6}Z?)?")
_OFFSET = re.compile(r"[+-]\d{4}(?:\d\d)?")


class EventError(Exception):
    """An event cannot be read. The message continues a sentence that begins with the event's name."""


@dataclass(frozen=True, slots=True)
class Length:
    """Days on the calendar, which may have 23 or 25 hours, followed by time that just elapses."""

    days: int = 0
    exact: timedelta = timedelta()

    @classmethod
    def parse(cls, text: str) -> "Length":
        """Read a DURATION, in which weeks and days are nominal and the rest is exact (RFC 5545, 3.3.6)."""
        if not any(map(str.isdigit, text)):
            raise ValueError(text)
        nominal = _timedelta(text.partition("T")[0])
        return cls(nominal.days, _timedelta(text) - nominal)

    @classmethod
    def between(cls, start: date, end: date) -> "Length":
        """The length that the repeats of an event with a DTEND have, which is exact (RFC 5545, 3.8.5.3).

        From midnight to midnight is whole days, since some programs write all-day events in that way.
        """
        first = wall_clock(start)
        last = wall_clock(end, zone_of(start))
        if first.time() == last.time() == time():
            return cls(days=(last - first).days)
        if zone_of(start) and zone_of(end):
            return cls(exact=instant(end) - instant(start))
        return cls(exact=last - first)

    def after(self, start: date) -> date:
        """The end, which is in UTC if the start has a zone."""
        # Adding even no days would turn the second 02:30 of an autumn night into the first.
        moved = start + timedelta(days=self.days) if self.days else start
        return (instant(moved) if zone_of(moved) else moved) + self.exact


def _timedelta(duration: str) -> timedelta:
    parsed: timedelta = icalendar.vDuration.from_ical(duration)  # type: ignore[no-untyped-call]
    return parsed


def zone_of(moment: date) -> tzinfo | None:
    return moment.tzinfo if isinstance(moment, datetime) else None


def wall_clock(moment: date, zone: tzinfo | None = None) -> datetime:
    """What a clock shows, in `zone` if both it and the moment's own are known. A date is its midnight."""
    if not isinstance(moment, datetime):
        return datetime.combine(moment, time())
    return (moment.astimezone(zone) if zone and moment.tzinfo else moment).replace(tzinfo=None)


def instant(moment: date) -> datetime:
    """A form for comparing and subtracting, since Python goes by the wall clock within one zone."""
    if isinstance(moment, datetime) and moment.tzinfo:
        return moment.astimezone(UTC)
    return wall_clock(moment)


def with_default_zone(moment: date, zone: tzinfo | None) -> date:
    """Put a floating time into `zone`. Dates and other times stay as they are."""
    return moment.replace(tzinfo=zone) if isinstance(moment, datetime) and not moment.tzinfo else moment


def parse_moment(text: str, zone_name: str | None = None) -> date:
    """Read a date or a time. Raises ValueError for other text, and EventError for an unknown zone.

    Only a time that is written with `Z` gets the `UTC` object as its zone.
    """
    text = text.strip().upper()
    if not _DATE_OR_TIME.fullmatch(text):
        raise ValueError(text)
    moment = datetime.fromisoformat(text) if "T" in text else date.fromisoformat(text)
    if zone_name is None:
        return moment
    if zone := find_zone(zone_name):
        return wall_clock(moment).replace(tzinfo=zone)
    if isinstance(moment, datetime) and not moment.tzinfo:
        raise EventError(f"is in the unknown zone {quoted(zone_name)}")
    return moment


def define_zones(calendar: Component) -> None:
    """Make the zones that a calendar defines known to `find_zone`."""
    for definition in calendar.descendants("VTIMEZONE"):
        offsets = [part.text(name) for part in definition.children for name in ("TZOFFSETFROM", "TZOFFSETTO")]
        if not all(map(_OFFSET.fullmatch, offsets)):
            continue  # The library would take any digits for an offset.
        # Parsing registers the zone. A damaged definition can raise anything, and leaves its zone unknown.
        with suppress(Exception):
            icalendar.Timezone.from_ical(definition.to_ical())


def find_zone(name: str) -> tzinfo | None:
    """The zone with an IANA or Windows name, or one that `define_zones` has seen."""
    try:
        return tzp.timezone(name)
    except (OSError, ValueError):  # The name is looked up as a path, which may be a folder or too long.
        return None
