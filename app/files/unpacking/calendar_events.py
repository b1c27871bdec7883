"""Converts an iCalendar file to a table with one row for each occurrence of an event."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime
from itertools import islice
from typing import Any

import icalendar
import recurring_ical_events  # type: ignore[import-untyped]
from dateutil.rrule import rrulestr  # type: ignore[import-untyped]

from app.files.errors import FileError, Fix, quoted
from app.files.row_filters import where_predicate
from app.files.table import TextTable
from app.files.unpacking.csv_text import as_csv
from app.files.unpacking.parent import MAX_OCCURRENCES, MAX_REPEATS, UnpackResult

_TEXT_PROPERTIES = ("status", "summary", "location", "categories")
_HEADERS = ["uid", "created", "dtstart", "dtend", *_TEXT_PROPERTIES]
_ALL_TIME = datetime(1900, 1, 1, tzinfo=UTC), datetime(3000, 1, 1, tzinfo=UTC)


def read_events(data: bytes, where: Sequence[str]) -> UnpackResult:
    """Expand the events into rows. Those that are cancelled or that `where` excludes are not repeated."""
    wanted = where_predicate(TextTable(";", 1, _HEADERS, {}), where)
    by_uid: dict[str, list[Any]] = defaultdict(list)
    rows = [_HEADERS]
    repeats = 0
    for calendar in icalendar.Calendar.from_ical(data, multiple=True):
        for event in calendar.walk("VEVENT"):
            _check(event)
            if _text(event, "status").upper() == "CANCELLED" or not wanted(_row(event)):
                event.pop("RRULE", None)  # It is left out anyway, however often it repeats.
            if (repeats := repeats + _count_repeats(event)) > MAX_OCCURRENCES:
                raise FileError.because(f"the events repeat more than the limit of {MAX_OCCURRENCES:,} times")
            by_uid[_text(event, "uid")].append(event)
    for event in by_uid.pop("", []):
        rows += _occurrences("", [event])
    for uid, events in by_uid.items():
        rows += _occurrences(uid, events)
    if len(rows) == 1:
        raise FileError.because("the calendar has no events")
    return UnpackResult(as_csv(rows))


def _occurrences(uid: str, events: list[Any]) -> list[list[str]]:
    """The rows for the events that share one UID."""
    if not any(name in event for event in events for name in ("RRULE", "RDATE", "RECURRENCE-ID")):
        # Some systems give every part of a booking the same UID. Only a later SEQUENCE replaces an event.
        latest = max(int(event.get("sequence", 0)) for event in events)
        rows = (tuple(_row(event)) for event in events if int(event.get("sequence", 0)) == latest)
        return [list(row) for row in dict.fromkeys(rows)]
    calendar = icalendar.Calendar()
    calendar.subcomponents += events
    repeats = recurring_ical_events.of(calendar).between(*_ALL_TIME)
    # RECURRENCE-ID is the original time, so an occurrence keeps its id when it is moved.
    return [[uid and f"{uid}@{_text(event, 'recurrence-id')}", *_row(event)[1:]] for event in repeats]


def _row(event: Any) -> list[str]:
    texts = (_text(event, name)[:200] for name in _TEXT_PROPERTIES)
    period = _text(event, "dtstart"), event.end.isoformat()
    return [_text(event, "uid"), _text(event, "created"), *period, *texts]


def _text(event: Any, name: str) -> str:
    value = event.get(name, "")
    if isinstance(moment := getattr(value, "dt", None), date):
        return moment.isoformat()
    return " ".join(",".join(map(str, getattr(value, "cats", [value]))).split())


def _check(event: Any) -> None:
    """Refuse an event that the library would misread: it skips bad properties and ignores unknown zones."""
    for name, cause in event.errors:
        if name is None or name.upper() in ("DTSTART", "DTEND", "DURATION", "RRULE", "RDATE", "EXDATE"):
            raise FileError.because(f"the event {_title(event)} cannot be read: {quoted(cause)}")
    if "DTSTART" not in event:
        raise FileError.because(f"the event {_title(event)} has no DTSTART")
    start = event["DTSTART"]
    if isinstance(start.dt, datetime) and start.dt.tzinfo is None and "TZID" in start.params:
        raise FileError.because(
            f"the event {_title(event)} is in the unknown zone {quoted(start.params['TZID'])}"
        )


def _count_repeats(event: Any) -> int:
    rules = event.get("RRULE", [])
    count = 0
    start = datetime.fromisoformat(event["DTSTART"].dt.isoformat()).replace(tzinfo=None)
    for rule in rules if isinstance(rules, list) else [rules]:
        if "COUNT" not in rule and "UNTIL" not in rule:
            raise _repeat_limit_error(event, "has no end to its repeats, so it passes")
        times = rrulestr(rule.to_ical().decode(), dtstart=start, ignoretz=True)
        count += sum(1 for _ in islice(times, MAX_REPEATS + 1))
        if count > MAX_REPEATS:
            raise _repeat_limit_error(event, "repeats more often than")
    return count


def _repeat_limit_error(event: Any, how: str) -> FileError:
    name = "summary" if event.get("summary") else "uid"
    fix = Fix.by("To leave it out", "where", f"{name}!={_text(event, name)[:200]}")
    return FileError.because(
        f"the event {_title(event)} {how} the limit of {MAX_REPEATS:,} times", fixes=[fix]
    )


def _title(event: Any) -> str:
    return quoted(_text(event, "summary") or _text(event, "uid"))
