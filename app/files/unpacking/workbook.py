"""Converts one sheet of an xlsx, xls or ods workbook to CSV text."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from io import BytesIO
from itertools import islice

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from app.files.column_mapping import map_columns
from app.files.errors import FileError, Fix, listed, quoted
from app.files.table import HEADER_SEARCH_ROWS, read_table
from app.files.unpacking.csv_text import as_csv
from app.files.unpacking.parent import MAX_CELLS, UnpackResult
from app.files.unpacking.sheet_marks import find_marks

_MAX_SHEETS = 200


def read_workbook(data: bytes, wanted: str | None) -> UnpackResult:
    """Convert the sheet named `wanted`, or else the visible one that holds the bookings."""
    try:
        book = CalamineWorkbook.from_filelike(BytesIO(data))
    except PasswordError:
        raise FileError.because("the workbook has a password; save it without one") from None
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if not 0 < len(sheets) <= _MAX_SHEETS:
        raise FileError.because(f"a workbook must have from 1 to {_MAX_SHEETS} sheets")
    names = [sheet.name for sheet in sheets]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
    name = _guess_sheet(book, visible) if wanted is None else _find_sheet(wanted, names)
    sheet = book.get_sheet_by_name(name)
    marks = find_marks(data, name)
    first_column = sheet.start[1] if sheet.start else 0
    merges = marks.merges + [
        (top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
    ]
    rows = list(_rows(sheet))
    for (row, column), error in marks.errors.items():
        _put(rows, row, column - first_column, error)
    inherited = _fill_merged_cells(rows, [(top, bottom, left - first_column) for top, bottom, left in merges])
    text = as_csv(rows)
    if not text.strip("; \r\n"):
        raise FileError.because(f"the sheet {quoted(name)} is empty")
    return UnpackResult(text, [name, *(other for other in visible if other != name)], inherited=inherited)


def _put(rows: list[list[str]], row: int, position: int, text: str) -> None:
    """Set a cell, which may lie below the range that the library gave. One beside it is in no column."""
    width = len(rows[0]) if rows else 0
    if 0 <= position < width:
        if (row + 1) * width > MAX_CELLS:
            raise FileError.because(f"the sheet spans more than the limit of {MAX_CELLS:,} cells")
        rows += ([""] * width for _ in range(len(rows), row + 1))
        rows[row][position] = text


def _fill_merged_cells(rows: list[list[str]], merges: list[tuple[int, int, int]]) -> dict[int, list[int]]:
    """Copy each merged cell into its other rows, and return the positions filled in each row, by its number.

    A row with nothing of its own only makes the one above it taller, and stays empty.
    """
    inherited: dict[int, list[int]] = {}
    for top, bottom, position in merges:
        if top >= len(rows) or not 0 <= position < len(rows[top]) or not rows[top][position]:
            continue
        for index in range(top + 1, min(bottom + 1, len(rows))):
            if any(rows[index]) and not rows[index][position]:
                rows[index][position] = rows[top][position]
                inherited.setdefault(index + 1, []).append(position)
    return inherited


def _find_sheet(wanted: str, names: list[str]) -> str:
    for name in (wanted, *names):
        if name in names and name.strip().casefold() == wanted.strip().casefold():
            return name
    raise FileError.because(
        f"there is no sheet {quoted(wanted)}; the workbook has {listed(names)}", fixes=_sheet_fixes(names)
    )


def _guess_sheet(book: CalamineWorkbook, names: list[str]) -> str:
    """The sheet that looks most like bookings. Raises FileError if several tables are equally likely."""
    if len(names) == 1:
        return names[0]
    ranks = {name: _rank(book, name) for name in names}
    best = [name for name in names if ranks[name] == max(ranks.values())]
    if len(best) > 1 and ranks[best[0]]:
        raise FileError.because(
            f"each of the sheets {listed(best)} could hold the demands", fixes=_sheet_fixes(best)
        )
    return best[0]


def _rank(book: CalamineWorkbook, name: str) -> int:
    """2 for a table with a start column, 1 for any other table, and 0 for a sheet with no table."""
    head = list(islice(_rows(book.get_sheet_by_name(name)), 2 * HEADER_SEARCH_ROWS))
    with suppress(FileError):
        return 2 if map_columns(read_table(as_csv(head), len(head)), (), None, ()).start_field else 1
    return 0


def _sheet_fixes(names: list[str]) -> list[Fix]:
    return [Fix.by(f"To read {quoted(name)}", "sheet", name) for name in names]


def _rows(sheet: CalamineSheet) -> Iterator[list[str]]:
    """From the sheet's first row, and from its first column that has a cell."""
    if sheet.end is None:
        return
    if (sheet.end[0] + 1) * sheet.width > MAX_CELLS:
        raise FileError.because(
            f"the sheet {quoted(sheet.name)} spans more than the limit of {MAX_CELLS:,} cells"
        )
    for row in sheet.iter_rows():
        yield [_text(cell) for cell in row]


def _text(cell: object) -> str:
    match cell:
        case float():
            text = f"{cell:.15g}"
            # Written as 1.2340, a number like 1.234 cannot be misread as having a thousands separator.
            return text + "0" if text[-4:-3] == "." else text
        case datetime():
            # A time is stored as a fraction of a day, and can fall just short of its second.
            return (cell + timedelta(microseconds=500_000)).isoformat(" ", "seconds")
        case time():
            return _text(datetime.combine(datetime.min.date(), cell))[-8:]  # noqa: DTZ901 (only the time is used)
        case timedelta():
            return f"PT{round(cell.total_seconds())}S"
    return str(cell)
