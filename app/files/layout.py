"""The columns of a table that hold each field of a demand, and how sure that is."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from app.files.field_names import field_for_header
from app.files.table import TextTable, cell_at

Columns = tuple[int, ...]
"""A field can take several: a date and a time, a year with its month and day, or nights that add up."""


@dataclass
class Layout:
    table: TextTable
    plain: bool
    """The fields' own names are enough to read the file. Other words must then not change its ids."""
    unused: Collection[str] = ()
    """The fields that the portfolio's model does not take."""
    columns: dict[str, Columns] = field(default_factory=dict)
    stated: set[str] = field(default_factory=set)
    """The fields that an option settles, also by saying that no column holds them."""
    guessed: set[str] = field(default_factory=set)
    rivals: dict[str, list[int]] = field(default_factory=dict)
    """The fields for which several columns are equally likely."""
    left_out: list[list[str]] = field(default_factory=list)

    def label(self, name: str) -> str:
        return "+".join(map(self.table.name, self.columns[name]))

    def labels(self) -> dict[str, str]:
        """The headers of the fields that are not under their own name."""
        canonical = self.canonical_only().columns
        return {name: self.label(name) for name in self.columns if name not in canonical}

    def canonical_only(self) -> "Layout":
        headers = self.table.headers
        canonical = {
            name: positions[:1]
            for name, positions in self.columns.items()
            if (field_for_header(headers[positions[0]]) or "").casefold() == name.casefold()
        }
        return replace(self, columns=canonical, guessed=set())

    def without_guesses(self) -> "Layout":
        kept = {name: self.columns[name] for name in self.columns if name not in self.guessed}
        columns = {
            name: positions if name in self.stated else positions[:1] for name, positions in kept.items()
        }
        return replace(self, columns=columns, guessed=set())

    def drop_rows(self, numbers: Collection[int | None]) -> None:
        if numbers:
            self.left_out += (row for number, row in self.table.rows.items() if number in numbers)
            rows = {number: row for number, row in self.table.rows.items() if number not in numbers}
            self.table = replace(self.table, rows=rows)

    def cells(self, name: str) -> list[str]:
        first, *more = positions = self.columns[name]
        if not more:
            return list(self.table.cells(first))
        joiner = "+" if name == "duration" else "-" if len(positions) == 3 else " "
        rows = self.table.rows.values()
        return [joiner.join(filter(None, (cell_at(row, at) for at in positions))) for row in rows]

    def unmapped_positions(self) -> list[int]:
        taken = {position for positions in self.columns.values() for position in positions}
        return [position for position in range(len(self.table.headers)) if position not in taken]

    def is_undecided(self, name: str) -> bool:
        return not (name in self.columns or name in self.stated or name in self.unused)

    @property
    def start_field(self) -> str | None:
        """The field that says when a row's demand begins."""
        return next((name for name in ("start", "starts_on", "at") if name in self.columns), None)
