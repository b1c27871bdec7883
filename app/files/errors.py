"""Why a file was refused, by row and column."""

from collections.abc import Iterable
from dataclasses import dataclass

MAX_PROBLEMS = 50
_MAX_QUOTED_CHARACTERS = 40


@dataclass(frozen=True, slots=True)
class CellProblem:
    """One fault. `row` counts as a spreadsheet does; a fault of the whole file has no row or column."""

    row: int | None
    column: str | None
    detail: str

    def __str__(self) -> str:
        place = []
        if self.row is not None:
            place.append(f"row {self.row}")
        if self.column is not None:
            place.append(f"column {self.column}")
        return f"{', '.join(place)}: {self.detail}" if place else self.detail


class FileError(Exception):
    """The file was refused whole. `problems` holds the first faults and `omitted` counts the rest."""

    def __init__(self, problems: Iterable[CellProblem], omitted: int = 0) -> None:
        found = list(problems)
        self.problems = found[:MAX_PROBLEMS]
        self.omitted = omitted + len(found) - len(self.problems)
        super().__init__(self.problems, self.omitted)

    @classmethod
    def because(cls, detail: str, row: int | None = None) -> "FileError":
        return cls([CellProblem(row, None, detail)])

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems]
        if self.omitted:
            lines.append(f"and {self.omitted:,} more")
        return "\n".join(lines)


class CellError(ValueError):
    """A cell cannot be read. The message continues a sentence that begins with the cell's text."""


class AmbiguousCellError(CellError):
    """A cell has two readings. One option settles all such cells, so a column reports only its first."""


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters spelt out."""
    if len(text) > _MAX_QUOTED_CHARACTERS:
        text = text[:_MAX_QUOTED_CHARACTERS] + "…"
    return repr(text)
