"""Tells a file's format by its content, and turns every format into the text of one table."""

import re
from dataclasses import dataclass, field

from app.files.decoding import decode_table
from app.files.options import ReadOptions
from app.files.unpacking.parent import UnpackJob, unpack

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CALENDAR = re.compile(r"\s*BEGIN:VCALENDAR", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class FileText:
    text: str
    warnings: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    """Of a workbook, with the one that was read first."""


def open_file(data: bytes, options: ReadOptions) -> FileText:
    if data.startswith(_WORKBOOK_SIGNATURES):
        text, sheets = unpack(UnpackJob("workbook", data, options))
        named = [f"Read the sheet {sheets[0]!r}."] if len(sheets) > 1 and options.sheet is None else []
        return FileText(text, named, sheets)
    warnings: list[str] = []
    text = decode_table(_unfolded(data), options.encoding, warnings)
    if _CALENDAR.match(text):
        text, _ = unpack(UnpackJob("calendar", text.strip().encode(), options))
    return FileText(text, warnings)


def _unfolded(data: bytes) -> bytes:
    """A calendar may fold a long line in the middle of a character."""
    return re.sub(rb"\r?\n[ \t]", b"", data) if b"BEGIN:VCALENDAR" in data[:20].upper() else data
