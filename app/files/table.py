"""Parses CSV text into a table, detecting its separator and its header row."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from app.files.errors import FileError, listed, quoted
from app.files.field_names import field_for_header
from app.files.header_synonyms import FULL_MATCH, candidate_fields, split_words
from app.files.type_inference import is_date, is_formatted_date, is_number

HEADER_SEARCH_ROWS = 50
MAX_INFERRED_COLUMNS = 300
"""Synonyms and types are inferred for this many columns. Others need a canonical header or an option."""

_SEPARATORS = ",;\t|"
_SAMPLE_ROWS = 100
# As many as a spreadsheet can have.
_MAX_COLUMNS = 16_384
_MAX_EMPTY_ROWS = 1_048_576
# Excel obeys this first line and does not show it as a row.
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
# As spreadsheets show them in several languages: #REF!, #BEZUG!, #N/A, and #### in a narrow column.
_ERROR_CELL = re.compile(r"#[¡¿]?[A-ZÀ-Ý/0_.]{3,16}[!?]|#N/[ABD]|#NV|#GETTING_DATA|Err:\d{3}|#{3,}")
_QUOTED_LINE = re.compile(r'(?:^|[\r\n])"[^\r\n]*"[,;\t]*(?:[\r\n]|$)')
_WRAPPING_SEARCH_CHARACTERS = 100_000


@dataclass(frozen=True, slots=True)
class TextTable:
    """A file's headers and the rows below them, with every cell still as text."""

    separator: str
    header_row: int
    headers: list[str]
    rows: dict[int, list[str]]
    """The trimmed cells of each row that has any, by row number."""

    def cells(self, position: int) -> Iterator[str]:
        return (cell_at(row, position) for row in self.rows.values())

    def sample(self, position: int) -> list[str]:
        """The column's first cells that are neither blank nor errors, for inferring its type."""
        values = (cell for cell in self.cells(position) if cell and not is_error_cell(cell))
        return list(islice(values, _SAMPLE_ROWS))

    def is_constant(self, position: int) -> bool:
        """Whether several rows all have the same value in this column, as for the date of a report."""
        cells = self.cells(position)
        first = next(cells, "")
        return len(self.rows) > 1 and all(cell == first for cell in cells)

    def name(self, position: int) -> str:
        """The column's name in options: its header, or a number like `#3` if that is blank or repeated."""
        header = self.headers[position]
        return header if header and self.headers.count(header) == 1 else f"#{position + 1}"

    def find(self, name: str) -> int | None:
        """The position of the column that an option names. Case and spacing may differ if only one fits."""
        if name in self.headers:
            return self.headers.index(name)
        if re.fullmatch(r"#[1-9]\d{0,4}", name, re.ASCII) and int(name[1:]) <= len(self.headers):
            return int(name[1:]) - 1
        wanted = "".join(split_words(name))
        alike = [
            position for position, header in enumerate(self.headers) if "".join(split_words(header)) == wanted
        ]
        return alike[0] if wanted and len(alike) == 1 else None

    def missing_column_error(self, name: str) -> FileError:
        return FileError.because(
            f"there is no column {quoted(name)}; the file has {listed(self.headers, 50)}"
        )


def cell_at(row: Sequence[str], position: int) -> str:
    """The row's cell at this position; blank if the row is too short."""
    return row[position] if position < len(row) else ""


def is_error_cell(cell: str) -> bool:
    """Whether it is what a spreadsheet shows for a formula that failed, such as #REF!."""
    return cell.startswith(("#", "Err:")) and bool(_ERROR_CELL.fullmatch(cell))


@dataclass(frozen=True, slots=True)
class _Header:
    """A candidate for the header row, under one separator."""

    separator: str
    row: int
    cells: list[str]
    score: tuple[bool, bool, int, int]
    """By importance: it has no date, it has dates below it, its recognised fields, its filled cells."""
    end_offset: int


