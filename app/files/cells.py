"""Parses the cells of the mapped columns into values, and records each cell that cannot be parsed."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any, Literal
from zoneinfo import ZoneInfo

from app.files.dates import DateReader, Moment
from app.files.durations import ParsedDuration, read_duration
from app.files.errors import AmbiguousCellError, CellError, CellProblem, Fix, quoted
from app.files.field_names import COST_PREFIX, DATE_COLUMNS
from app.files.numbers import NumberReader
from app.files.options import DurationUnit, ReadOptions
from app.files.table import is_error_cell

IS_AN_ERROR = "is a spreadsheet's error, not a value; mend the cell or remove the row"

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_BETWEEN_DATES = re.compile(r"\s*(?:[;|\n]|(?<=-\d\d)[, ]+(?=\d{4}-)|,\s*(?=\d+[-/.]))\s*")
_COUNT_FIELDS = ("quantity", "redundancy")
_MAY_BE_BLANK = ("latest_start", "lat", "lon", COST_PREFIX)


class CellReader:
    """Parses a table one column at a time, and collects the `problems` and the `fixes` for them.

    Columns repeat their values, so each distinct text is parsed only once.
    """

    def __init__(
        self,
        cells: dict[str, list[str]],
        row_numbers: list[int],
        *,
        separator: str,
        step: Literal["day", "hour"],
        zone: ZoneInfo,
        options: ReadOptions,
        labels: Mapping[str, str] | None = None,
        other_dates: Iterable[str] = (),
    ) -> None:
        """`cells` has the texts of each field's column.

        A problem names a column by its entry in `labels`, or else by its field. `other_dates` are not parsed,
        but can show whether the file puts the day or the month first.
        """
        self.cells = cells
        self.row_numbers = row_numbers
        self._labels = labels or {}
        self._step = step
        self._dates = DateReader(chain(self._date_cells(), other_dates), options.date_order, step, zone)
        counted = self._cells_of((*_COUNT_FIELDS, "duration", COST_PREFIX))
        self._numbers = NumberReader(counted, options.decimal, separator, self._cells_of(_COUNT_FIELDS))
        self._parsers: dict[str, Callable[[str], Any]] = {
            **dict.fromkeys((*DATE_COLUMNS, "end"), self._dates.moment),
            **dict.fromkeys(_COUNT_FIELDS, self._numbers.count),
            "id": _read_name,
            "item": _read_name,
            "starts_on": self._moments,
            "duration": partial(self._numbers.duration, step=step),
            "lat": partial(self._numbers.degrees, limit=90),
            "lon": partial(self._numbers.degrees, limit=180),
        }
        self.problems: list[CellProblem] = []
        self.fixes: list[Fix] = []
        self.bad_columns: set[str] = set()

    def values(self, column: str, *, may_be_blank: bool = False, may_be_bad: bool = False) -> list[Any]:
        """The column's value in each row; None where the cell is blank or invalid.

        Such a cell is recorded as a problem, unless `may_be_blank` or `may_be_bad` allows it.
        """
        return self._read(column, self._parsers.get(column, self._numbers.money), may_be_blank, may_be_bad)

    def durations(
        self, unit: DurationUnit | None, *, may_be_blank: bool = False
    ) -> list[ParsedDuration | None]:
        """The duration in each row, with bare numbers counted in `unit`."""
        parse = partial(read_duration, numbers=self._numbers, step=self._step, unit=unit)
        return self._read("duration", parse, may_be_blank, may_be_bad=False)

    def add_problem(self, index: int, column: str, detail: str) -> None:
        """Record a problem in a cell. `index` counts the data rows from 0."""
        self.problems.append(CellProblem(self.row_numbers[index], self._labels.get(column, column), detail))
        self.bad_columns.add(column)

    def warnings(self) -> list[str]:
        """The assumptions that were made about dates and currency signs."""
        warnings = list(self._dates.guesses.values())
        if signs := " and ".join(sorted(self._numbers.currency_signs)):
            warnings.append(f"Costs marked {signs} were taken to be in the portfolio's currency.")
        return warnings

    def _read(
        self, column: str, parse: Callable[[str], Any], may_be_blank: bool, may_be_bad: bool
    ) -> list[Any]:
        cells = self.cells[column]
        values: dict[str, Any] = {}
        faults: dict[str, str] = {}
        ambiguous: dict[str, str] = {}
        for cell in dict.fromkeys(cells):
            try:
                if cell:
                    values[cell] = parse(_unless_error(cell))
                elif not (may_be_blank or column.startswith(_MAY_BE_BLANK)):
                    faults[cell] = "is blank; fill it in or remove the row"
            except AmbiguousCellError as error:
                if not (ambiguous or may_be_bad):
                    ambiguous = {cell: f"{quoted(cell)} {error}"}
                    self.fixes += error.fixes
            except CellError as error:
                faults[cell] = f"{quoted(cell)} {error}"
        if (faults or ambiguous) and not may_be_bad:
            for index, cell in enumerate(cells):
                if detail := faults.get(cell) or ambiguous.pop(cell, None):
                    self.add_problem(index, column, detail)
        return [values.get(cell) for cell in cells]

    def _moments(self, cell: str) -> list[Moment]:
        """Parse a cell that lists several dates, and sort them."""
        moments = [self._dates.moment(part) for part in _BETWEEN_DATES.split(cell) if part]
        if not moments:
            raise CellError("holds no date")
        return sorted(moments, key=lambda moment: moment.epoch_s)

    def _date_cells(self) -> Iterator[str]:
        for name in (*DATE_COLUMNS, "end"):
            yield from self.cells.get(name, ())
        for cell in self.cells.get("starts_on", ()):
            yield from _BETWEEN_DATES.split(cell)

    def _cells_of(self, prefixes: tuple[str, ...]) -> Iterator[str]:
        return (cell for name, cells in self.cells.items() if name.startswith(prefixes) for cell in cells)


def _unless_error(cell: str) -> str:
    if is_error_cell(cell):
        raise CellError(IS_AN_ERROR)
    return cell


def _read_name(cell: str) -> str:
    if _CONTROL_CHARACTER.search(cell):
        raise CellError("holds a line break, a tab or another control character")
    return cell
