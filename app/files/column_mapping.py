"""Decides which columns of a table hold which fields of a demand.

The user's `column` options come first, then canonical headers, then synonyms whose cells have the right type.
`ambiguity` checks the result.
"""

import re
from collections.abc import Collection, Sequence
from itertools import islice

from app.files.dates import is_time_of_day
from app.files.errors import FileError, quoted
from app.files.field_names import (
    COST_PREFIX,
    FIELDS,
    field_for_header,
    has_canonical_headers,
    locate_canonical_columns,
)
from app.files.header_synonyms import FULL_MATCH, candidate_fields, split_words
from app.files.layout import Columns, Layout
from app.files.options import MAX_REPEATED_OPTIONS
from app.files.table import MAX_INFERRED_COLUMNS, TextTable, is_error_cell
from app.files.translations import translated_field
from app.files.type_inference import (
    gaps_by_order_s,
    has_digit,
    is_count,
    is_date,
    is_formatted_date,
    is_number,
    mostly,
    resembles_a_date,
)

_MULTI_COLUMN_FIELDS = ("at", "start", "end", "latest_start", "duration")
# An export may have these columns for other purposes. An unused quantity stays mapped, so it is reported.
_DROPPED_IF_UNUSED = {"item", "lat", "lon"}
_IN_OR_OUT = re.compile(r"(?:check|checked|date)(?:in|out)")
_OTHER_END = {"start": "end", "end": "start"}
_SAMPLE_ROWS = 100


def map_columns(
    table: TextTable, options: Sequence[str], resources: Collection[str] | None, unused: Collection[str]
) -> Layout:
    """Map fields to columns. Each of the `options` is FIELD=HEADER, or FIELD= for no column.

    Cost columns are matched to the portfolio's `resources`, if given. No synonym is mapped to an `unused`
    field.
    """
    layout = Layout(table, has_canonical_headers(table.headers), unused)
    _map_from_options(layout, options)
    if "kind" in layout.columns:
        [layout.kind] = layout.columns.pop("kind")
    if "site" in layout.columns:
        [layout.site] = layout.columns.pop("site")
    _map_canonical_headers(layout, resources)
    layout.swaps_in_and_out = _in_and_out_are_swapped(table)
    layout.plain &= layout.canonical_only().start_field is not None
    for name in ("start", "end", "at", "duration", "quantity", "id"):
        if layout.is_undecided(name):
            _map_synonym(layout, name)
    if "end" in layout.columns and "duration" in layout.rivals:
        # The end is enough, so there is no need to choose between, say, `Days` and a meter's `Hours`.
        del layout.rivals["duration"]
        del layout.columns["duration"]
    if {"latest_start", "duration"} <= layout.columns.keys() and "end" in layout.guessed:
        # With a flexible start and a duration, the supposed end is a deadline.
        del layout.columns["end"]
        layout.rivals.pop("end", None)
    layout.guessed &= layout.columns.keys()
    _map_split_start(layout)
    for name in ("start", "end"):
        _add_time_of_day(layout, name)
    if layout.guessed:
        for name in _DROPPED_IF_UNUSED.intersection(unused) - layout.stated:
            layout.columns.pop(name, None)
    _map_translated_quantity(layout)
    return layout


def _map_from_options(layout: Layout, options: Sequence[str]) -> None:
    if len(options) > MAX_REPEATED_OPTIONS:
        raise FileError.because(f"the option column may be given at most {MAX_REPEATED_OPTIONS} times")
    for option in options:
        given, equals, header = (part.strip() for part in option.partition("="))
        name = given if given.startswith(COST_PREFIX) else given.lower()
        if not equals or not (name in FIELDS or name.startswith(COST_PREFIX)):
            raise FileError.because(
                f"the option column is FIELD=HEADER, not {quoted(option)}; "
                f"the fields are {', '.join(FIELDS)} and {COST_PREFIX}RESOURCE"
            )
        columns = _find_columns(layout.table, header, name in _MULTI_COLUMN_FIELDS) if header else None
        if name in layout.stated and layout.columns.get(name) != columns:
            raise FileError.because(f"the option column is given twice for {quoted(name)}")
        layout.stated.add(name)
        if columns:
            layout.columns[name] = columns


