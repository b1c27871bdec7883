"""Rows with a blank end, which are still out, and the `open_until` option that says how far they count."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta

from app.files.dates import DateReader, Moment
from app.files.errors import CellError, FileError, Fix, quoted
from app.files.periods import StepCalendar

_NO_VALUE = {"", "-", "--", "–", "—", "null", "\\n", "none", "n/a", "na", "nan", "nat"}


def is_no_value(cell: str) -> bool:
    """Whether the cell is blank, or is what databases and people write for a blank, such as NULL."""
    return len(cell) <= 4 and cell.casefold() in _NO_VALUE


def blank_ends(cells: dict[str, list[str]]) -> set[int]:
    """The indices of the rows with neither an end nor a duration. Ends such as NULL are made blank."""
    if "end" not in cells:
        return set()
    ends = cells["end"] = ["" if is_no_value(cell) else cell for cell in cells["end"]]
    durations = cells.get("duration") or [""] * len(ends)
    return {index for index, pair in enumerate(zip(ends, durations, strict=True)) if not any(pair)}


def read_open_until(option: str | None, calendar: StepCalendar) -> Moment | None:
    """The midnight at which the option's date begins. Raises FileError if it is no ISO date."""
    if option is None:
        return None
    if re.fullmatch(r"\d{4}-\d\d-\d\d", option, re.ASCII):
        with suppress(CellError):
            return DateReader((), None, calendar.step, calendar.zone).moment(option)
    raise FileError.because(f"the option open_until is a date such as 2026-03-31, not {quoted(option)}")


def open_until_fix(moments: Iterable[Moment], calendar: StepCalendar) -> Fix:
    """Offer to count up to the last of the file's starts and ends, which is about when it was exported."""
    last = calendar.local(max(moment.epoch_s for moment in moments)).date()
    when = f"If the rows with no end were still out on {last}, the file's last date"
    return Fix.by(when, "open_until", (last + timedelta(days=1)).isoformat())
