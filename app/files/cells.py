"""Reads the cells of a table's known columns into values, noting each cell that cannot be read."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal
from zoneinfo import ZoneInfo

from app.files.columns import COST_PREFIX, DATE_COLUMNS
from app.files.dates import DateReader
from app.files.errors import AmbiguousCellError, CellError, CellProblem, quoted
from app.files.numbers import NumberReader
from app.files.options import ReadOptions

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_COUNTED_COLUMNS = ("quantity", "redundancy", "duration", COST_PREFIX)
_MAY_BE_BLANK = ("latest_start", "lat", "lon", COST_PREFIX)


class CellReader:
    """Works a column at a time, since columns repeat themselves and each text need be read only once."""

    def __init__(
        self,
        cells: dict[str, list[str]],
        row_numbers: list[int],
        *,
        separator: str,
        step: Literal["day", "hour"],
        zone: ZoneInfo,
        options: ReadOptions,
    ) -> None:
        self._cells = cells
        self._row_numbers = row_numbers
        self._dates = DateReader(self._cells_of(DATE_COLUMNS), options.date_order, step, zone)
        self._numbers = NumberReader(self._cells_of(_COUNTED_COLUMNS), options.decimal, separator)
        self._parsers: dict[str, Callable[[str], Any]] = {
            **dict.fromkeys(DATE_COLUMNS, self._dates.moment),
            "id": _name,
            "item": _name,
            "duration": partial(self._numbers.duration, step=step),
            "quantity": self._numbers.count,
            "redundancy": self._numbers.count,
            "lat": partial(self._numbers.degrees, limit=90),
            "lon": partial(self._numbers.degrees, limit=180),
        }
        self.problems: list[CellProblem] = []

    def values(self, column: str) -> list[Any]:
        """The column's value in each row; None where the cell is blank or bad."""
        cells = self._cells[column]
        parse = self._parsers.get(column, self._numbers.money)
        values: dict[str, Any] = {}
        faults: dict[str, str] = {}
        ambiguous: dict[str, str] = {}
        for cell in dict.fromkeys(cells):
            try:
                if cell:
                    values[cell] = parse(cell)
                elif not column.startswith(_MAY_BE_BLANK):
                    faults[cell] = "is blank; fill it in or remove the row"
            except AmbiguousCellError as error:
                ambiguous = ambiguous or {cell: f"{quoted(cell)} {error}"}
            except CellError as error:
                faults[cell] = f"{quoted(cell)} {error}"
        if faults or ambiguous:
            for number, cell in zip(self._row_numbers, cells, strict=True):
                if detail := faults.get(cell) or ambiguous.pop(cell, None):
                    self.problems.append(CellProblem(number, column, detail))
        return [values.get(cell) for cell in cells]

    def warnings(self) -> list[str]:
        warnings = list(self._dates.guesses.values())
        if signs := " and ".join(sorted(self._numbers.currency_signs)):
            warnings.append(f"Costs marked {signs} were taken to be in the portfolio's currency.")
        return warnings

    def _cells_of(self, prefixes: tuple[str, ...]) -> Iterator[str]:
        return (cell for name, cells in self._cells.items() if name.startswith(prefixes) for cell in cells)


def _name(cell: str) -> str:
    if _CONTROL_CHARACTER.search(cell):
        raise CellError("holds a line break, a tab or another control character")
    return cell
