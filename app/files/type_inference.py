"""What a column seems to hold, judged by some of its cells and before any option is known."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from zoneinfo import ZoneInfo

from app.files.dates import DateReader
from app.files.errors import CellError
from app.files.numbers import possible_values
from app.files.options import DateOrder

DATE_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")

_UTC = ZoneInfo("UTC")
_DATE_LIKE = re.compile(r"\d[-/.]\d+[-/.]\d|\d.*\b(?:19|20)\d\d\b|^\d\d?[-/][^\W_]{1,4}$")
_DURATION_WITH_UNIT = re.compile(
    r"p(?:t?\d+[ymwdhs])+|\d+-\d\d:\d\d:\d\d|[\d.,]+ ?(?:hours?|hrs?|days?|nights?|weeks?|months?)", re.I
)


def to_epoch_s(cell: str, order: DateOrder) -> float | None:
    """None if the cell is no date."""
    if len(cell) >= 5 and has_digit(cell[:30]):
        with suppress(CellError):
            return DateReader((), order, "day", _UTC).moment(cell).epoch_s
    return None


def is_date(cell: str) -> bool:
    return any(to_epoch_s(cell, order) is not None for order in DATE_ORDERS)


def is_formatted_date(cell: str) -> bool:
    """A bare number can be a date, but is more often a price or a postcode."""
    return not is_number(cell) and is_date(cell)


def resembles_a_date(cell: str) -> bool:
    return is_date(cell) or bool(_DATE_LIKE.search(cell[:60]))


def is_number(cell: str) -> bool:
    return bool(possible_values(cell))


def is_count(cell: str) -> bool:
    return any(0 <= value <= 10_000 and value == int(value) for value in possible_values(cell))


def is_duration_with_unit(cell: str) -> bool:
    return bool(_DURATION_WITH_UNIT.fullmatch(cell))


def has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def mostly(test: Callable[[str], bool], cells: Sequence[str]) -> bool:
    """A few bad cells must be reported as such, and not hide what their column is."""
    return bool(cells) and 2 * sum(map(test, cells)) >= len(cells)
