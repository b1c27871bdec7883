"""Parses dates and times in their common formats, including spreadsheet serial numbers and Unix times."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cached_property
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from app.files.errors import AmbiguousCellError, CellError, Fix, quoted
from app.files.options import DateOrder

_MAX_CHARACTERS = 60
_YEARS = range(1900, 3000)
_SERIAL_EPOCH = datetime.combine(date(1899, 12, 30), time())
_SERIAL_DAYS = range(25_569, 73_051)  # 1970 to 2099; other numbers are unlikely to be dates.

# Spelt out because the standard library's names follow the process's locale.
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: number for number, name in enumerate(_MONTH_NAMES.split(), start=1) for length in (3, 4, 9)
}

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?(?:Z|[-+]\d\d:[0-5]\d)?)?", re.ASCII)
_SERIAL = re.compile(r"(\d{5})(?:[.,](\d+))?")
_UNIX_TIME = re.compile(r"([12]\d{9})(?:\d{3}|\.\d+)?")  # 2001 to 2065, in seconds or milliseconds.
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? ")
_TIME = re.compile(
    r"(?:t|,? (?:at )?)(?P<hour>\d\d?)(?=:| ?[ap]\.?m)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)"
    r"(?:[.,](?P<fraction>\d+))?)?)? ?(?:(?P<half>[ap])\.?m\.?)? ?"
    r"(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.] ?(\d\d?|[a-z]+)[-/.] ?(\d\d?)\.?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)\b")
_DAY_THEN_NAME = re.compile(r"(\d\d?)(?:st|nd|rd|th)?[-/. ]*([a-z]+)[-/., ]*(\d{4}|\d\d)")
_NAME_THEN_DAY = re.compile(r"([a-z]+)[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d\d)")


class Moment(NamedTuple):
    """A parsed date or time, as text for a request body and as seconds since the Unix epoch."""

    text: str
    """An ISO 8601 date or an RFC 3339 timestamp."""
    epoch_s: float


class DateReader:
    """Parses the dates of one file.

    Whether 01/02/2026 has the day or the month first is given by `order`, or else inferred from the file's
    other date `cells`. A time with no offset is local to `zone`.
    """

    def __init__(
        self, cells: Iterable[str], order: DateOrder | None, step: Literal["day", "hour"], zone: ZoneInfo
    ) -> None:
        self._cells = cells
        self._order = order
        self._step = step
        self._zone = zone
        self.guesses: dict[str, str] = {}
        """One warning for each assumption made, such as the century of a two-digit year."""

    def moment(self, cell: str) -> Moment:
        """Parse one cell, or raise CellError."""
        try:
            value = self._parse(cell)
        except CellError:
            raise
        except ValueError as error:
            raise CellError(f"is not a real date or time ({error})") from None
        if value.year not in _YEARS:
            raise CellError(f"is not in the years {_YEARS[0]} to {_YEARS[-1]}")
        if not isinstance(value, datetime):
            if self._step == "hour":
                self.guesses["time"] = "Dates with no time were read as midnight."
            return Moment(value.isoformat(), datetime.combine(value, time(), self._zone).timestamp())
        if value.tzinfo is None:
            return self._local(value)
        return Moment(value.isoformat(), value.timestamp())

    def _local(self, naive: datetime) -> Moment:
        """Place a time in the zone. On hour steps, one that a clock change skips or repeats is refused."""
        first = datetime.combine(naive, naive.time(), self._zone)
        before = first.utcoffset() or timedelta()
        after = first.replace(fold=1).utcoffset() or timedelta()
        if before == after:
            # RFC 3339 cannot spell the odd seconds of some historical offsets.
            return Moment(
                (first.astimezone(UTC) if before.seconds % 60 else first).isoformat(), first.timestamp()
            )
        if self._step == "day":
            return Moment(naive.date().isoformat(), first.timestamp())
        if before < after:
            raise CellError(f"does not exist in {self._zone}, where the clocks went forward")
        raise CellError(f"happened twice in {self._zone}; add the offset, as in {first.isoformat()}")

    def _parse(self, cell: str) -> date:
        if _ISO.fullmatch(cell):
            return date.fromisoformat(cell) if len(cell) == 10 else datetime.fromisoformat(cell)
        text = _normalized(cell)
        if (serial := _SERIAL.fullmatch(text)) and int(serial[1]) in _SERIAL_DAYS:
            value = _from_serial(int(serial[1]), float(f"0.{serial[2] or 0}"))
            self.guesses.setdefault("serial", f"Numbers were read as spreadsheet dates: {text} is {value}.")
            return value
        if unix := _UNIX_TIME.fullmatch(text):
            value = datetime.fromtimestamp(int(unix[1]), UTC)
            self.guesses.setdefault("unix", f"Numbers were read as Unix times: {text} is {value}.")
            return value
        if clock := _TIME.search(text):
            return datetime.combine(self._date(text[: clock.start()]), _time(clock))
        return self._date(text)

    def _date(self, text: str) -> date:
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, day = filter(None, match.groups())
        elif match := _DAY_THEN_NAME.fullmatch(text):
            day, month, year = match.groups()
        elif match := _NAME_THEN_DAY.fullmatch(text):
            month, day, year = match.groups()
        elif match := _YEAR_LAST.fullmatch(text):
            day, month, year = match.groups()
            if self._order_for(int(day), int(month)) == "mdy":
                day, month = month, day
        else:
            raise CellError("is not a date; write it like 2026-03-31 or 2026-03-31 14:00")
        if not month.isdigit() and month not in _MONTHS:
            raise CellError("has no English month name; write it like 2026-03-31")
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        value = date(century + int(year), _MONTHS.get(month) or int(month), int(day))
        if century:
            self.guesses.setdefault("year", f"Years have two digits: {quoted(text)} was read as {value}.")
        return value

    def _order_for(self, first: int, second: int) -> DateOrder:
        if self._order is not None:
            return self._order
        examples = self._unambiguous_examples
        if len(examples) == 1:
            return next(iter(examples))
        if first == second:
            return "dmy"
        if examples:
            raise AmbiguousCellError(
                f"is in a file that has both the day first ({quoted(examples['dmy'])}) and the month first "
                f"({quoted(examples['mdy'])}); use one order"
            )
        if min(first, second) > 12:
            raise CellError("has no month from 1 to 12")
        raise AmbiguousCellError(
            "could have the day or the month first; set date_order to dmy or mdy",
            Fix.by("If the day comes first", "date_order", "dmy"),
            Fix.by("If the month comes first", "date_order", "mdy"),
        )

    @cached_property
    def _unambiguous_examples(self) -> dict[DateOrder, str]:
        """For each date order, the first cell that is valid in that order only."""
        examples: dict[DateOrder, str] = {}
        for cell in dict.fromkeys(self._cells):
            if match := _YEAR_LAST.match(_normalized(cell)):
                first = int(match[1])
                second = int(match[2])
                if min(first, second) <= 12 < max(first, second) <= 31:
                    examples.setdefault("dmy" if first > 12 else "mdy", cell)
        return examples


def is_time_of_day(cell: str) -> bool:
    """Whether the cell is a time with no date, such as `14:30` or `2 pm`."""
    return bool(_TIME.match(" " + _normalized(cell)))


def _normalized(cell: str) -> str:
    """In lower case, with single spaces and no weekday. Empty if it is too long for a date."""
    if len(cell) > _MAX_CHARACTERS:
        return ""
    return _WEEKDAY.sub("", " ".join(unicodedata.normalize("NFKC", cell).lower().split()))


def _from_serial(days: int, fraction: float) -> date:
    # To the minute, because a rounded fraction can fall just short of the hour it stands for.
    value = _SERIAL_EPOCH + timedelta(days=days, minutes=round(fraction * 24 * 60))
    return value if fraction else value.date()


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            raise CellError("has am or pm after an hour above 12")
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    zone = UTC if clock["utc"] else None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    microsecond = int((clock["fraction"] or "").ljust(6, "0")[:6])
    return time(hour, int(clock["minute"] or 0), int(clock["second"] or 0), microsecond, zone)
