"""Lists the starts that an RRULE gives. `dateutil` walks the wall clock, and this module ends the walk."""

import re
from calendar import isleap, weekday
from collections.abc import Iterator
from datetime import MAXYEAR, date, datetime
from itertools import islice, takewhile

from dateutil.rrule import rrulestr  # type: ignore[import-untyped]

from app.files.errors import quoted
from app.files.unpacking.calendar_times import EventError, instant, parse_moment, wall_clock, zone_of
from app.files.unpacking.parent import MAX_REPEATS

_WITHIN_A_DAY = ("HOURLY", "MINUTELY", "SECONDLY")
_CYCLE_YEARS = 28
"""Every date falls on every day of the week within this many years."""


def rule_starts(rules: list[str], start: date) -> list[date]:
    """The starts that an event's rules give, in the zone of its `start`. Raises EventError."""
    starts: list[date] = []
    for rule in rules:
        try:
            starts += islice(_starts(rule, start), MAX_REPEATS + 1)
        except (ValueError, TypeError, IndexError):  # Which one dateutil raises depends on the damage.
            raise EventError(f"cannot be read: its RRULE has {quoted(rule)}") from None
        if len(starts) > MAX_REPEATS:
            raise EventError(f"repeats more often than the limit of {MAX_REPEATS:,} times")
    return starts


def ends_before_start(rules: list[str], start: date) -> bool:
    """Whether UNTIL excludes even the first start, which is how some programs delete a whole series."""
    ends = [parts["UNTIL"] for parts in map(_parts, rules) if "UNTIL" in parts]
    return bool(ends) and not any(_is_in_time(start, parse_moment(until)) for until in ends)


def _starts(rule: str, start: date) -> Iterator[date]:
    parts = _parts(rule)
    until = parse_moment(parts.pop("UNTIL")) if "UNTIL" in parts else None
    count = int(parts.pop("COUNT", -1))  # Some programs write -1 for no count.
    if int(parts.get("INTERVAL", 1)) < 1:
        raise ValueError(rule)
    pattern = ";".join(f"{name}={value}" for name, value in parts.items())
    first = wall_clock(start)
    times = rrulestr(pattern, dtstart=first)
    if until is None and count < 0:
        raise EventError(f"has no end to its repeats, so it passes the limit of {MAX_REPEATS:,} times")
    if any(name.startswith("BY") for name in parts) and _fits_no_date(pattern, first, parts["FREQ"]):
        raise EventError(f"has an RRULE that fits no date: {quoted(rule)}")
    starts: Iterator[date] = (_like(start, each) for each in times)
    if parts["FREQ"] in _WITHIN_A_DAY:
        # The hour that summer time skips would coincide with the next one (RFC 5545, 3.3.10).
        starts = filter(_exists, starts)
    if until is not None:
        starts = takewhile(lambda each: _is_in_time(each, until), starts)
    return starts if count < 0 else islice(starts, min(count, MAX_REPEATS + 1))


def _parts(rule: str) -> dict[str, str]:
    parts: dict[str, str] = {}
    for part in filter(None, re.sub(r"\s", "", rule.upper()).split(";")):
        name, value = part.split("=")
        if not name.isalpha() or ":" in value or parts.setdefault(name, value) != value:
            raise ValueError(rule)
    return parts


def _fits_no_date(pattern: str, first: datetime, frequency: str) -> bool:
    """Whether a rule asks for something like 30 February.

    dateutil would search for it up to the year 9999, which takes many seconds if it goes by days. So the rule
    is tried from a year shortly before that, with the same calendar as the real one.
    """
    if frequency not in ("YEARLY", "MONTHLY"):
        layout = isleap(first.year), weekday(first.year, 1, 1)
        years = range(MAXYEAR - _CYCLE_YEARS, 0, -1)
        first = first.replace(year=next(y for y in years if (isleap(y), weekday(y, 1, 1)) == layout))
    return next(iter(rrulestr(pattern, dtstart=first)), None) is None


def _like(start: date, clock_time: datetime) -> date:
    """A time on the wall clock as a date, or in a zone, as `start` is."""
    if not isinstance(start, datetime):
        return clock_time.date()
    # The start itself may be the second of two equal times in autumn, which a wall clock cannot say.
    return start if clock_time == wall_clock(start) else clock_time.replace(tzinfo=start.tzinfo, fold=0)


def _exists(moment: date) -> bool:
    return wall_clock(instant(moment), zone_of(moment)) == wall_clock(moment)


def _is_in_time(start: date, until: date) -> bool:
    """UNTIL is inclusive. A date includes its whole day, and a floating time is on the event's clock."""
    if not isinstance(until, datetime):
        return wall_clock(start).date() <= until
    if zone_of(start) and until.tzinfo:
        return instant(start) <= until
    return wall_clock(start) <= wall_clock(until)
