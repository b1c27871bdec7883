"""Reads a file of demands into request bodies. One bad row makes it refuse the whole file."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal
from zoneinfo import ZoneInfo

from app.files import sites
from app.files.advice import readable_fixes, tried_fixes
from app.files.ambiguity import check_layout
from app.files.cautions import Caution, find_cautions, merged_row_cautions, not_yet_out_caution
from app.files.cell_fixes import suggest_fixes
from app.files.column_mapping import map_columns
from app.files.errors import FileError, rows_counted
from app.files.formats import FileText, open_file
from app.files.ids import with_ids
from app.files.kinds import find_kind_column
from app.files.layout import Layout
from app.files.notes import layout_notes, unread_booking_date
from app.files.options import ReadOptions
from app.files.period_reader import PeriodReader
from app.files.periods import DemandPeriod, StepCalendar
from app.files.request_bodies import request_bodies
from app.files.row_checks import duplicate_ids, error_cells, missing_locations, ragged_rows
from app.files.row_filters import apply_where, drop_non_bookings
from app.files.table import TextTable, read_table


@dataclass(frozen=True, slots=True)
class Row:
    """One demand of a file."""

    number: int
    """The row's number, as a spreadsheet shows it."""
    body: dict[str, Any]
    """The JSON body that posts this demand."""
    period: DemandPeriod | None = field(default=None, compare=False)
    kind: str = field(default="", compare=False)
    """What was booked, as the file spells it; blank if it does not say."""
    is_open: bool = field(default=False, compare=False)
    """Whether the file gives it no end, so that its period runs to the date of `open_until`."""


@dataclass(frozen=True, slots=True)
class DemandFile:
    """The demands of a file, with an account of how it was read."""

    rows: list[Row]
    """Sorted by arrival; rows that arrive together keep the file's order."""
    warnings: list[str]
    """The texts of the `cautions`, then the assumptions that were made, then routine notes."""
    columns: dict[str, str] = field(default_factory=dict)
    """The header from which each field was read."""
    left_out: dict[str, int] = field(default_factory=dict)
    """How many rows were left out, by kind, such as cancelled."""
    unused: Collection[str] = ()
    """The fields that the portfolio's model does not take."""
    cautions: list[Caution] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        """The warnings after those of the cautions."""
        return self.warnings[len(self.cautions) :]


def read_demands(
    data: bytes | FileText,
    *,
    step: Literal["day", "hour"],
    zone: ZoneInfo,
    options: ReadOptions = ReadOptions(),  # noqa: B008 (it is frozen)
    max_rows: int,
    resources: Collection[str] | None = None,
    unused: Collection[str] = (),
    reads_sites: bool = False,
) -> DemandFile:
    """Read a file of demands, or raise FileError with its bad cells.

    Given the portfolio's `resources`, cost columns are matched to them in any letter case.
    No column is guessed to be one of the `unused` fields. With `reads_sites`, each body has its row's site.
    """
    file = data if isinstance(data, FileText) else open_file(data, options)
    table = read_table(file.text, max_rows, is_grid=bool(file.sheets))
    read = partial(_read_rows, file, StepCalendar(step, zone), resources, unused, reads_sites)

    def trial(sample: TextTable, trial_options: ReadOptions) -> int:
        return _oddness(read(sample, trial_options).rows)

    try:
        found = read(table, options)
    except FileError as error:
        fixes = tried_fixes(error, table, options, trial)
        raise FileError(error.problems, error.omitted, fixes) from None
    cautions = [
        replace(caution, fixes=tuple(readable_fixes(caution.fixes, table, options, trial)))
        for caution in found.cautions
    ]
    return replace(found, cautions=cautions, warnings=[*map(str, cautions), *found.warnings])


def _oddness(rows: list[Row]) -> int:
    """Lower for the likelier order of day and month.

    The wrong order turns days into months, so shorter bookings are likelier. But so are starts that all fall
    on the first of a month.
    """
    starts = {row.body.get("start", row.body["at"])[:10] for row in rows}
    if len(starts) > 2 and all(start.endswith("-01") for start in starts):
        return 0
    return sum(row.period.steps for row in rows if row.period)


