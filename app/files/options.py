"""The options with which a user says how to read a file."""

from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]
DurationUnit = Literal["seconds", "minutes", "hours", "days", "weeks"]

MAX_REPEATED_OPTIONS = 100


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """How to read a file. An option that is not set is inferred, and the file is refused if that fails."""

    date_order: DateOrder | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    column: tuple[str, ...] = ()
    """Each is FIELD=HEADER, or FIELD= to say that no column holds the field."""
    where: tuple[str, ...] = ()
    """Each is HEADER=VALUE or HEADER!=VALUE."""
    end_inclusive: bool = False
    """Whether an end date is the booking's last day, rather than the day after it."""
    duration_unit: DurationUnit | None = None
    """The unit of durations that are bare numbers."""
    sheet: str | None = None
    open_until: str | None = None
    """An ISO date. Rows with a blank end are still out, and count up to this date, exclusive."""
