"""Infers what type of value a column holds, from a sample of its cells.

This runs before the file's date order and decimal mark are known, so a cell counts if it is valid with any.
"""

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
    """The cell as seconds since the Unix epoch, taking local times as UTC. None if it is not a date."""
    if len(cell) >= 5 and has_digit(cell[:30]):
        with suppress(CellError):
            return DateReader((), order, "day", _UTC).moment(cell).epoch_s
    return None


def is_date(cell: str) -> bool:
    return any(to_epoch_s(cell, order) is not None for order in DATE_ORDERS)


def gaps_by_order_s(pairs: Sequence[tuple[str, str]]) -> list[list[float]]:
    """The seconds from the first date of each pair to the second, in each date order that parses the most."""
    readings = []
    for order in DATE_ORDERS:
        instants = ((to_epoch_s(a, order), to_epoch_s(b, order)) for a, b in pairs)
        readings.append([b - a for a, b in instants if a is not None and b is not None])
    return [gaps for gaps in readings if len(gaps) == max(map(len, readings))]


def is_formatted_date(cell: str) -> bool:
    """Whether it is a date other than a bare number, which is more often a price or a postcode."""
    return not is_number(cell) and is_date(cell)


def resembles_a_date(cell: str) -> bool:
    """Whether it is a date or has the shape of one, like 31/02/2026."""
    return is_date(cell) or bool(_DATE_LIKE.search(cell[:60]))


def is_number(cell: str) -> bool:
    return bool(possible_values(cell))


def is_count(cell: str) -> bool:
    """Whether it is a whole number that is small enough for a quantity or a duration."""
    return any(0 <= value <= 10_000 and value == int(value) for value in possible_values(cell))


def is_duration_with_unit(cell: str) -> bool:
    """Whether it is clearly a duration, like `3 days` or `P3D`."""
    return bool(_DURATION_WITH_UNIT.fullmatch(" ".join(cell.split())))


def has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def mostly(test: Callable[[str], bool], cells: Sequence[str]) -> bool:
    """Whether at least half the cells pass the test, so that a few bad cells do not hide a column's type."""
    return bool(cells) and 2 * sum(map(test, cells)) >= len(cells)
