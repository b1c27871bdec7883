"""How a file was understood, and the choices with which its user can correct that."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from app.contract.uploads import BadFileError, CsvFile, unused_fields
from app.engine import limits
from app.engine.contracts.catalogue import Catalogue
from app.engine.errors import RefusalError
from app.files import DemandFile, FileError
from app.files.column_mapping import map_columns
from app.files.overview import Overview, overview
from app.files.periods import StepCalendar
from app.files.table import MAX_INFERRED_COLUMNS, TextTable, read_table
from app.files.type_inference import is_date, is_number
from app.hindsight.arrivals import as_arrived
from app.web import words

_MAX_KINDS = 30
_MAX_SELECTABLE = 300


class Column(NamedTuple):
    name: str
    example: str


@dataclass
class FileReview:
    """What the dashboard shows of an uploaded file: how it was read, or why it was refused."""

    refusal: RefusalError | None = None
    file: DemandFile | None = None
    overview: Overview | None = None
    sheets: list[str] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    found: dict[str, str | None] = field(default_factory=dict)
    """For each field that the portfolio takes, the header from which it is read."""
    kinds: dict[str, list[str]] = field(default_factory=dict)
    """The columns with few different texts, by which rows can be selected."""


def review(source: CsvFile, catalogue: Catalogue) -> FileReview:
    """Whatever stops the reading, the user still gets the choices that are known by then."""
    seen = FileReview()
    try:
        upload = source.read(catalogue, limits.MAX_HISTORY)
        seen.file = upload.file
        with upload.naming_the_refused():
            as_arrived(catalogue, [demand for _, demand in upload.demands(catalogue, None)])
        calendar = catalogue.calendar
        seen.overview = overview(seen.file, StepCalendar(calendar.step, calendar.zone)) if seen.file else None
    except BadFileError as error:
        seen.refusal = error
    if source.is_open:
        seen.sheets = source.text.sheets
        with suppress(FileError):
            _add_choices(seen, source, catalogue)
    return seen


def _add_choices(seen: FileReview, source: CsvFile, catalogue: Catalogue) -> None:
    table = read_table(source.text.text, limits.MAX_HISTORY, is_grid=bool(source.text.sheets))
    unused = unused_fields(catalogue)
    positions = range(min(len(table.headers), MAX_INFERRED_COLUMNS))
    seen.columns = [Column(table.name(at), next(filter(None, table.cells(at)), "")[:24]) for at in positions]
    seen.kinds = _kinds(table, positions)
    found = seen.file.columns if seen.file else {}
    if seen.file is None:
        with suppress(FileError):
            layout = map_columns(table, source.options.column, catalogue.positions, unused)
            found = {name: layout.label(name) for name in layout.columns if name not in layout.rivals}
    stated = {option.partition("=")[0] for option in source.options.column}
    wanted = (
        name for name in words.COLUMNS if name in {*found, *stated} or name not in {*unused, "starts_on"}
    )
    seen.found = {name: found.get(name) for name in wanted}


def _kinds(table: TextTable, positions: range) -> dict[str, list[str]]:
    kinds = {}
    room = _MAX_SELECTABLE
    for position in positions:
        values = set(table.cells(position)) - {""}
        if 1 < len(values) <= min(_MAX_KINDS, room) and not any(is_date(v) or is_number(v) for v in values):
            kinds[table.name(position)] = sorted(value for value in values if len(value) <= 100)
            room -= len(values)
    return kinds
