"""Reads a file of demands into request bodies. One bad row makes it refuse the whole file."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal
from zoneinfo import ZoneInfo

from app.files.ambiguity import check_layout
from app.files.column_mapping import map_columns
from app.files.errors import CellProblem, FileError, Fix, quoted, rows_counted
from app.files.field_names import COST_PREFIX, DATE_COLUMNS
from app.files.formats import FileText, open_file
from app.files.ids import with_ids
from app.files.layout import Layout
from app.files.options import ReadOptions
from app.files.period_reader import PeriodReader
from app.files.periods import DemandPeriod, StepCalendar
from app.files.row_checks import duplicate_ids, missing_locations, ragged_rows
from app.files.row_filters import apply_where, drop_non_bookings, suggest_filters
from app.files.table import read_table

_MAX_IGNORED_NAMED = 20


@dataclass(frozen=True, slots=True)
class Row:
    """One demand of a file."""

    number: int
    """The row's number, as a spreadsheet shows it."""
    body: dict[str, Any]
    """The JSON body that posts this demand."""
    period: DemandPeriod | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class DemandFile:
    """The demands of a file, with an account of how it was read."""

    rows: list[Row]
    """Sorted by arrival; rows that arrive together keep the file's order."""
    warnings: list[str]
    columns: dict[str, str] = field(default_factory=dict)
    """The header from which each field was read."""
    left_out: dict[str, int] = field(default_factory=dict)
    """How many rows were left out, by kind, such as cancelled."""
    unused: Collection[str] = ()
    """The fields that the portfolio's model does not take."""


def read_demands(
    data: bytes | FileText,
    *,
    step: Literal["day", "hour"],
    zone: ZoneInfo,
    options: ReadOptions = ReadOptions(),  # noqa: B008 (it is frozen)
    max_rows: int,
    resources: Collection[str] | None = None,
    unused: Collection[str] = (),
) -> DemandFile:
    """Read a file of demands, or raise FileError with its bad cells.

    Given the portfolio's `resources`, cost columns are matched to them in any letter case.
    No column is guessed to be one of the `unused` fields.
    """
    file = data if isinstance(data, FileText) else open_file(data, options)
    unfiltered = read_table(file.text, max_rows)
    layout = map_columns(apply_where(unfiltered, options.where), options.column, resources, unused)
    layout.left_out += (row for number, row in unfiltered.rows.items() if number not in layout.table.rows)
    left_out = Counter({"unselected": len(layout.left_out)})
    left_out += drop_non_bookings(layout, options.where)
    check_layout(layout)
    problems = list(ragged_rows(layout))
    layout.drop_rows({problem.row for problem in problems})
    if not layout.table.rows:
        raise FileError(problems)

    warnings = [*file.warnings]
    layout, period_reader = _read_periods(layout, options, StepCalendar(step, zone), warnings)
    values = _other_values(layout, period_reader, warnings)
    problems += [*period_reader.reader.problems, *duplicate_ids(layout), *missing_locations(layout)]
    if problems:
        fixes = _suggest_fixes(layout, period_reader, problems)
        raise FileError(sorted(problems, key=lambda problem: problem.row or 0), fixes=fixes)

    bodies = _request_bodies(values, period_reader.periods)
    numbers = list(layout.table.rows)
    if "id" not in values:
        bodies = with_ids(bodies, period_reader.reader.cells.get("id"))
    order = sorted(range(len(bodies)), key=lambda index: values["at"][index].epoch_s)
    warnings += [
        *_layout_warnings(layout, left_out),
        *period_reader.warnings(),
        *period_reader.reader.warnings(),
    ]
    rows = [Row(numbers[index], bodies[index], period_reader.periods[index]) for index in order]
    return DemandFile(
        rows, warnings, {name: layout.label(name) for name in layout.columns}, dict(left_out), unused
    )


def _read_periods(
    layout: Layout, options: ReadOptions, calendar: StepCalendar, warnings: list[str]
) -> tuple[Layout, PeriodReader]:
    """Read each row's period and quantity, and return the layout that was used for it.

    If the canonical headers alone give the same periods and quantities, the columns found by synonyms are
    dropped. Ids and fingerprints made from such a file are stored, and adding a synonym must not change them.
    """
    period_reader = PeriodReader(layout, options, calendar)
    unguessed = layout.without_guesses()
    canonical = layout.canonical_only()
    if not layout.plain or unguessed.columns == layout.columns:
        return layout, period_reader
    if period_reader.reader.problems or not canonical.start_field:
        return layout, period_reader
    expected = period_reader.steps_and_quantities()
    canonical_reader = PeriodReader(canonical, replace(options, duration_unit=None), calendar)
    if canonical_reader.steps_and_quantities() != expected:
        return layout, period_reader
    unguessed_reader = PeriodReader(unguessed, options, calendar)
    if unguessed_reader.reader.problems or unguessed_reader.steps_and_quantities() != expected:
        return layout, period_reader
    if "at" in layout.guessed:
        fix = Fix.by("If it is", "column", f"at={layout.label('at')}")
        warnings.append(f"{quoted(layout.label('at'))} was not read as the booking date. {fix}")
    return unguessed, unguessed_reader


