"""The stretch of time that charts show, cut into few enough columns to draw."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from app.engine.planning.wording import count
from app.engine.time.calendar import FOREVER, Calendar
from app.service.report.read_model import ReadModel
from app.web import formats
from app.web.charts.shapes import Numbers, Tick, running_total

Range = Literal["week", "month", "quarter", "year", "all"]

MAX_COLUMNS = 200
_MAX_TICKS = 8
_DAYS_BACK: dict[Range, int] = {"week": 7, "month": 30, "quarter": 91, "year": 365}
_LEAST_STEPS_AHEAD = 7
_MOST_DAYS_AHEAD = 60
_SHARE_AHEAD = 6


@dataclass(frozen=True)
class Period:
    calendar: Calendar
    start: int
    end: int
    clock: int
    range: Range
    ranges: list[Range]
    """Those that would show something different for this portfolio."""

    @cached_property
    def column_steps(self) -> int:
        day = self.calendar.steps_per_day
        least = -(-(self.end - self.start) // MAX_COLUMNS)
        round_sizes = (1, 3, 6, 12, 24) if self.calendar.step == "hour" else (1,)
        return next((size for size in round_sizes if size >= least), -(-least // (7 * day)) * 7 * day)

    @cached_property
    def edges(self) -> list[int]:
        """One falls on the end of the clock's step, so no column mixes the past with bookings to come."""
        first = self.start + 1 + (self.clock - self.start) % self.column_steps
        return [self.start, *range(first, self.end, self.column_steps), self.end]

    @property
    def column_name(self) -> str | None:
        """Such as "2 weeks"; None where a column is a single step."""
        steps = self.column_steps
        day = self.calendar.steps_per_day
        if steps == 1:
            return None
        size, noun = next(
            (n, noun) for n, noun in ((7 * day, "week"), (day, "day"), (1, "hour")) if steps >= n
        )
        return count(steps // size, noun).removeprefix("1 ")

    @property
    def clock_x(self) -> float:
        return self.x(self.clock + 0.5)

    def x(self, step: float) -> float:
        return round(100 * (step - self.start) / (self.end - self.start), 2)

    def label(self, start: int, end: int) -> str:
        return formats.period(self.calendar.label(start), self.calendar.label(end))

    def columns(self) -> Iterator[tuple[int, int]]:
        return pairwise(self.edges)

    def means(self, spans: Iterable[tuple[int, int, float]]) -> Numbers:
        """Each column's mean of what the spans add up to."""
        return self.means_of(running_total(spans, self.edges))

    def means_of(self, totals: Numbers) -> Numbers:
        """Each column's mean, from what has built up before each edge."""
        return np.maximum(0, np.diff(totals) / np.diff(self.edges)).round(6)

    @cached_property
    def ticks(self) -> list[Tick]:
        """Round times, away from the ends of the axis, where their labels would be cut off."""
        marks = ((self.x(step), label) for step, label in self._round_times())
        return [Tick(x, label) for x, label in marks if 2 <= x <= 96]

    def _round_times(self) -> Iterator[tuple[int, str]]:
        calendar = self.calendar
        first, last = calendar.begin(self.start).date(), calendar.begin(self.end).date()
        days_apart = (self.end - self.start) / calendar.steps_per_day / _MAX_TICKS
        if calendar.step == "hour" and days_apart <= 0.5:
            hours = next(n for n in (1, 2, 3, 6, 12) if n >= 24 * days_apart)
            for step in range(self.start, self.end):
                if (time := calendar.begin(step)).hour % hours == 0:
                    yield step, f"{time:%H:%M}" if time.hour else formats.day(time, year=False)
        elif days_apart <= 14:
            days = next(n for n in (1, 2, 7, 14) if n >= days_apart)
            mondays_first = range(
                first.toordinal() + (1 - first.toordinal()) % days, last.toordinal() + 1, days
            )
            for day in map(date.fromordinal, mondays_first):
                yield calendar.step_of(day), formats.day(day, year=False)
        else:
            months = next((n for n in (1, 2, 3, 6) if 30 * n >= days_apart), 12 * int(days_apart // 366 + 1))
            for month in range(-(-12 * first.year // months) * months, 12 * last.year + 12, months):
                day = date(month // 12, month % 12 + 1, 1)
                yield calendar.step_of(day), f"{day:%Y}" if months >= 12 else f"{day:%b %Y}"


def period_of(ledger: ReadModel, wanted: Range | None) -> Period | None:
    """Back from the clock and a little beyond it. None until there is something to draw."""
    calendar = ledger.snapshot.catalogue.calendar
    clock = ledger.snapshot.row.clock_step
    if clock is None or (ledger.first_step is None and not ledger.running):
        return None
    first = clock if ledger.first_step is None else min(clock, ledger.first_step)
    starts = {name: clock + 1 - days * calendar.steps_per_day for name, days in _DAYS_BACK.items()}
    ranges: list[Range] = [*(name for name, start in starts.items() if start > first), "all"]
    chosen = wanted or ("week" if calendar.step == "hour" else "quarter")
    if chosen not in ranges:
        chosen = "all"
    start = starts.get(chosen, first)
    ahead = min((clock - start) // _SHARE_AHEAD, _MOST_DAYS_AHEAD * calendar.steps_per_day)
    end = clock + 1 + max(_LEAST_STEPS_AHEAD, ahead)
    if chosen == "all":
        # A booking with no end counts by its start, so it needs some room after that to be seen.
        is_endless = any(line.at(FOREVER - 1) for line in ledger.recent.of("used").values())
        end = max(end, ledger.last_step + (_LEAST_STEPS_AHEAD if is_endless else 0))
    return Period(calendar, start, end, clock, chosen, ranges)