def _read_rows(
    file: FileText,
    calendar: StepCalendar,
    resources: Collection[str] | None,
    unused: Collection[str],
    reads_sites: bool,
    unfiltered: TextTable,
    options: ReadOptions,
) -> DemandFile:
    """Read the table once. No fix is tried yet, and the cautions are not among the warnings."""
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
    layout, period_reader = _read_periods(layout, options, calendar, warnings)
    values = _other_values(layout, period_reader, warnings)
    problems += [*period_reader.reader.problems, *duplicate_ids(layout), *missing_locations(layout)]
    problems += error_cells(layout, unfiltered, options.where)
    if layout.site is not None and not reads_sites:
        warnings.append(sites.IGNORED)
    site_columns = sites.site_columns(layout) if reads_sites else []
    layout.site = next(iter(site_columns), None)
    problems += sites.site_problems(layout)
    if problems:
        fixes = suggest_fixes(layout, period_reader, problems)
        raise FileError(sorted(problems, key=lambda problem: problem.row or 0), fixes=fixes)

    # With no portfolio to say otherwise, the `Item` of an export is more likely its equipment than a job.
    layout.kind = find_kind_column(layout, may_be_item=resources is None and bool(layout.guessed))
    cautions = [
        *find_cautions(layout, unfiltered, options.where),
        *merged_row_cautions(layout, file.inherited),
        *(sites.site_cautions(layout, site_columns) if reads_sites else ()),
    ]
    rows = _rows(layout, values, period_reader, file.inherited)
    # These rows are left out only now, so that no other row's id depends on `open_until`.
    if later := [rows[index].number for index in sorted(period_reader.not_yet_out())]:
        if len(later) == len(rows):
            raise FileError.because("no row has an end, and none starts before the date of open_until")
        cautions.append(not_yet_out_caution(later, options.open_until or ""))
        left_out["future"] = len(later)
    counted = set(range(len(rows))) - period_reader.not_yet_out()
    order = sorted(counted, key=lambda index: (values["at"][index].epoch_s, index))
    warnings += [*period_reader.warnings(), *period_reader.reader.warnings(), *layout_notes(layout, left_out)]
    columns = {name: layout.label(name) for name in layout.columns}
    for name, position in (("kind", layout.kind), ("site", layout.site)):
        if position is not None:
            columns[name] = unfiltered.name(position)
    return DemandFile([rows[index] for index in order], warnings, columns, dict(left_out), unused, cautions)


def _rows(
    layout: Layout,
    values: dict[str, list[Any]],
    period_reader: PeriodReader,
    inherited: Mapping[int, Collection[int]],
) -> list[Row]:
    """The demands in the file's order, each with an id."""
    bodies = request_bodies(values, period_reader.periods)
    site_names = sites.site_names(layout)
    if "id" not in values:
        bodies = with_ids(bodies, _references(layout, inherited), period_reader.open_rows, site_names)
    bodies = [body | {"site": name} if name else body for body, name in zip(bodies, site_names, strict=True)]
    kinds = [""] * len(bodies) if layout.kind is None else list(layout.table.cells(layout.kind))
    return [
        Row(
            number,
            bodies[index],
            period_reader.periods[index],
            kinds[index],
            index in period_reader.open_rows,
        )
        for index, number in enumerate(layout.table.rows)
    ]


def _references(layout: Layout, inherited: Mapping[int, Collection[int]]) -> list[str] | None:
    """Each row's booking number. A merged one names only its first row, so that stored ids still match."""
    if "id" not in layout.columns:
        return None
    position = layout.columns["id"][0]
    cells = zip(layout.table.rows, layout.cells("id"), strict=True)
    return ["" if position in inherited.get(number, ()) else cell for number, cell in cells]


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
    if period_reader.reader.problems or period_reader.open_rows or not canonical.start_field:
        return layout, period_reader
    expected = period_reader.steps_and_quantities()
    canonical_reader = PeriodReader(canonical, replace(options, duration_unit=None), calendar)
    if canonical_reader.steps_and_quantities() != expected:
        return layout, period_reader
    unguessed_reader = PeriodReader(unguessed, options, calendar)
    if unguessed_reader.reader.problems or unguessed_reader.steps_and_quantities() != expected:
        return layout, period_reader
    if "at" in layout.guessed:
        warnings.append(unread_booking_date(layout.label("at")))
    return unguessed, unguessed_reader


def _other_values(layout: Layout, period_reader: PeriodReader, warnings: list[str]) -> dict[str, list[Any]]:
    """Each field's value in each row, apart from the end, the duration, the status and a guessed id."""
    values = dict(period_reader.values)
    reader = period_reader.reader
    handled = {*values, "end", "duration", "status", "at", *(layout.guessed & {"id"})}
    values |= {name: reader.values(name) for name in layout.columns if name not in handled}
    if "quantity" in layout.translated & layout.columns.keys():
        # A row of one unit gets the same made id as when such a column is ignored.
        values["quantity"] = [None if quantity == 1 else quantity for quantity in values["quantity"]]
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
