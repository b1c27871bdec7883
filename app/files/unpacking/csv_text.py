"""Writes unpacked rows as CSV text for `read_table`."""

import csv
import io
import unicodedata
from collections.abc import Iterable

from app.files.errors import FileError
from app.files.unpacking.parent import MAX_TEXT_CHARACTERS


def as_csv(rows: Iterable[Iterable[str]]) -> str:
    """Separates cells with semicolons, since commas would imply that numbers have a decimal point."""
    stream = io.StringIO(newline="")
    writer = csv.writer(stream, delimiter=";")
    for row in rows:
        writer.writerow(row)
        if stream.tell() > MAX_TEXT_CHARACTERS:
            raise FileError.because(
                f"the file unpacks to more than the limit of {MAX_TEXT_CHARACTERS:,} characters"
            )
    return unicodedata.normalize("NFC", stream.getvalue())
