"""The result of column mapping: which columns hold each field, and how each was chosen."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from app.files.field_names import field_for_header
from app.files.numbers import possible_values
from app.files.table import TextTable, cell_at

Columns = tuple[int, ...]
"""The positions of one field: usually one, or else date and time, year, month and day, or parts of a sum."""


@dataclass
class Layout:
    """A table with its mapping from fields to columns. Mapping and row filtering change it in place."""

    table: TextTable
    plain: bool
    """Whether canonical headers are enough to read the file. Synonyms must then not change its ids."""
    unused: Collection[str] = ()
    """The fields that the portfolio's model does not take."""
    columns: dict[str, Columns] = field(default_factory=dict)
    stated: set[str] = field(default_factory=set)
    """The fields that a `column` option names, including those that it says have no column."""
    guessed: set[str] = field(default_factory=set)
    """The fields that were mapped by a synonym."""
    rivals: dict[str, list[int]] = field(default_factory=dict)
    """The positions of the tied columns, for each field that several match equally well."""
    left_out: list[list[str]] = field(default_factory=list)
    """The dropped rows. Their dates can still show whether the day or the month comes first."""
    kind: int | None = None
    """The column that says what was booked. It is no part of a demand, so it is not among the `columns`."""
    site: int | None = None
    """The column that says where. It is kept apart too, since no made id may depend on it."""
    swaps_in_and_out: bool = False
    """Whether headers such as `Checked in` and `Checked out` mean the reverse of what they usually do."""
    translated: set[str] = field(default_factory=set)
    """The guessed fields whose header is not English."""

    def label(self, name: str) -> str:
        """The field's header as an option would give it. Several are joined by `+`."""
        return "+".join(map(self.table.name, self.columns[name]))

    def labels(self) -> dict[str, str]:
        """The label of each field whose header is not canonical."""
        canonical = self.canonical_only().columns
        return {name: self.label(name) for name in self.columns if name not in canonical}

    def canonical_only(self) -> "Layout":
        """A copy with only the columns that have canonical headers."""
        headers = self.table.headers
        canonical = {
            name: positions[:1]
            for name, positions in self.columns.items()
            if (field_for_header(headers[positions[0]]) or "").casefold() == name.casefold()
        }
        return replace(self, columns=canonical, guessed=set())

    def without_guesses(self) -> "Layout":
        """A copy with only the columns that options or canonical headers gave."""
        kept = {name: self.columns[name] for name in self.columns if name not in self.guessed}
        columns = {
            name: positions if name in self.stated else positions[:1] for name, positions in kept.items()
        }
        return replace(self, columns=columns, guessed=set())

    def drop_rows(self, numbers: Collection[int | None]) -> None:
        """Move the rows with these numbers from the table to `left_out`."""
        if numbers:
            self.left_out += (row for number, row in self.table.rows.items() if number in numbers)
            rows = {number: row for number, row in self.table.rows.items() if number not in numbers}
            self.table = replace(self.table, rows=rows)

    def cells(self, name: str) -> list[str]:
        """The field's text in each row. The cells of a field with several columns are joined."""
        first, *more = positions = self.columns[name]
        if not more:
            return list(self.table.cells(first))
        rows = self.table.rows.values()
        if name == "duration":
            return [
                "+".join(filter(None, (cell_at(row, position) for position in positions))) for row in rows
            ]
        return [joined_date(row, positions) for row in rows]

    def unmapped_positions(self) -> list[int]:
        """The columns that hold no field."""
        taken = {position for positions in self.columns.values() for position in positions}
        return [position for position in range(len(self.table.headers)) if position not in taken]

    def is_undecided(self, name: str) -> bool:
        """Whether the field still needs a column: it is not mapped, ruled out by an option, or unused."""
        return not (name in self.columns or name in self.stated or name in self.unused)

    @property
    def start_field(self) -> str | None:
        """The field that says when a row's demand begins."""
        return next((name for name in ("start", "starts_on", "at") if name in self.columns), None)


def joined_date(row: Sequence[str], positions: Columns) -> str:
    """The text of a date that is in one column, in two with its time, or in three as year, month and day."""
    parts = filter(None, (cell_at(row, position) for position in positions))
    return "-".join(map(_as_digits, parts)) if len(positions) == 3 else " ".join(parts)


def _as_digits(cell: str) -> str:
    """A whole number without its formatting, as in 2017.0 or 2,017. Any other text stays as it is."""
    if cell.isdigit():
        return cell
    whole = [value for value in possible_values(cell) if value == int(value) and value >= 0]
    return str(int(min(whole))) if whole else cell
