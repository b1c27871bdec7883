"""Detects a file's format from its content, and converts workbooks and calendars to CSV text."""

import re
from dataclasses import dataclass, field

from app.files.decoding import decode_table
from app.files.options import ReadOptions
from app.files.unpacking.parent import UnpackJob, run_job, unpack

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CALENDAR = re.compile(r"\s*BEGIN:VCALENDAR", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class FileText:
    """A file's content as CSV text, whatever its format was."""

    text: str
    warnings: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    """A workbook's sheet names. The first is the sheet that was read."""
    inherited: dict[int, list[int]] = field(default_factory=dict)
    """By row number, the positions that a workbook fills from a merged cell above."""


def open_file(data: bytes, options: ReadOptions) -> FileText:
    """Decode or unpack a file, or raise FileError."""
    if data.startswith(_WORKBOOK_SIGNATURES):
        book = run_job(UnpackJob("workbook", data, options))
        sheets = book.sheets
        named = [f"Read the sheet {sheets[0]!r}."] if len(sheets) > 1 and options.sheet is None else []
        return FileText(book.text, named, sheets, book.inherited)
    warnings: list[str] = []
    text = decode_table(_unfolded(data), options.encoding, warnings)
    if _CALENDAR.match(text):
        text, _ = unpack(UnpackJob("calendar", text.strip().encode(), options))
    return FileText(text, warnings)


def _unfolded(data: bytes) -> bytes:
    """Join a calendar's folded lines before decoding, since a fold can split a character's bytes."""
    return re.sub(rb"\r?\n[ \t]", b"", data) if b"BEGIN:VCALENDAR" in data[:20].upper() else data