def _other_values(layout: Layout, period_reader: PeriodReader, warnings: list[str]) -> dict[str, list[Any]]:
    """Each field's value in each row, apart from the end, the duration, the status and a guessed id."""
    values = dict(period_reader.values)
    reader = period_reader.reader
    handled = {*values, "end", "duration", "status", "at", *(layout.guessed & {"id"})}
    values |= {name: reader.values(name) for name in layout.columns if name not in handled}
    if "at" not in layout.columns:
        values["at"] = period_reader.starts
    elif "at" in layout.labels() and "at" not in values:
        # Exports hold bookings that were entered after they began. Those count as made at their start.
        pairs = list(zip(reader.values("at", may_be_blank=True), period_reader.starts, strict=True))
        values["at"] = [at if at and start and at.epoch_s <= start.epoch_s else start for at, start in pairs]
        if late := sum(bool(at and start and at.text[:10] > start.text[:10]) for at, start in pairs):
            warnings.append(f"In {rows_counted(late)} the booking date is after the start, which is used.")
    elif "at" not in values:
        values["at"] = reader.values("at")
    return values


def _suggest_fixes(layout: Layout, period_reader: PeriodReader, problems: list[CellProblem]) -> Iterator[Fix]:
    """Options that would avoid these problems: by parsing differently, or by dropping rows or columns."""
    reader = period_reader.reader
    if reader.fixes:
        yield from reader.fixes
        return
    bad_columns = [layout.columns[name][0] for name in reader.bad_columns]
    bad_rows = {problem.row for problem in problems if problem.row}
    yield from suggest_filters(layout.table, bad_rows, bad_columns)
    needed = {"start"} if {"end", "duration"} <= layout.columns.keys() else {"start", "end", "duration"}
    for name in sorted(reader.bad_columns & layout.guessed - needed):
        yield Fix.by(f"To do without {quoted(layout.label(name))}", "column", f"{name}=")
    if any(duplicate_ids(layout)):
        yield Fix.by("If a booking can have several rows", "column", "id=")


def _layout_warnings(layout: Layout, left_out: Counter[str]) -> Iterator[str]:
    headers = layout.table.headers
    ignored = [
        quoted(headers[position]) if headers[position] else f"column {position + 1} (no name)"
        for position in layout.unmapped_positions()
    ]
    if guessed := [
        f"{quoted(layout.label(name))} as {name}" for name in layout.columns if name in layout.guessed
    ]:
        yield f"Read {', '.join(guessed)}."
    if left_out:
        yield f"Left out {', '.join(rows_counted(count, kind) for kind, count in left_out.items())}."
    if ignored:
        more = len(ignored) - _MAX_IGNORED_NAMED
        names = ", ".join(ignored[:_MAX_IGNORED_NAMED]) + (f" and {more} more" if more > 0 else "")
        yield f"Ignored columns: {names}."
    if "at" not in layout.columns:
        yield "There is no at column, so each demand is taken to arrive at its start."
    if "id" not in layout.columns:
        yield "There is no id column, so ids were made from the demands: an equal row elsewhere is a retry."
    elif shared := sum(n for cell, n in Counter(layout.cells("id")).items() if cell and n > 1):
        yield f"{rows_counted(shared)} share their {quoted(layout.label('id'))} with another; each counts."


def _request_bodies(values: dict[str, list[Any]], periods: list[DemandPeriod | None]) -> list[dict[str, Any]]:
    fields: dict[str, list[Any]] = {
        name: values[name] for name in ("id", "quantity", "item", "redundancy") if name in values
    }
    for name in DATE_COLUMNS:
        if name in values:
            fields[name] = [moment and moment.text for moment in values[name]]
    if "starts_on" in values:
        fields["starts_on"] = [
            chosen and [moment.text for moment in chosen] for chosen in values["starts_on"]
        ]
    fields["duration"] = [period and period.duration for period in periods]
    fields["end"] = [period and period.end for period in periods]
    if "lat" in values:
        places = zip(values["lat"], values["lon"], strict=True)
        fields["location"] = [None if lat is None else {"lat": lat, "lon": lon} for lat, lon in places]
    costs = {name.removeprefix(COST_PREFIX): values[name] for name in values if name.startswith(COST_PREFIX)}
    if costs:
        fields["connection_costs"] = [filled or None for filled in _rows_without_blanks(costs)]
    return _rows_without_blanks(fields)


def _rows_without_blanks(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """Turn columns into one dictionary a row, leaving out the values that are None."""
    return [
        {name: value for name, value in zip(columns, row, strict=True) if value is not None}
        for row in zip(*columns.values(), strict=True)
    ]