def _find_columns(table: TextTable, header: str, joinable: bool) -> Columns:
    """The positions that an option's HEADER names. If `joinable`, it can be up to three, as in A+B."""
    parts = header.split("+", 2) if joinable and header not in table.headers else [header]
    positions = []
    for part in parts:
        if (position := table.find(part.strip())) is None:
            raise table.missing_column_error(part)
        positions.append(position)
    return tuple(positions)


def _map_canonical_headers(layout: Layout, resources: Collection[str] | None) -> None:
    """A `start` column of times of day is left unmapped, so that it can be joined to a date later."""
    table = layout.table
    headers = [""] * len(table.headers)
    for position in layout.unmapped_positions():
        header = table.headers[position]
        name = field_for_header(header)
        if name is None:
            if split_words(header) == ("starts", "on") and _lists_dates(layout, position):
                layout.columns["starts_on"] = (position,)
        elif name in layout.stated:
            continue
        elif name != "start" or not mostly(is_time_of_day, table.sample(position)):
            headers[position] = header
    for name, position in locate_canonical_columns(headers, table.header_row, resources).items():
        layout.columns[name] = (position,)


def _lists_dates(layout: Layout, position: int) -> bool:
    """Whether `Starts on` lists allowed dates. With one date in every row it is a synonym for the start."""
    cells = set(layout.table.cells(position))
    return layout.is_undecided("starts_on") and not all(map(is_date, cells)) and any(cells)


def _in_and_out_are_swapped(table: TextTable) -> bool:
    """Whether the values show that the usual end comes first, as `Checked out` does in a tool store.

    It takes two rows to show that, since one may be a slip. A row with only the usual end is still out, and
    counts as one.
    """
    positions: dict[str, int] = {}
    for position, header in enumerate(table.headers[:MAX_INFERRED_COLUMNS]):
        if _is_in_or_out(header) and not mostly(is_time_of_day, table.sample(position)):
            for name in candidate_fields(header):
                positions.setdefault(name, position)
    if not _OTHER_END.keys() <= positions.keys():
        return False
    outs_and_ins = zip(table.cells(positions["end"]), table.cells(positions["start"]), strict=True)
    pairs = list(islice(outs_and_ins, _SAMPLE_ROWS))
    still_out = sum(is_date(out) and not has_digit(back) for out, back in pairs)
    return all(
        sum(gap > 0 for gap in gaps) + still_out >= 2
        and sum(gap > 0 for gap in gaps) >= 4 * sum(gap < 0 for gap in gaps)
        for gaps in gaps_by_order_s(pairs)
    )


def _is_in_or_out(header: str) -> bool:
    return bool(_IN_OR_OUT.search("".join(split_words(header))))


def _rank(layout: Layout, position: int, name: str) -> int | None:
    """How well the column's header matches the field, such as `FULL_MATCH`; None if it does not."""
    header = layout.table.headers[position]
    if layout.swaps_in_and_out and _is_in_or_out(header):
        name = _OTHER_END.get(name, name)
    return candidate_fields(header).get(name)


