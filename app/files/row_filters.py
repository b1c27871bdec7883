"""Drops the rows that the `where` option excludes, and those that are not bookings, such as totals."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from app.files.errors import FileError, Fix, listed, quoted
from app.files.header_synonyms import split_words
from app.files.layout import Layout
from app.files.numbers import possible_values
from app.files.options import MAX_REPEATED_OPTIONS
from app.files.statuses import is_cancellation, status_columns
from app.files.table import MAX_INFERRED_COLUMNS, TextTable, cell_at, is_error_cell
from app.files.type_inference import has_digit, is_date, is_formatted_date

RowPredicate = Callable[[Sequence[str]], bool]
_Conditions = dict[tuple[int, bool], set[str]]

_TOTAL = re.compile(r"^\W*(?:(?:grand|sub)\W?)?(?:totals?|sum|summe|gesamt)\b|\btotals?\W*$", re.IGNORECASE)
_MAX_SUGGESTED_VALUES = 4
_LIST_HEADERS = (("categories",), ("tags",), ("labels",))


def where_predicate(table: TextTable, where: Sequence[str]) -> RowPredicate:
    """A test of whether a row meets the `where` options, in any letter case and spacing.

    Several HEADER=VALUE options for one header are alternatives. All other conditions must hold together.
    """
    conditions = _conditions(table, where)
    return lambda row: _meets(table, conditions, row)


def normalized(text: str) -> str:
    """The form in which names are compared: without regard to letter case and spacing."""
    return " ".join(text.casefold().split())


def values_in(cell: str, header: str) -> list[str]:
    """What a cell holds: itself, or each entry of a list such as a calendar's categories."""
    if split_words(header) in _LIST_HEADERS:
        return [part.strip() for part in re.split("[,;]", cell) if part.strip()]
    return [cell]


def _meets(table: TextTable, conditions: _Conditions, row: Sequence[str]) -> bool:
    for (position, equal), wanted in conditions.items():
        cell = normalized(cell_at(row, position))
        if (cell in wanted or not wanted.isdisjoint(values_in(cell, table.headers[position]))) != equal:
            return False
    return True


def _conditions(table: TextTable, where: Sequence[str]) -> _Conditions:
    """Parse the `where` options into the values for each (position, whether it must be equal)."""
    if len(where) > MAX_REPEATED_OPTIONS:
        raise FileError.because(f"the option where may be given at most {MAX_REPEATED_OPTIONS} times")
    conditions: _Conditions = {}
    for option in where:
        header, equals, value = (part.strip() for part in option.partition("="))
        if not equals or not header:
            raise FileError.because(
                f"the option where is HEADER=VALUE or HEADER!=VALUE, not {quoted(option)}"
            )
        equal = header in table.headers or not header.endswith("!")
        header = header if equal else header[:-1].strip()
        if (position := table.find(header)) is None:
            raise table.missing_column_error(header)
        conditions.setdefault((position, equal), set()).add(normalized(value))
    return conditions


def apply_where(table: TextTable, where: Sequence[str]) -> TextTable:
    """The table with only the rows that meet the `where` options. Raises FileError if none does."""
    if not where:
        return table
    wanted = where_predicate(table, where)
    rows = {number: row for number, row in table.rows.items() if wanted(row)}
    if not rows:
        values = (
            f"{quoted(table.name(position))} holds {listed(dict.fromkeys(table.cells(position)), 10)}"
            for position, _ in _conditions(table, where)
        )
        raise FileError.because(f"no row matches the option where; {'; '.join(values)}")
    return replace(table, rows=rows)


def drop_non_bookings(layout: Layout, where: Sequence[str]) -> Counter[str]:
    """Drop cancelled rows, totals, footers and repeated headers from the layout, and count each kind."""
    table = layout.table
    left_out = Counter[str]()
    start = layout.columns[layout.start_field][0] if layout.start_field else None
    kinds = {} if start is None else dict([*_stray_rows(layout), *_non_data_rows(table, start)])
    # A `where` option that names the statuses to read, or the cancellations to leave out, has the last word.
    chosen = {
        position
        for (position, equal), values in _conditions(table, where).items()
        if equal or any(is_cancellation(value, table.headers[position]) for value in values)
    }
    for position in status_columns(layout):
        header = table.headers[position]
        cancelled = {cell for cell in set(table.cells(position)) if is_cancellation(cell, header)}
        if cancelled and position not in chosen:
            layout.columns.setdefault("status", (position,))
            kinds |= {n: "cancelled" for n, row in table.rows.items() if cell_at(row, position) in cancelled}
    left_out.update(kinds.values())
    layout.drop_rows(kinds.keys())
    if not layout.table.rows:
        fixes = [Fix.by("To read cancelled rows too", "column", "status=")] if left_out["cancelled"] else []
        raise FileError.because("the file has no demands but cancelled ones and totals", fixes=fixes)
    return left_out


