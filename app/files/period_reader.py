"""Reads each row's period and quantity from its start, end, duration and quantity columns."""

from collections.abc import Iterator
from itertools import islice
from math import log
from statistics import median
from typing import Any

from app.files.cells import CellReader
from app.files.dates import Moment
from app.files.durations import SECONDS_PER_UNIT, ParsedDuration
from app.files.errors import Fix, quoted, rows_counted
from app.files.header_synonyms import duration_unit_of, is_inclusive_end
from app.files.layout import Layout
from app.files.numbers import possible_values
from app.files.open_ends import blank_ends, open_until_fix, read_open_until
from app.files.options import DurationUnit, ReadOptions
from app.files.periods import DemandPeriod, DurationMismatchError, EndBeforeStartError, StepCalendar
from app.files.table import cell_at
from app.files.type_inference import is_number

_SAMPLE_ROWS = 50


class PeriodReader:
    """Reads the periods and quantities of all rows when it is constructed.

    `starts` and `periods` have an entry for each row, which is None if it could not be worked out. Problems
    and their fixes collect in `reader`, and `values` has the start and quantity columns as parsed.
    `open_rows` has the indices of the rows whose end is blank, and that have no duration either.
    """

    def __init__(self, layout: Layout, options: ReadOptions, timing: StepCalendar) -> None:
        self._layout = layout
        self._options = options
        self._calendar = timing
        self._open_until = read_open_until(options.open_until, timing)
        cells = {name: layout.cells(name) for name in layout.columns}
        self.open_rows = blank_ends(cells)
        self.reader = reader = CellReader(
            cells,
            list(layout.table.rows),
            separator=layout.table.separator,
            step=timing.step,
            zone=timing.zone,
            options=options,
            labels=layout.labels(),
            other_dates=(
                cell_at(row, position)
                for row in layout.left_out
                for position in layout.columns.get("start", ())
            ),
        )
        self.values: dict[str, list[Any]] = {}
        self.starts = self._read_starts()
        self._ends = self._read_ends()
        self._durations = self._read_durations()
        if "quantity" in layout.columns:
            self.values["quantity"] = reader.values("quantity")
        self.periods = list(self._compute_periods())
        self._check_unit()

    def steps_and_quantities(self) -> list[tuple[int, int, int] | None]:
        """Each row's first step, number of steps and quantity."""
        quantities = self.values.get("quantity") or [1] * len(self.periods)
        return [p and (p.first_step, p.steps, n) for p, n in zip(self.periods, quantities, strict=True)]

    def not_yet_out(self) -> set[int]:
        """The open rows that start on or after `open_until`, so that they count for nothing."""
        until = self._open_until
        starts = ((index, self.starts[index]) for index in self.open_rows)
        return {index for index, start in starts if until and start and start.epoch_s >= until.epoch_s}

    def open_until_fixes(self) -> list[Fix]:
        """The option that gives the open rows an end, if they need it."""
        if self._open_until or not any(self.starts[index] for index in self.open_rows):
            return []
        return [open_until_fix(filter(None, [*self.starts, *self._ends]), self._calendar)]

    def warnings(self) -> Iterator[str]:
        if self._open_until and (count := len(self.open_rows - self.not_yet_out())):
            yield f"Counted {rows_counted(count)} with no end as still out until {self._open_until.text}."
        if empty := sum(period.was_empty for period in self.periods if period):
            advice = (
                " If the end is the last day, set end_inclusive." if self._has_exclusive_end_dates else ""
            )
            yield f"The end equals the start in {rows_counted(empty)}; each counts as one step.{advice}"

    def _read_starts(self) -> list[Moment | None]:
        """Each row's `start`, or else the earliest of its `starts_on`. A file with neither uses `at`."""
        names: list[str] = [name for name in ("start", "starts_on") if name in self._layout.columns]
        names = names or ["at"]
        self.values = {name: self.reader.values(name, may_be_blank=len(names) > 1) for name in names}
        if "starts_on" not in names:
            return self.values[names[0]]
        starts = [chosen and chosen[0] for chosen in self.values["starts_on"]]
        if "start" not in names:
            return starts
        self._require_one_of("start", "starts_on")
        return [fixed or first for fixed, first in zip(self.values["start"], starts, strict=True)]

    def _require_one_of(self, name: str, other: str) -> None:
        for index, cells in enumerate(zip(self.reader.cells[name], self.reader.cells[other], strict=True)):
            if not any(cells):
                self.reader.add_problem(index, name, "is blank; fill it in or remove the row")

    def _read_ends(self) -> list[Moment | None]:
        """Each row's end, made exclusive if the file gives last days."""
        columns = self._layout.columns
        timing = self._calendar
        self._has_exclusive_end_dates = False
        if "end" not in columns:
            return [None] * len(self.starts)
        # If every row has a duration, the end is only a cross-check, and may be unreadable.
        only_checks_duration = all(self.reader.cells.get("duration", [""]))
        ends = self.reader.values("end", may_be_blank=True, may_be_bad=only_checks_duration)
        if not self._open_until:
            for index in sorted(self.open_rows):
                name = "duration" if "duration" in columns else "end"
                self.reader.add_problem(index, name, "is blank; fill it in or remove the row")
        if len(columns["end"]) > 1 and columns["end"][0] in columns.get("start", ()):
            # The end is a time on the start's date. If it is the earlier time, it is on the next day.
            pairs = zip(self.starts, ends, strict=True)
            return [timing.day_after(b) if a and b and b.epoch_s < a.epoch_s else b for a, b in pairs]
        distinct = set(filter(None, ends))
        # Spreadsheets store dates as midnights, so a column of nothing but midnights holds dates.
        dates = (
            distinct if all(map(timing.is_midnight, distinct)) else {e for e in distinct if "T" not in e.text}
        )
        if self._options.end_inclusive or is_inclusive_end(self._layout.label("end")):
            later = {end: timing.day_after(end) for end in dates}
            return [later.get(end, end) for end in ends]
        self._has_exclusive_end_dates = bool(dates)
        return ends

    def _read_durations(self) -> list[ParsedDuration | None]:
        columns = self._layout.columns
        if "duration" not in columns:
            return [None] * len(self.starts)
        self._unit = self._options.duration_unit or duration_unit_of(self._layout.label("duration"))
        steps: DurationUnit = "days" if self._calendar.step == "day" else "hours"
        is_checked = "end" in columns or len(columns["duration"]) > 1
        return self.reader.durations(
            self._unit or (steps if is_checked else None), may_be_blank="end" in columns
        )

    def _compute_periods(self) -> Iterator[DemandPeriod | None]:
        known: dict[tuple[Moment, Moment | None, ParsedDuration | None], DemandPeriod] = {}
        mismatched = []
        backwards = 0
        still_out = self.open_rows - self.not_yet_out()
        for index, (start, end, duration) in enumerate(
            zip(self.starts, self._ends, self._durations, strict=True)
        ):
            if index in still_out:
                end = self._open_until
            period = start and known.get((start, end, duration))
            try:
                if start and not period:
                    period = known[start, end, duration] = self._calendar.period(start, end, duration)
            except EndBeforeStartError:
                backwards += 1
                self.reader.add_problem(
                    index, "end", f"{self._quoted_cell('end', index)} lies before the start"
                )
            except DurationMismatchError as error:
                mismatched.append(index)
                self.reader.add_problem(index, "duration", self._describe_mismatch(index, error))
            yield period
        if mismatched:
            self.reader.fixes += self._mismatch_fixes()
        if 2 * backwards > len(self.starts) and "start" in self._layout.columns:
            start_label = self._layout.label("start")
            end_label = self._layout.label("end")
            swapped = f"start={end_label}", f"end={start_label}"
            self.reader.fixes.append(Fix.by("If the two are the other way round", "column", *swapped))

    def _quoted_cell(self, name: str, index: int) -> str:
        return quoted(self.reader.cells[name][index])

    def _describe_mismatch(self, index: int, error: DurationMismatchError) -> str:
        duration, end = (quoted(self._layout.label(name)) for name in ("duration", "end"))
        step = self._calendar.step
        return (
            f"{self._quoted_cell('duration', index)} in {duration} makes {error.by_length:,} {step}s, "
            f"but {self._quoted_cell('end', index)} in {end} makes {error.by_end:,}"
        )

    def _mismatch_fixes(self) -> Iterator[Fix]:
        """Suggest a unit that makes the durations agree with the ends, or dropping either column."""
        duration, end = (quoted(self._layout.label(name)) for name in ("duration", "end"))
        rows = zip(self.starts, self._ends, self.reader.cells["duration"], strict=True)
        given = (
            (b.epoch_s - a.epoch_s, max(possible_values(cell), default=0))
            for a, b, cell in islice(rows, _SAMPLE_ROWS)
            if a and b
        )
        if ratios := [gap / float(amount) for gap, amount in given if amount > 0 and gap > 0]:
            unit = min(SECONDS_PER_UNIT, key=lambda unit: abs(log(median(ratios) / SECONDS_PER_UNIT[unit])))
            if unit != (self._unit or f"{self._calendar.step}s"):
                yield Fix.by(f"If {duration} is in {unit}", "duration_unit", unit)
        elif self._unit is None:
            yield from _smaller_unit_fixes(duration)
        yield Fix.by(f"To go by {end} alone", "column", "duration=")
        yield Fix.by(f"To go by {duration} alone", "column", "end=")

    def _check_unit(self) -> None:
        """Refuse bare durations that are implausible as steps.

        Bookings that begin at times like 14:13 and last 600 are more likely in seconds or minutes than in
        days.
        """
        if "duration" not in self._layout.columns or self._unit or any(self._ends) or self.reader.problems:
            return
        cells = self.reader.cells["duration"][:_SAMPLE_ROWS]
        timing = self._calendar
        odd_times = [timing.local(start.epoch_s).minute % 15 for start in self.starts[:_SAMPLE_ROWS] if start]
        likely_steps = (365 if self._layout.plain else 45) * (1 if timing.step == "day" else 2)
        usual_steps = median(period.steps for period in self.periods[:_SAMPLE_ROWS] if period)
        if all(map(is_number, cells)) and any(odd_times) and usual_steps > likely_steps:
            steps = f"{timing.step}s"
            duration = quoted(self._layout.label("duration"))
            self.reader.add_problem(
                0, "duration", f"has no unit, and {usual_steps:,.0f} {steps} are unlikely"
            )
            self.reader.fixes += [
                *_smaller_unit_fixes(duration),
                Fix.by(f"If it is in {steps}", "duration_unit", steps),
            ]


def _smaller_unit_fixes(header: str) -> list[Fix]:
    return [Fix.by(f"If {header} is in {unit}", "duration_unit", unit) for unit in ("seconds", "minutes")]
