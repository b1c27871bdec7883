"""Converts an iCalendar file to a table with one row for each occurrence of an event.

`calendar_text` splits the file into components, and `calendar_properties` reads each event with
`calendar_times`. `calendar_series` works out the repeats with `calendar_rules`, and `calendar_rows` writes
them.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from app.files.errors import FileError, Fix
from app.files.row_filters import where_predicate
from app.files.table import TextTable
from app.files.unpacking.calendar_properties import Event, parse_event
from app.files.unpacking.calendar_rows import HEADERS, as_row, fix_to_leave_out
from app.files.unpacking.calendar_series import Occurrence, Series
from app.files.unpacking.calendar_text import Component, read_calendars
from app.files.unpacking.calendar_times import EventError, define_zones, instant, zone_of
from app.files.unpacking.csv_text import as_csv
from app.files.unpacking.parent import MAX_OCCURRENCES, UnpackResult

_YEARS = range(1900, 3000)
_OUTSIDE_YEARS = f"reaches outside the years {_YEARS[0]} to {_YEARS[-1]}"


def read_events(data: bytes, where: Sequence[str]) -> UnpackResult:
    """Expand the events into rows. Those that are cancelled or that `where` excludes are not repeated."""
    expander = _Expander(where)
    by_uid: dict[str, list[Event]] = defaultdict(list)
    for event in _events(data.decode()):
        by_uid[event.source.text("UID")].append(event)
    groups = [[event] for event in by_uid.pop("", [])] + list(by_uid.values())
    rows = [row for group in groups for row in expander.rows(group)]
    if not rows:
        raise FileError.because("the calendar has no events")
    return UnpackResult(as_csv([HEADERS, *rows]))


def _events(text: str) -> Iterator[Event]:
    calendars = read_calendars(text)
    for calendar in calendars:
        define_zones(calendar)
    for calendar in calendars:
        for source in calendar.descendants("VEVENT"):
            with _naming(source):
                event = parse_event(source, calendar.text("X-WR-TIMEZONE"))
            yield event


class _Expander:
    """Turns events into rows, and keeps the repeats of all of them within their limit."""

    def __init__(self, where: Sequence[str]) -> None:
        self._is_wanted = where_predicate(TextTable(";", 1, HEADERS, {}), where)
        self._repeat_count = 0

    def rows(self, events: list[Event]) -> list[list[str]]:
        """The rows for the events that share one UID."""
        overrides = [event for event in events if event.recurrence_id]
        originals = _latest([event for event in events if not event.recurrence_id])
        occurrences = [] if originals else _without_series(overrides)
        for event in originals:
            with _naming(event.source, fix_to_leave_out(event.source)):
                occurrences += self._occurrences(event, overrides)
        for occurrence in occurrences:
            self._check_period(occurrence)
        distinct = dict.fromkeys(tuple(as_row(occurrence)) for occurrence in occurrences)
        return [list(row) for row in distinct]

    def _is_left_out(self, event: Event) -> bool:
        is_cancelled = event.source.text("STATUS").upper() == "CANCELLED"
        return is_cancelled or not self._is_wanted(as_row(Occurrence.of(event)))

    def _check_period(self, occurrence: Occurrence) -> None:
        """Refuse here what the table's reader would, since its row numbers mean nothing in a calendar."""
        start = occurrence.start
        end = occurrence.end
        if start.year not in _YEARS or end.year not in _YEARS:
            fault = _OUTSIDE_YEARS
        elif bool(zone_of(start)) == bool(zone_of(end)) and instant(end) < instant(start):
            fault = "ends before it starts"
        else:
            return
        source = occurrence.event.source
        if not self._is_left_out(occurrence.event):
            raise FileError.because(f"{source.title()} {fault}", fixes=[fix_to_leave_out(source)])

    def _occurrences(self, event: Event, overrides: list[Event]) -> list[Occurrence]:
        changes = [override for override in overrides if override.changes_future]
        follow_rules = bool(event.rules) and not all(map(self._is_left_out, [event, *changes]))
        if not (follow_rules or event.added or overrides):
            return [Occurrence.of(event)]
        series = Series(event, overrides, follow_rules=follow_rules)
        self._repeat_count += series.repeat_count
        if self._repeat_count > MAX_OCCURRENCES:
            raise FileError.because(f"the events repeat more than the limit of {MAX_OCCURRENCES:,} times")
        return list(series.occurrences())


def _latest(events: list[Event]) -> list[Event]:
    """Some systems give every part of a booking the same UID. Only a later SEQUENCE replaces an event."""
    latest = max((event.sequence for event in events), default=0)
    return [event for event in events if event.sequence == latest]


def _without_series(overrides: list[Event]) -> list[Occurrence]:
    """The overrides of an event that is not in the file, as when a guest is invited to some repeats only."""
    by_original_start = defaultdict(list)
    for override in overrides:
        by_original_start[override.recurrence_id].append(override)
    return [Occurrence.of(_latest(versions)[0]) for versions in by_original_start.values()]


@contextmanager
def _naming(event: Component, *fixes: Fix) -> Iterator[None]:
    """Turn an event's fault into a refusal of the file that names the event."""
    try:
        yield
    except EventError as error:
        raise FileError.because(f"{event.title()} {error}", fixes=fixes) from None
    except OverflowError:
        raise FileError.because(f"{event.title()} {_OUTSIDE_YEARS}") from None
