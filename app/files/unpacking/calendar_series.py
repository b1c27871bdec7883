"""Works out when a repeating event takes place, from its rules, added and excluded dates, and overrides.

Repeats are matched by their instant. The library recurring-ical-events is not used, since it also matches
one repeat's local time with another's UTC time, and names repeats differently from version to version.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time

from app.files.errors import quoted
from app.files.unpacking.calendar_properties import Event
from app.files.unpacking.calendar_rules import ends_before_start, rule_starts
from app.files.unpacking.calendar_times import (
    EventError,
    Length,
    instant,
    wall_clock,
    with_default_zone,
    zone_of,
)


@dataclass(frozen=True, slots=True)
class Occurrence:
    """One time that an event takes place."""

    event: Event
    start: date
    end: date
    recurrence_id: date | None
    """What tells it from the other repeats. Stored ids are made from its text, which must never change.

    It is the original start in the form of the event's DTSTART, or an override's RECURRENCE-ID as written.
    The repeats that a RANGE=THISANDFUTURE changes share its RECURRENCE-ID, so `ids` makes ids for them.
    """

    @classmethod
    def of(cls, event: Event) -> "Occurrence":
        """The one occurrence of a single event or an override."""
        return cls(event, _as_written(event, event.start), event.end, event.recurrence_id)


class Series:
    """A repeating event with its overrides. Raises EventError if they cannot be read."""

    def __init__(self, event: Event, overrides: list[Event], *, follow_rules: bool) -> None:
        self._event = event
        rules = event.rules if follow_rules else []
        if rules and event.source.all("EXRULE"):
            raise EventError("has an EXRULE, which is obsolete; list those dates in EXDATE")
        from_rules = rule_starts(rules, event.start)
        self.repeat_count = len(from_rules)
        first = [] if ends_before_start(rules, event.start) else [event.start]
        periods = [(start, event.length) for start in first + from_rules]
        periods += [(self._aligned(start), length) for start, length in event.added]
        self._periods = {instant(start): (start, length) for start, length in periods}
        self._excluded_days = {each for each in event.excluded if not isinstance(each, datetime)}
        self._excluded = {instant(self._aligned(each)) for each in event.excluded}
        self._overrides: dict[datetime, Event] = {}
        for override in sorted(overrides, key=lambda each: -each.sequence):
            self._overrides.setdefault(self._original_start(override), override)
        self._changes = sorted(key for key, override in self._overrides.items() if override.changes_future)

    def occurrences(self) -> Iterator[Occurrence]:
        """In the order of their original starts."""
        for key in sorted(self._periods.keys() | self._overrides.keys()):
            if key in self._excluded:
                continue
            if override := self._overrides.get(key):
                if not self._is_left_over(key, override):
                    yield Occurrence.of(override)
                continue
            start, length = self._periods[key]
            if wall_clock(start, zone_of(self._event.start)).date() in self._excluded_days:
                continue
            earlier_changes = bisect_left(self._changes, key)
            if earlier_changes:
                yield self._changed(start, self._changes[earlier_changes - 1])
            else:
                yield self._unchanged(start, length)

    def _unchanged(self, start: date, length: Length) -> Occurrence:
        event = self._event
        shown = self._shown(start, start)
        is_floating = isinstance(event.written_start, datetime) and not zone_of(event.written_start)
        return Occurrence(event, shown, length.after(start), wall_clock(shown) if is_floating else shown)

    def _changed(self, original: date, change_key: datetime) -> Occurrence:
        """A repeat after a RANGE=THISANDFUTURE, moved as far on the wall clock as that override was."""
        change = self._overrides[change_key]
        zone = zone_of(self._event.start)
        moved = wall_clock(change.start, zone) + (wall_clock(original, zone) - wall_clock(change_key, zone))
        start = moved.date()
        if isinstance(change.start, datetime):
            start = moved.replace(tzinfo=zone or change.start.tzinfo)
        shown = self._shown(start, original)
        return Occurrence(change, shown, change.length.after(start), change.recurrence_id)

    def _shown(self, start: date, original: date) -> date:
        """A repeat's start, in the zone in which its DTSTART or RDATE is written."""
        if zone_of(original) is zone_of(self._event.start) or not isinstance(start, datetime):
            return _as_written(self._event, start)
        return start.astimezone(zone_of(original))

    def _is_left_over(self, key: datetime, override: Event) -> bool:
        """Whether an override is a copy of an older version of the series, for a start that is gone."""
        is_copy = bool(override.rules or override.added or override.excluded)
        return is_copy and override.sequence < self._event.sequence and key not in self._periods

    def _original_start(self, override: Event) -> datetime:
        original = override.recurrence_id or override.start
        if isinstance(self._event.start, datetime) and not isinstance(original, datetime):
            original = datetime.combine(original, self._event.start.time())
        return instant(self._aligned(original))

    def _aligned(self, moment: date) -> date:
        """A date or time as the kind that the event's start is: a date, a floating time or a zoned one."""
        start = self._event.start
        if not isinstance(start, datetime):
            return self._day_of(moment)
        if start.tzinfo and zone_of(moment):
            return moment
        return with_default_zone(wall_clock(moment), start.tzinfo)

    def _day_of(self, moment: date) -> date:
        clock_time = wall_clock(moment)
        if zone_of(moment) is not UTC or clock_time.time() == time():
            return clock_time.date()
        if not self._event.calendar_zone:
            raise EventError(
                f"lasts whole days, but names a repeat by the UTC time {quoted(moment.isoformat())}, "
                "whose day depends on the zone"
            )
        return wall_clock(moment, self._event.calendar_zone).date()


def _as_written(event: Event, moment: date) -> date:
    """In UTC if the event is written in UTC, so that X-WR-TIMEZONE changes no text that it need not."""
    return instant(moment) if zone_of(moment) and zone_of(event.written_start) is UTC else moment