def _map_synonym(layout: Layout, name: str) -> None:
    """Map the field to the unmapped column whose header matches it best, and record any tie."""
    table = layout.table
    ranks = {
        position: rank
        for position in layout.unmapped_positions()[:MAX_INFERRED_COLUMNS]
        if (rank := _rank(layout, position, name))
        and (rank == FULL_MATCH or not (layout.plain or (name == "start" and "starts_on" in layout.columns)))
        and _could_hold(name, rank, table, position)
    }
    if not ranks:
        return
    best = [position for position, rank in ranks.items() if rank == min(ranks.values())]
    if name in ("start", "end", "at"):  # `Start date` beats `Start weekday`, and a blank column.
        best = [position for position in best if mostly(is_date, table.sample(position))] or best
    only_checks_duration = name == "end" and layout.plain and "duration" in layout.columns
    if name not in ("id", "at") and len({tuple(table.cells(position)) for position in best}) > 1:
        if only_checks_duration:
            return
        layout.rivals[name] = best
    layout.columns[name] = (best[0],)
    layout.guessed.add(name)


def _could_hold(name: str, rank: int, table: TextTable, position: int) -> bool:
    """Whether the column's cells have the field's type. A weaker header match needs clearer dates."""
    sample = table.sample(position)
    if not sample and name not in ("id", "at") and any(map(is_error_cell, table.cells(position))):
        return rank == FULL_MATCH  # Its errors must be reported, or the field would silently get its default.
    if name == "id":
        return mostly(has_digit, sample) or len(set(sample)) == len(sample) > 0
    if name == "quantity":
        return mostly(is_number, sample)
    if name == "duration":
        return mostly(has_digit, sample) and not mostly(is_formatted_date, sample)
    if name == "end" and rank == FULL_MATCH:
        # An end that is blank or oddly spelt must be reported, or each row would silently last one step.
        return not sample or any(map(resembles_a_date, sample))
    says_date = not {"date", "datetime", "timestamp"}.isdisjoint(split_words(table.headers[position]))
    return mostly(is_date if rank == FULL_MATCH or says_date else is_formatted_date, sample)


def _map_translated_quantity(layout: Layout) -> None:
    """Map a header such as `Anzahl`. Other such fields are only suggested, since they change made ids."""
    if not layout.is_undecided("quantity"):
        return
    table = layout.table
    positions = [
        position
        for position in layout.unmapped_positions()[:MAX_INFERRED_COLUMNS]
        if translated_field(table.headers[position]) == "quantity"
        and _could_hold("quantity", FULL_MATCH, table, position)
    ]
    if len({tuple(table.cells(position)) for position in positions}) > 1:
        layout.rivals["quantity"] = positions
    if positions:
        layout.columns["quantity"] = (positions[0],)
        layout.guessed.add("quantity")
        layout.translated.add("quantity")


def _map_split_start(layout: Layout) -> None:
    """Map a start that is in three columns, such as `arrival_year`, `arrival_month` and `arrival_day`."""
    if layout.plain or not layout.is_undecided("start"):
        return
    parts: dict[str, int] = {}
    for position in layout.unmapped_positions()[:MAX_INFERRED_COLUMNS]:
        words = split_words(layout.table.headers[position])
        part = next((word for word in words if word in ("year", "month", "day")), None)
        if part is None and words[-1:] == ("date",) and mostly(is_count, layout.table.sample(position)):
            part = "day"
        rest = " ".join(word for word in words if word not in ("year", "month", "day", "of"))
        if part and (not rest or "start" in candidate_fields(rest)):
            parts.setdefault(part, position)
    if len(parts) == 3:
        layout.columns["start"] = parts["year"], parts["month"], parts["day"]
        layout.guessed.add("start")


def _add_time_of_day(layout: Layout, name: str) -> None:
    """Join a column such as `Start time` to its date. An `End time` with no end date takes the start's."""
    table = layout.table
    dates = layout.columns.get(name) or layout.columns.get("start", ())[:1]
    if name in layout.stated or len(dates) != 1 or any(":" in cell for cell in table.sample(dates[0])):
        return
    for position in layout.unmapped_positions()[:MAX_INFERRED_COLUMNS]:
        if _rank(layout, position, name) and mostly(is_time_of_day, table.sample(position)):
            if name not in layout.columns:
                layout.guessed.add(name)
            layout.columns[name] = *dates, position
            return