def read_table(text: str, max_rows: int, *, is_grid: bool = False) -> TextTable:
    """Parse the text with the best-scoring separator and header row, or raise FileError.

    `is_grid` says that the text comes from a workbook, where no stray separator can have shifted a row.
    """
    if stated := _SEPARATOR_LINE.match(text):
        text = text[stated.end() :]
    stream = io.StringIO(_unwrapped(text) or text, newline="")
    header = _best_header(stream)
    if header is None:
        first_line = re.split(r"[\r\n]", text.strip(), maxsplit=1)[0]
        raise FileError.because(
            "no header with a column named at or start, or with dates below it, was found; "
            f"the file begins {quoted(first_line)}"
        )
    stream.seek(header.end_offset)
    rows = _rows_below(header, stream, max_rows)
    width = _width(header.cells, list(rows.values()), is_grid)
    return TextTable(header.separator, header.row, header.cells[:width], rows)


def _unwrapped(text: str) -> str | None:
    """The inner text of a file whose lines are each quoted as one cell; None for any other file.

    A spreadsheet saves such a file after opening CSV with the wrong separator.
    """
    if not _QUOTED_LINE.search(text, 0, _WRAPPING_SEARCH_CHARACTERS):
        return None
    for separator in _SEPARATORS:
        lines = _only_cells(text, separator)
        inner = "\n".join(lines)
        header = _best_header(io.StringIO(inner, newline=""))
        if header and sum(map(bool, header.cells)) > 1:
            return inner
    return None


def _only_cells(text: str, separator: str) -> list[str]:
    """The first cell of each row; empty if any row fills another."""
    cells = []
    try:
        for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True):
            if any(row[1:]):
                return []
            cells.append(cell_at(row, 0))
    except csv.Error:
        return []
    return cells


def _width(headers: list[str], rows: list[list[str]], is_grid: bool) -> int:
    """The number of columns: up to the last header, or up to the last note in the margin beside the table.

    In CSV a cell past the last header may also come from a stray separator. It is a note only if every row is
    as long as the header's, and if it cannot be the decimals of the number before it.
    """
    named = max(position for position, header in enumerate(headers) if header) + 1
    if named == len(headers):
        return named
    is_padded = all(len(row) == len(headers) for row in rows)
    if not is_grid and not (is_padded and not any(is_number(row[named]) for row in rows)):
        return named
    filled = (position for row in rows for position in range(named, len(row)) if row[position])
    return max(filled, default=named - 1) + 1


def _best_header(stream: io.StringIO) -> _Header | None:
    return max(_possible_headers(stream), key=lambda header: header.score, default=None)


def _possible_headers(stream: io.StringIO) -> Iterator[_Header]:
    """The rows that could be the header, under each separator.

    They are scored so that a title, or a line of export details such as "Start,2026-03-01", loses to the real
    header.
    """
    for separator in _SEPARATORS:
        dated_below: set[int] = set()
        found = []
        for row, cells, end_offset in reversed(_first_rows(stream, separator)):
            leading_cells = cells[:MAX_INFERRED_COLUMNS]
            names = {field_for_header(cell) for cell in set(cells) if cell and not cell[0].isdigit()} - {None}
            names |= {
                field
                for cell in leading_cells
                for field, rank in candidate_fields(cell).items()
                if rank == FULL_MATCH
            }
            undated = not any(map(is_formatted_date, leading_cells))
            above_dates = any(cell_at(cells, position) for position in dated_below)
            if row <= HEADER_SEARCH_ROWS and (names & {"at", "start"} or (undated and above_dates)):
                score = undated, above_dates, len(names), sum(map(bool, cells))
                found.append(_Header(separator, row, cells, score, end_offset))
            dated_below.update(
                position
                for position, cell in enumerate(leading_cells)
                if position not in dated_below and is_date(cell)
            )
        yield from reversed(found)


def _first_rows(stream: io.StringIO, separator: str) -> list[tuple[int, list[str], int]]:
    """Each leading row's number, its cells, and the offset in the text at which it ends."""
    stream.seek(0)
    rows = []
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):  # The wrong separator can make one huge cell of a row.
        for row, cells in enumerate(islice(reader, HEADER_SEARCH_ROWS + 5), start=1):
            if len(cells) > _MAX_COLUMNS:
                raise FileError.because(f"has more than {_MAX_COLUMNS:,} columns", row)
            rows.append((row, [cell.strip() for cell in cells], stream.tell()))
    return rows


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
