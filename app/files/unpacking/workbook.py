"""Converts one sheet of an xlsx, xls or ods workbook to CSV text."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from io import BytesIO
from itertools import islice

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from app.files.column_mapping import map_columns
from app.files.errors import FileError, Fix, listed, quoted
from app.files.table import HEADER_SEARCH_ROWS, read_table
from app.files.unpacking.csv_text import as_csv
from app.files.unpacking.parent import MAX_CELLS, UnpackResult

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
    text = as_csv(_rows(book, name))
    if not text.strip("; \r\n"):
        raise FileError.because(f"the sheet {quoted(name)} is empty")
    return UnpackResult(text, [name, *(other for other in visible if other != name)])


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
    head = list(islice(_rows(book, name), 2 * HEADER_SEARCH_ROWS))
    with suppress(FileError):
        return 2 if map_columns(read_table(as_csv(head), len(head)), (), None, ()).start_field else 1
    return 0


def _sheet_fixes(names: list[str]) -> list[Fix]:
    return [Fix.by(f"To read {quoted(name)}", "sheet", name) for name in names]


def _rows(book: CalamineWorkbook, name: str) -> Iterator[list[str]]:
    sheet = book.get_sheet_by_name(name)
    if sheet.end is None:
        return
    if (sheet.end[0] + 1) * sheet.width > MAX_CELLS:
        raise FileError.because(f"the sheet {quoted(name)} spans more than the limit of {MAX_CELLS:,} cells")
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
