"""The errors that say why a file was refused, and helpers for wording their messages."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, replace
from urllib.parse import urlencode

MAX_PROBLEMS = 50
_MAX_FIXES = 12
_MAX_QUOTED_CHARACTERS = 40
_MAX_UNFOLDED = 3
_MAX_ROWS_NAMED = 8
_QUOTED_TEXT_OR_NUMBER = re.compile(r"""(?<!\w)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\d[\d,]*""")


@dataclass(frozen=True, slots=True)
class CellProblem:
    """One fault in a file, with its place.

    `row` is numbered as in a spreadsheet. A fault of the whole file has no row or column.
    """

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


@dataclass(frozen=True, slots=True)
class Fix:
    """A suggestion for a refused file: the read `options` to set, and `when` they are the right ones."""

    when: str
    options: tuple[tuple[str, str], ...]

    @classmethod
    def by(cls, when: str, option: str, *values: str) -> "Fix":
        """A fix that sets one option, once for each value."""
        return cls(when, tuple((option, value) for value in values))

    def __str__(self) -> str:
        """The options as they are typed in a command and in a URL."""
        command = " ".join(f"--{name.replace('_', '-')} {shlex.quote(text)}" for name, text in self.options)
        command = "".join(character if character.isprintable() else " " for character in command)
        return f"{self.when}: {command}   (in a URL: {urlencode(self.options, safe='=')})"


class FileError(Exception):
    """The whole file was refused. `problems` holds the first faults, and `omitted` counts the rest."""

    def __init__(self, problems: Iterable[CellProblem], omitted: int = 0, fixes: Iterable[Fix] = ()) -> None:
        found = list(problems)
        self.problems = found[:MAX_PROBLEMS]
        self.omitted = omitted + len(found) - len(self.problems)
        self.fixes = list(dict.fromkeys(fixes))[:_MAX_FIXES]
        super().__init__(self.problems, self.omitted, self.fixes)

    @classmethod
    def because(cls, detail: str, row: int | None = None, fixes: Iterable[Fix] = ()) -> "FileError":
        """An error with a single problem."""
        return cls([CellProblem(row, None, detail)], fixes=fixes)

    def __str__(self) -> str:
        lines = [str(problem) for problem in folded(self.problems)]
        if self.omitted:
            lines.append(f"and {self.omitted:,} more")
        return "\n".join([*lines, *map(str, self.fixes)])


def folded(problems: Iterable[CellProblem]) -> list[CellProblem]:
    """The problems, with a fault that repeats in a column told once, followed by its other rows."""
    alike: dict[tuple[str | None, str], list[CellProblem]] = {}
    for problem in problems:
        alike.setdefault((problem.column, _QUOTED_TEXT_OR_NUMBER.sub("", problem.detail)), []).append(problem)
    told = []
    for first, *others in alike.values():
        rows = [str(other.row) for other in others if other.row != first.row]
        if len(others) < _MAX_UNFOLDED or len(rows) < len(others):
            told += [first, *others]
            continue
        more = len(rows) - _MAX_ROWS_NAMED
        named = ", ".join(rows[:_MAX_ROWS_NAMED]) + (f" and {more} others" if more > 0 else "")
        told.append(replace(first, detail=f"{first.detail} (likewise in rows {named})"))
    return sorted(told, key=lambda problem: problem.row or 0)


class CellError(ValueError):
    """A cell cannot be read. The message continues a sentence that begins with the cell's text."""


class AmbiguousCellError(CellError):
    """A cell can be read in two ways, as 01/02/2026 can.

    One option resolves all such cells, so only the first in each column is reported.
    """

    def __init__(self, detail: str, *fixes: Fix) -> None:
        super().__init__(detail)
        self.fixes = fixes


def quoted(text: str) -> str:
    """Quote a user's text for a message, shortened and with control characters escaped."""
    if len(text) > _MAX_QUOTED_CHARACTERS:
        text = text[:_MAX_QUOTED_CHARACTERS] + "…"
    return repr(text)


def listed(texts: Iterable[str], most: int = 20) -> str:
    """Quote up to `most` texts for a message, and say how many more there are."""
    found = list(texts)
    more = len(found) - most
    return ", ".join(map(quoted, found[:most])) + (f" and {more} more" if more > 0 else "")


def rows_counted(count: int, kind: str = "") -> str:
    """A count of rows for a message, such as `3 cancelled rows`."""
    return " ".join(filter(None, (f"{count:,}", kind, "row" if count == 1 else "rows")))
