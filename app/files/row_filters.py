"""Drops the rows that the `where` option excludes, and those that are not bookings, such as totals."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from app.files.errors import FileError, Fix, listed, quoted
from app.files.header_synonyms import candidate_fields, split_words
from app.files.layout import Layout
from app.files.numbers import possible_values
from app.files.options import MAX_REPEATED_OPTIONS
from app.files.table import MAX_INFERRED_COLUMNS, TextTable, cell_at
from app.files.type_inference import has_digit, is_date, is_formatted_date, mostly

RowPredicate = Callable[[Sequence[str]], bool]

_CANCELLED = re.compile(
    r"\b(?:cancell?ed|cancel|cancell?ation|canc|cxld?|void|voided|no ?show|declined|rejected|denied|deleted"
    r"|withdrawn|annulee?|storniert|cancelad[ao])\b"
)
_NEGATED_OR_PENDING = re.compile(
    r"\b(?:not|non|no|free|pending|request|requested)\b(?! ?show| ?charge| ?fee| ?refund)"
)
_YES = ("1", "true", "yes", "y", "x", "t")
_TOTAL = re.compile(r"^\W*(?:(?:grand|sub)\W?)?(?:totals?|sum|summe|gesamt)\b|\btotals?\W*$", re.IGNORECASE)
_MAX_SUGGESTED_VALUES = 4


def where_predicate(table: TextTable, where: Sequence[str]) -> RowPredicate:
    """A test of whether a row meets the `where` options, in any letter case.

    Several HEADER=VALUE options for one header are alternatives. All other conditions must hold together.
    """
    conditions = _conditions(table, where).items()
    return lambda row: all(
        (cell_at(row, position).casefold() in values) == equal for (position, equal), values in conditions
    )


def _conditions(table: TextTable, where: Sequence[str]) -> dict[tuple[int, bool], set[str]]:
    """Parse the `where` options into the values for each (position, whether it must be equal)."""
    if len(where) > MAX_REPEATED_OPTIONS:
        raise FileError.because(f"the option where may be given at most {MAX_REPEATED_OPTIONS} times")
    conditions: dict[tuple[int, bool], set[str]] = {}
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
        conditions.setdefault((position, equal), set()).add(value.casefold())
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
    kinds = {} if start is None else dict(_non_data_rows(table, start))
    # A `where` option on a status column overrides the dropping of its cancelled rows.
    chosen = {position for position, _ in _conditions(table, where)}
    for position in _status_columns(layout):
        is_flag = "cancelled" in candidate_fields(table.headers[position])
        cancelled = {cell for cell in set(table.cells(position)) if _is_cancelled(cell, is_flag)}
        if cancelled and position not in chosen:
            layout.columns.setdefault("status", (position,))
            kinds |= {n: "cancelled" for n, row in table.rows.items() if cell_at(row, position) in cancelled}
    left_out.update(kinds.values())
    layout.drop_rows(kinds.keys())
    if not layout.table.rows:
        fixes = [Fix.by("To read cancelled rows too", "column", "status=")] if left_out["cancelled"] else []
        raise FileError.because("the file has no demands but cancelled ones and totals", fixes=fixes)
    return left_out


def _status_columns(layout: Layout) -> Sequence[int]:
    """The columns that can mark a row as cancelled: statuses, flags and dates of cancellation."""
    if "status" in layout.stated:
        return layout.columns.get("status", ())
    table = layout.table
    unmapped = layout.unmapped_positions()[:MAX_INFERRED_COLUMNS]
    statuses = [position for position in unmapped if "status" in candidate_fields(table.headers[position])]
    flags = [position for position in unmapped if "cancelled" in candidate_fields(table.headers[position])]
    # A cancellation date is ignored if every row has one, since it is then a deadline. It is also ignored
    # if there is a status column, since the booking may have been restored.
    dated = [position for position in flags if mostly(is_formatted_date, table.sample(position))]
    return statuses + [
        position
        for position in flags
        if position not in dated or not (statuses or all(table.cells(position)))
    ]


def _is_cancelled(cell: str, is_flag: bool) -> bool:
    if is_flag and (cell.casefold() in _YES or is_formatted_date(cell)):
        return True
    text = " ".join(split_words(cell))
    return bool(_CANCELLED.search(text)) and not _NEGATED_OR_PENDING.search(text)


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
    if not 0 < len(bad_rows) < len(table.rows):
        return
    good_rows = table.rows.keys() - bad_rows
    for position in range(min(len(table.headers), MAX_INFERRED_COLUMNS)):
        bad = {cell_at(table.rows[number], position) for number in bad_rows}
        if len(bad) > _MAX_SUGGESTED_VALUES:
            continue
        good = {cell_at(table.rows[number], position) for number in good_rows}
        header = table.name(position)
        if good & bad:
            continue
        if position in bad_columns:
            shown = " or ".join(quoted(value) if value else "blank" for value in sorted(bad))
            when = f"To leave out the rows whose {quoted(header)} is {shown}"
            yield Fix.by(when, "where", *(f"{header}!={value}" for value in sorted(bad)))
        elif len(good) <= _MAX_SUGGESTED_VALUES and all(good | bad) and not any(map(has_digit, good)):
            when = f"To read only the rows whose {quoted(header)} is {listed(sorted(good))}"
            yield Fix.by(when, "where", *(f"{header}={value}" for value in sorted(good)))
