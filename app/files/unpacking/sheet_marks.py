"""Finds what the workbook library does not report: error cells, which it gives as blanks, and merges in ods.

Rows and columns count from 0, at the sheet's cell A1.
"""

import posixpath
import re
import struct
import zipfile
from dataclasses import dataclass, field
from io import BytesIO
from xml.etree.ElementTree import Element, ParseError, fromstring, iterparse

from app.files.errors import FileError
from app.files.table import is_error_cell
from app.files.unpacking.parent import MAX_CELLS
from app.files.unpacking.xls_errors import xls_errors

_CELL_REFERENCE = re.compile(r"([A-Z]{1,3})\d+")
_ERROR_TYPE = re.compile(rb"""\bt\s*=\s*["']e["']""")
_ODS_MARK = re.compile(rb"""value-type=["']error["']|number-rows-spanned""")


@dataclass
class SheetMarks:
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    """The text of each error, such as #REF!, by row and column."""
    merges: list[tuple[int, int, int]] = field(default_factory=list)
    """The first row, last row and first column of each merged cell."""

    def add_error(self, row: int, column: int, text: str) -> None:
        if len(self.errors) >= MAX_CELLS:
            raise FileError.because(f"the sheet has more error cells than the limit of {MAX_CELLS:,}")
        self.errors[row, column] = text if is_error_cell(text) else "#VALUE!"


def find_marks(data: bytes, sheet: str) -> SheetMarks:
    """The marks of one sheet, in a workbook that the library has already opened.

    The library forgives more flaws than these parsers do. Such a workbook is still read, without its marks.
    """
    try:
        return _find_marks(data, sheet)
    except (ParseError, zipfile.BadZipFile, struct.error, LookupError, StopIteration):
        return SheetMarks()


def _find_marks(data: bytes, sheet: str) -> SheetMarks:
    if not data.startswith(b"PK"):
        return SheetMarks(xls_errors(data, sheet))
    archive = zipfile.ZipFile(BytesIO(data))
    members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    if "content.xml" in members:
        return _ods_marks(archive.read(members["content.xml"]), sheet)
    if "xl/workbook.xml" not in members:
        return SheetMarks()
    book = archive.read(members["xl/workbook.xml"])
    relations = archive.read(members["xl/_rels/workbook.xml.rels"])
    return _xlsx_marks(archive.read(members[_sheet_path(book, relations, sheet).lower()]))


def _local(name: str) -> str:
    """A tag or an attribute without its namespace, which differs between the dialects of a format."""
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _sheet_path(book: bytes, relations: bytes, sheet: str) -> str:
    sheets = (_attributes(element) for element in fromstring(book).iterfind(".//{*}sheet"))
    relation = next(each["id"] for each in sheets if each["name"] == sheet)
    target = next(each.attrib["Target"] for each in fromstring(relations) if each.get("Id") == relation)
    if target.startswith(("/", "xl/")):
        return target.lstrip("/")
    return posixpath.normpath(f"xl/{target}")


def _xlsx_marks(xml: bytes) -> SheetMarks:
    marks = SheetMarks()
    if not _ERROR_TYPE.search(xml):  # Most sheets have none, and parsing is slow.
        return marks
    row = -1
    for _, element in iterparse(BytesIO(xml)):
        if _local(element.tag) != "row":
            continue
        # A row or a cell with no reference follows the one before it.
        row = int(element.get("r", row + 2)) - 1
        column = -1
        for cell in element.iterfind("{*}c"):
            reference = _CELL_REFERENCE.fullmatch(cell.get("r", ""))
            column = _column_of(reference[1]) if reference else column + 1
            if cell.get("t") == "e":
                marks.add_error(row, column, cell.findtext("{*}v", ""))
        element.clear()
    return marks


def _column_of(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _ods_marks(xml: bytes, sheet: str) -> SheetMarks:
    marks = SheetMarks()
    if not _ODS_MARK.search(xml):
        return marks
    is_wanted = False
    row = 0
    for event, element in iterparse(BytesIO(xml), ("start", "end")):
        tag = _local(element.tag)
        if (event, tag) == ("start", "table"):
            is_wanted = _attributes(element).get("name") == sheet
        elif (event, tag) == ("end", "table-row"):
            if is_wanted:
                rows = range(row, row + int(_attributes(element).get("number-rows-repeated", 1)))
                _mark_ods_rows(marks, element, rows)
                row = rows.stop
            element.clear()
    return marks


def _mark_ods_rows(marks: SheetMarks, element: Element, rows: range) -> None:
    """One element stands for several equal rows, and one of its cells for several equal cells."""
    columns = range(0)
    for cell in element:
        attributes = _attributes(cell)
        columns = range(columns.stop, columns.stop + int(attributes.get("number-columns-repeated", 1)))
        if (height := int(attributes.get("number-rows-spanned", 1))) > 1:
            marks.merges += ((rows.start, rows.start + height - 1, column) for column in columns)
        if any((_local(name), value) == ("value-type", "error") for name, value in cell.items()):
            for row in rows:
                for column in columns:
                    marks.add_error(row, column, cell.findtext("{*}p", ""))
