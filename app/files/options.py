"""What a user can state about a file where the file itself is ambiguous."""

from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]
DurationUnit = Literal["seconds", "minutes", "hours", "days", "weeks"]

MAX_REPEATED_OPTIONS = 100


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """An option left out is worked out from the file, which is refused if it does not tell."""

    date_order: DateOrder | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    column: tuple[str, ...] = ()
    """Each is FIELD=HEADER, or FIELD= to say that no column holds the field."""
    where: tuple[str, ...] = ()
    """Each is HEADER=VALUE or HEADER!=VALUE."""
    end_inclusive: bool = False
    duration_unit: DurationUnit | None = None
    sheet: str | None = None
