"""Finds the table in a file's text: its separator, its header and its rows."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from app.files.columns import column_named
from app.files.errors import FileError, quoted

_SEPARATORS = ",;\t|"
_HEADER_SEARCH_ROWS = 50
# As many as a spreadsheet can have.
_MAX_COLUMNS = 16_384
_MAX_EMPTY_ROWS = 1_048_576
# Excel obeys this first line and does not show it as a row.
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Table:
    separator: str
    header_row: int
    headers: list[str]
    rows: dict[int, list[str]]
    """The trimmed cells of each row that has any, by row number."""


@dataclass(frozen=True, slots=True)
class _Header:
    separator: str
    row: int
    cells: list[str]
    known_columns: int
    end_offset: int


def read_table(text: str, max_rows: int) -> Table:
    if stated := _SEPARATOR_LINE.match(text):
        text = text[stated.end() :]
    stream = io.StringIO(text, newline="")
    header = max(_possible_headers(stream), key=_likeness, default=None)
    if header is None:
        first_line = re.split(r"[\r\n]", text.strip(), maxsplit=1)[0]
        raise FileError.because(
            f"no header with a column named at or start was found; the file begins {quoted(first_line)}"
        )
    headers = [cell.strip() for cell in header.cells]
    while not headers[-1]:
        headers.pop()
    stream.seek(header.end_offset)
    return Table(header.separator, header.row, headers, _rows_below(header, stream, max_rows))


def _possible_headers(stream: io.StringIO) -> Iterator[_Header]:
    for separator in _SEPARATORS:
        stream.seek(0)
        reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
        with suppress(csv.Error):  # The wrong separator can make one huge cell of a row.
            for row, cells in enumerate(islice(reader, _HEADER_SEARCH_ROWS), start=1):
                if len(cells) > _MAX_COLUMNS:
                    raise FileError.because(f"has more than {_MAX_COLUMNS:,} columns", row)
                names = {column_named(cell) for cell in cells if cell and not cell[0].isdigit()} - {None}
                if "at" in names or "start" in names:
                    yield _Header(separator, row, cells, len(names), stream.tell())


def _likeness(header: _Header) -> tuple[int, bool]:
    """A line of export details, such as "Start,2026-03-01", must lose to the real header."""
    return header.known_columns, not any(cell[:1].isdigit() for cell in header.cells)


def _rows_below(header: _Header, stream: io.StringIO, max_rows: int) -> dict[int, list[str]]:
    rows: dict[int, list[str]] = {}
    number = header.row
    # Without `strict`, a quote that is never closed would swallow the rest of the file unnoticed.
    reader = csv.reader(stream, delimiter=header.separator, skipinitialspace=True, strict=True)
    try:
        for number, untrimmed in enumerate(reader, start=header.row + 1):
            if number - len(rows) > _MAX_EMPTY_ROWS:
                raise FileError.because(f"the file has more than {_MAX_EMPTY_ROWS:,} empty rows")
            cells = [cell.strip() for cell in untrimmed]
            if any(cells) and cells != ["```"]:
                rows[number] = cells
                if len(rows) > max_rows:
                    raise FileError.because(f"the file has more than {max_rows:,} rows; split it")
    except csv.Error:
        raise FileError.because(
            'a cell is too long, or opens with a quote (") and does not end with one', number + 1
        ) from None
    if not rows:
        raise FileError.because("the file has a header but no demands below it")
    return rows
