"""Time as whole steps: local dates, or local hours. Every period is [start, end)."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

Step = Literal["day", "hour"]

FOREVER = 2**40
"""The end of a lease that was bought outright: later than any step."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_HOUR = timedelta(hours=1)
_DAYS_PER_MONTH = 365.2425 / 12
_NUMBER = "([0-9]{1,6})"
_ISO_LENGTH = re.compile(
    f"P(?=.)(?:{_NUMBER}Y)?(?:{_NUMBER}M)?(?:{_NUMBER}W)?(?:{_NUMBER}D)?"
    f"(?:T(?=.)(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:([0-9]{{1,9}})(?:[.,]0+)?S)?)?"
)


class Length(NamedTuple):
    """A length of time. Months and days follow the local calendar; hours are elapsed time."""

    months: int = 0
    days: int = 0
    hours: int = 0
    forever: bool = False

    @staticmethod
    @lru_cache(maxsize=1024)
    def parse(text: str) -> "Length":
        if text == "forever":
            return Length(forever=True)
        match = _ISO_LENGTH.fullmatch(text)
        if match is None and re.search("[0-9]{7}", text):
            raise ValueError("is too long: a number in a length may have six digits, and its seconds nine")
        if match is None:
            raise ValueError("expected an ISO 8601 length in whole units, such as P1D, P1W, P1M or PT4H")
        years, months, weeks, days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
        more_hours, rest = divmod(60 * minutes + seconds, 3600)
        if rest:
            raise ValueError("expected an ISO 8601 length of whole hours or more; round the minutes up")
        return Length(12 * years + months, 7 * weeks + days, hours + more_hours)


@dataclass(frozen=True, slots=True)
class Calendar:
    """Converts between moments and steps in one time zone, and adds lengths to steps.

    Day steps are date ordinals. Hour steps count from 1970 and begin on the local hour.
    """

    step: Step
    zone: ZoneInfo

    @property
    def steps_per_day(self) -> int:
        return 1 if self.step == "day" else 24

    def step_of(self, moment: date | datetime) -> int:
        """The step that contains a timestamp, or the first step of a local date."""
        if not isinstance(moment, datetime):
            if self.step == "day":
                return moment.toordinal()
            moment = datetime.combine(moment, time(), self.zone)
        if self.step == "day":
            return moment.astimezone(self.zone).toordinal()
        hour = (moment - _EPOCH) // _HOUR
        return hour if self.begin(hour) - _EPOCH <= moment - _EPOCH else hour - 1

    def is_inside_step(self, moment: date | datetime) -> bool:
        """Whether this is a timestamp after the beginning of its step."""
        return isinstance(moment, datetime) and self.begin(self.step_of(moment)) - _EPOCH < moment - _EPOCH

    def end_of(self, moment: date | datetime) -> int:
        """The end of a period that lasts until this moment. A step that has begun counts whole."""
        return self.step_of(moment) + self.is_inside_step(moment)

    def begin(self, step: int) -> datetime:
        """The local time at which a step begins."""
        if self.step == "day":
            return datetime.combine(date.fromordinal(step), time(), self.zone)
        return _hour_begin(self.zone, step)

    def label(self, step: int) -> str:
        """A step as answers show it."""
        return _day_label(step) if self.step == "day" else self.begin(step).isoformat()

    def steps(self, count: int) -> Length:
        return Length(days=count) if self.step == "day" else Length(hours=count)

    def between(self, start: int, end: int) -> Length:
        """The length of a period, whose end may be FOREVER."""
        return Length(forever=True) if end == FOREVER else self.steps(end - start)

    def fixed_steps(self, length: Length) -> int | None:
        """The steps in a length, if that does not depend on where it starts."""
        if length.forever or length.months:
            return None
        if self.step == "day":
            return length.days
        return None if length.days else length.hours

    def add(self, step: int, length: Length) -> int:
        """The end of a period of this length. A month from 31 January ends on February's last day."""
        months, days, hours, forever = length
        if forever:
            return FOREVER
        if months or (days and self.step == "hour"):
            return _shift(self, step, months, days) + hours
        return step + days + hours

    def first_reaching(self, target: int, length: Length, earliest: int) -> int:
        """The first step from `earliest` on from which this length reaches the target."""
        if (steps := self.fixed_steps(length)) is not None:
            return max(earliest, target - steps)
        # Start a little early, since months and summer time make the length vary.
        step = max(earliest, target - int(self.mean_steps(length)) - 4 * self.steps_per_day)
        while self.add(step, length) < target:
            step += 1
        return step

    def mean_steps(self, length: Length) -> float:
        """The average steps in a length, for comparing prices."""
        if length.forever:
            return FOREVER
        return (length.months * _DAYS_PER_MONTH + length.days) * self.steps_per_day + length.hours

    def fewest_steps(self, length: Length) -> int:
        """A number of steps that the length always reaches, wherever it starts."""
        if length.forever:
            return FOREVER
        years, months = divmod(length.months, 12)
        days = 365 * years + (30 * months - 2 if months else 0) + length.days
        lost_to_summer_time = 1 if days and self.step == "hour" else 0
        return days * self.steps_per_day + length.hours - lost_to_summer_time

    def most_steps(self, length: Length) -> int:
        """A number of steps that a finite length never passes, wherever it starts."""
        years, months = divmod(length.months, 12)
        days = 366 * years + 31 * months + length.days
        gained_from_summer_time = 2 if days and self.step == "hour" else 0
        return days * self.steps_per_day + length.hours + gained_from_summer_time


@lru_cache(maxsize=4096)
def _day_label(step: int) -> str:
    return date.fromordinal(step).isoformat()


@lru_cache(maxsize=16_384)
def _hour_begin(zone: ZoneInfo, step: int) -> datetime:
    moment = _EPOCH + step * _HOUR
    offset = moment.astimezone(zone).utcoffset() or timedelta()
    return (moment + -offset % _HOUR).astimezone(zone)


@lru_cache(maxsize=16_384)
def _shift(calendar: Calendar, step: int, months: int, days: int) -> int:
    local = calendar.begin(step)
    year, month = divmod(local.year * 12 + local.month - 1 + months, 12)
    day = min(local.day, monthrange(year, month + 1)[1])
    moved = local.replace(year=year, month=month + 1, day=day, fold=0) + timedelta(days=days)
    return calendar.step_of(moved.date() if calendar.step == "day" else moved)