def is_filtered_by(table: TextTable, where: Sequence[str], position: int) -> bool:
    """Whether any `where` option is about this column."""
    return any(named == position for named, _ in _conditions(table, where))


def selects_by(table: TextTable, where: Sequence[str], position: int) -> bool:
    """Whether a HEADER=VALUE option names the values to read in this column."""
    return (position, True) in _conditions(table, where)


def where_fix(when: str, table: TextTable, position: int, sign: str, values: Iterable[str]) -> Fix:
    """A fix with a `where` option for each value. The `sign` is = or !=."""
    header = table.name(position)
    if "=" in header or header.endswith("!"):
        header = f"#{position + 1}"
    return Fix.by(when, "where", *(f"{header}{sign}{value}" for value in values))


def undecidable_rows(table: TextTable, where: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The row and position of each error cell that leaves it open whether `where` selects its row."""
    conditions = _conditions(table, where)
    for position in dict.fromkeys(position for position, _ in conditions):
        named = conditions.get((position, True), set()) | conditions.get((position, False), set())
        others = {key: values for key, values in conditions.items() if key[0] != position}
        for number, row in table.rows.items():
            cell = cell_at(row, position)
            if is_error_cell(cell) and normalized(cell) not in named and _meets(table, others, row):
                yield number, position


def _stray_rows(layout: Layout) -> Iterator[tuple[int, str]]:
    """The rows that hold nothing but notes in the margin, or errors in columns that are not used."""
    table = layout.table
    used = {position for positions in layout.columns.values() for position in positions}
    for number, row in table.rows.items():
        if not any(cell_at(row, position) for position in used) and all(
            is_error_cell(cell) or not (cell_at(table.headers, position) or is_formatted_date(cell))
            for position, cell in enumerate(row)
            if cell
        ):
            yield number, "stray"


def _non_data_rows(table: TextTable, start: int) -> Iterator[tuple[int, str]]:
    """The number and kind of each row that is a total, a footer or a repeated header.

    Only rows with no start date are considered, so a customer named Total keeps its bookings.
    """
    undated = {cell for cell in set(table.cells(start)) if not cell[:1].isdigit() and not is_date(cell)}
    last = next(reversed(table.rows))
    for number, row in table.rows.items():
        if cell_at(row, start) not in undated:
            continue
        filled = list(filter(None, row))
        if row[: len(table.headers)] == table.headers:
            yield number, "repeated header"
        elif any(map(is_formatted_date, filled[:MAX_INFERRED_COLUMNS])):
            continue
        elif any(_TOTAL.search(cell[:100]) for cell in filled) or (
            number == last and _is_sum_row(table, row)
        ):
            yield number, "total"
        elif number > last - 5 and len(table.headers) > 1 and filled == row[:1] and row[0].count(" ") > 1:
            yield number, "footer"


def _is_sum_row(table: TextTable, last: list[str]) -> bool:
    """Whether each filled cell of the last row is the sum of those above it."""
    # The column's sum includes the last row itself, so it is twice the total.
    return len(table.rows) > 2 and all(
        sum(max(possible_values(above), default=0) for above in table.cells(position)) / 2
        in possible_values(cell)
        for position, cell in enumerate(last)
        if cell
    )


def suggest_filters(
    table: TextTable, bad_rows: Collection[int], bad_columns: Collection[int]
) -> Iterator[Fix]:
    """`where` options that would drop exactly the bad rows, such as the payouts among reservations."""
    bad_rows = table.rows.keys() & bad_rows  # A row of the wrong length has left the table.
    if not 0 < len(bad_rows) < len(table.rows):
        return
    good_rows = table.rows.keys() - bad_rows
    has_exclusion = False
    for position in range(min(len(table.headers), MAX_INFERRED_COLUMNS)):
        bad = {cell_at(table.rows[number], position) for number in bad_rows}
        if len(bad) > _MAX_SUGGESTED_VALUES:
            continue
        good = {cell_at(table.rows[number], position) for number in good_rows}
        header = table.name(position)
        if good & bad:
            continue
        if position in bad_columns:
            if has_exclusion:  # Each would drop the same rows.
                continue
            has_exclusion = True
            shown = " or ".join(quoted(value) if value else "blank" for value in sorted(bad))
            when = f"To leave out the rows whose {quoted(header)} is {shown}"
            yield where_fix(when, table, position, "!=", sorted(bad))
        elif len(good) <= _MAX_SUGGESTED_VALUES and all(good | bad) and not any(map(has_digit, good)):
            when = f"To read only the rows whose {quoted(header)} is {listed(sorted(good))}"
            yield where_fix(when, table, position, "=", sorted(good))
