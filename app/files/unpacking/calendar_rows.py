"""Writes the occurrences of calendar events as table rows."""

import unicodedata

from app.files.errors import Fix
from app.files.unpacking.calendar_series import Occurrence
from app.files.unpacking.calendar_text import Component

HEADERS = ["uid", "created", "dtstart", "dtend", "status", "summary", "location", "categories"]
_MAX_TEXT_LENGTH = 200
_MAX_LIST_LENGTH = 2_000


def as_row(occurrence: Occurrence) -> list[str]:
    event = occurrence.event
    uid = event.source.text("UID")
    if uid and occurrence.recurrence_id:
        uid += f"@{occurrence.recurrence_id.isoformat()}"
    created = event.created.isoformat() if event.created else ""
    period = occurrence.start.isoformat(), occurrence.end.isoformat()
    texts = [_cell(event.source.text(name)) for name in ("STATUS", "SUMMARY", "LOCATION")]
    return [uid, created, *period, *texts, _categories(event.source)]


def fix_to_leave_out(event: Component) -> Fix:
    name = "summary" if event.text("SUMMARY") else "uid"
    return Fix.by("To leave it out", "where", f"{name}!={_cell(event.text(name.upper()))}")


def _categories(event: Component) -> str:
    """All of them with commas between, whether the event has them on one line or on several."""
    lines = (" ".join(line.value.split()) for line in event.all("CATEGORIES"))
    return _cell(",".join(dict.fromkeys(filter(None, lines))), _MAX_LIST_LENGTH)


def _cell(text: str, max_length: int = _MAX_TEXT_LENGTH) -> str:
    """The text as it will be read from the table, so that `where` judges it alike here and there."""
    return unicodedata.normalize("NFC", text[:max_length]).strip()
