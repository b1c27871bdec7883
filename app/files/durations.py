"""Parses how long a demand lasts: `6`, `P6D`, `2 nights`, `90 min`, `1:30:00`, `1h 30m`."""

import re
from decimal import Decimal
from typing import Literal, NamedTuple

from app.files.errors import CellError
from app.files.numbers import NumberReader, possible_values
from app.files.options import DurationUnit

SECONDS_PER_UNIT: dict[DurationUnit, int] = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
}
_MAX_SECONDS = 200 * 366 * SECONDS_PER_UNIT["days"]

_AMOUNT_AND_UNIT = re.compile(
    r"([^a-z]{0,30}\d) ?(?:(?P<seconds>s|secs?|seconds?)|(?P<minutes>mins?|minutes?)|(?P<hours>h|hrs?|hours?)"
    r"|(?P<days>d|days?|day\(s\)|nights?|night\(s\))|(?P<weeks>w|wks?|weeks?))"
)
_CLOCK = re.compile(r"(?:(\d{1,5})(?: days?,? |-))?(\d{1,6}):([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?", re.ASCII)
_PARTS = re.compile(r"(?=.+ )(?:(\d{1,5})d ?)?(?:(\d{1,5})h ?)?(?:(\d{1,5})m ?)?(?:(\d{1,5})s)?", re.ASCII)
_ISO = re.compile(r"P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?")


class ParsedDuration(NamedTuple):
    """A duration as calendar months, calendar days and elapsed seconds, which add up."""

    text: str | None
    """ISO 8601, for a whole number of steps. If None, the request body gives an end instead."""
    months: int = 0
    days: int = 0
    seconds: float = 0


def read_duration(
    cell: str, numbers: NumberReader, step: Literal["day", "hour"], unit: DurationUnit | None
) -> ParsedDuration:
    """Parse one cell, or raise CellError. With no `unit`, a bare number is a whole number of steps."""
    cell = " ".join(cell.split())  # Also turns no-break spaces into plain ones.
    if worded := _AMOUNT_AND_UNIT.fullmatch(cell.lower()):
        named = next(name for name in SECONDS_PER_UNIT if worded[name])
        duration = _from_amount(numbers.amount(worded[1]), named, step)
    elif clock := _CLOCK.fullmatch(cell) or _PARTS.fullmatch(cell):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        duration = ParsedDuration(None, 0, days, 3600 * hours + 60 * minutes + seconds)
    elif unit and all(map(possible_values, parts := cell.split("+", 2))):
        duration = _from_amount(sum(map(numbers.amount, parts), Decimal()), unit, step)
    else:
        duration = _from_iso(numbers.duration(cell, step), step)
    if (31 * duration.months + duration.days) * SECONDS_PER_UNIT["days"] + duration.seconds > _MAX_SECONDS:
        raise CellError("is far too long")
    return duration


def _from_amount(amount: Decimal, unit: DurationUnit, step: Literal["day", "hour"]) -> ParsedDuration:
    if amount and amount == int(amount) and unit in ("hours", "days", "weeks"):
        return _from_iso(f"P{'T' * (unit == 'hours')}{int(amount)}{unit[0].upper()}", step)
    return ParsedDuration(None, seconds=float(amount * SECONDS_PER_UNIT[unit]))


def _from_iso(text: str, step: Literal["day", "hour"]) -> ParsedDuration:
    match = _ISO.fullmatch(text)
    assert match is not None
    years, months, weeks, days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    whole = not (minutes or seconds or (hours and step == "day"))
    elapsed = 3600 * hours + 60 * minutes + seconds
    return ParsedDuration(text if whole else None, 12 * years + months, 7 * weeks + days, elapsed)
