"""What a user can state about a file where the file itself is ambiguous."""

from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """An option left as None is worked out from the file, which is refused if it does not tell."""

    date_order: DateOrder | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
