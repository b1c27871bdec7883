"""Converts a start with an end or a duration into a portfolio's steps, and checks that the two agree."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from math import floor
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from app.files.dates import Moment
from app.files.durations import ParsedDuration

_HOUR_S = 3600


class DemandPeriod(NamedTuple):
    """The steps that a demand covers, and the `duration` or `end` that says so in its request body."""

    first_step: int
    steps: int
    duration: str | None = None
    end: str | None = None
    """At most one of `duration` and `end` is set. A period of one step needs neither."""
    was_empty: bool = False
    """Whether the row's end equalled its start, which counts as one step."""


class EndBeforeStartError(ValueError):
    """A row's end lies in an earlier step than its start."""


class DurationMismatchError(ValueError):
    """A row's duration and its end give numbers of steps that differ by more than one."""

    def __init__(self, by_length: int, by_end: int) -> None:
        self.by_length = by_length
        self.by_end = by_end


@dataclass(frozen=True)
class StepCalendar:
    """Converts times to steps, which are days or hours in a portfolio's time zone."""

    step: Literal["day", "hour"]
    zone: ZoneInfo

    def period(self, start: Moment, end: Moment | None, length: ParsedDuration | None) -> DemandPeriod:
        """The period from `start`. If both are given, `length` decides and `end` is checked against it."""
        if length is None:
            return (
                DemandPeriod(self.step_of(start.epoch_s), 1)
                if end is None
                else self._until(start, end.epoch_s)
            )
        first = self.step_of(start.epoch_s)
        if length.text is None:
            period = self._until(start, self._after(start.epoch_s, length))
        else:
            begin = self.midnight(self.local(start.epoch_s).date()) if self.step == "day" else start.epoch_s
            period = DemandPeriod(first, self._end_step(self._after(begin, length)) - first, length.text)
        if end is not None and abs(period.steps - (by_end := self._end_step(end.epoch_s) - first)) > 1:
            raise DurationMismatchError(period.steps, by_end)
        return period

    def step_of(self, epoch_s: float) -> int:
        """The step that contains this time: a date's ordinal, or a count of hours since the Unix epoch."""
        local = self.local(epoch_s)
        if self.step == "day":
            return local.toordinal()
        return (floor(epoch_s) - 60 * local.minute - local.second) // _HOUR_S

    def is_midnight(self, moment: Moment) -> bool:
        return self.local(moment.epoch_s).time() == time() or len(moment.text) == len("2026-03-31")

    def day_after(self, moment: Moment) -> Moment:
        """The same time of day, on the next date."""
        later = self.local(moment.epoch_s) + timedelta(days=1)
        if self.is_midnight(moment):
            return Moment(later.date().isoformat(), self.midnight(later.date()))
        return Moment(later.isoformat(), later.timestamp())

    def local(self, epoch_s: float) -> datetime:
        return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=epoch_s)).astimezone(self.zone)

    def midnight(self, day: date) -> float:
        return datetime.combine(day, time(), self.zone).timestamp()

    def _until(self, start: Moment, end_s: float) -> DemandPeriod:
        first = self.step_of(start.epoch_s)
        last = self._end_step(end_s)
        if self.step_of(end_s) < first:
            raise EndBeforeStartError
        if last - first <= 1:
            return DemandPeriod(first, 1, was_empty=last == first or end_s == start.epoch_s)
        end = date.fromordinal(last) if self.step == "day" else self.local(end_s).astimezone(UTC)
        return DemandPeriod(first, last - first, end=end.isoformat())

    def _end_step(self, epoch_s: float) -> int:
        """The exclusive end, in steps, of a period that ends at this time. A partial step counts whole."""
        return self.step_of(epoch_s - 0.001) + 1

    def _after(self, epoch_s: float, length: ParsedDuration) -> float:
        """Add a duration to a time. Months and days follow the local calendar, and seconds just elapse."""
        if length.months or length.days:
            local = self.local(epoch_s)
            year, month = divmod(12 * local.year + local.month - 1 + length.months, 12)
            local = local.replace(year, month + 1, min(local.day, monthrange(year, month + 1)[1]))
            epoch_s = (local + timedelta(days=length.days)).timestamp()
        return epoch_s + length.seconds
