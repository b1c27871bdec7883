"""Ranks the columns that could be a booking's start and end, by their headers and by their values."""

from itertools import islice, permutations

from app.files.header_synonyms import (
    GENERIC_DATE,
    candidate_fields,
    is_unrelated_to_period,
    split_words,
)
from app.files.layout import Columns, Layout, joined_date
from app.files.numbers import possible_values
from app.files.table import MAX_INFERRED_COLUMNS, TextTable, cell_at
from app.files.translations import translated_field
from app.files.type_inference import gaps_by_order_s, is_date, is_formatted_date, is_number, mostly

_SAMPLE_ROWS = 100
_MAX_DATED_COLUMNS = 8
_MAX_COUNTED_COLUMNS = 30
_DAY_S = 86_400
_YEAR_S = 365 * _DAY_S
_HINTS = {
    "start": {"first", "effective", "opened", "open", "out", "on"},
    "end": {"last", "closed", "close", "back", "due", "off", "in"},
}
_DATE_WORDS = {"date", "datum", "fecha", "data"}


def dated_columns(table: TextTable) -> list[int]:
    """The columns that hold dates. Bare numbers count only under a header that speaks of a date."""
    dated = []
    for position, header in enumerate(table.headers[:MAX_INFERRED_COLUMNS]):
        says_date = _field_named(header) is not None or _DATE_WORDS.intersection(split_words(header))
        if mostly(is_date if says_date else is_formatted_date, table.sample(position)):
            dated.append(position)
    return dated


def header_score(table: TextTable, position: int, name: str) -> int:
    """How likely the column is the `start` or the `end`: above 0 if there are signs for it, below if against.

    A column with one value throughout is more likely the date of the report.
    """
    header = table.headers[position]
    named = _field_named(header)
    if named is not None:
        score = 2 if named == name else -4
    elif is_unrelated_to_period(header) and split_words(header)[-1] not in (
        "in",
        "out",
    ):  # As in `Signed out`.
        score = -4
    else:
        score = int(not _HINTS[name].isdisjoint(split_words(header)))
    return score - 2 * table.is_constant(position)


def likely_periods(layout: Layout, dated: list[int]) -> list[tuple[int, int | None]]:
    """Each start with its end, or with None for a start alone, likeliest first.

    Those with signs against them are given only if there is nothing else.
    """
    table = layout.table
    starts = {position: header_score(table, position, "start") for position in dated}
    ends = {position: header_score(table, position, "end") for position in dated}
    best = sorted(dated, key=lambda position: -max(starts[position], ends[position]))[:_MAX_DATED_COLUMNS]
    scores: dict[tuple[int, int | None], float] = {(start, None): starts[start] for start in best}
    pairs = [(start, end) for start, end in permutations(best, 2) if could_be_end(layout, (start,), end)]
    for start, end in pairs:
        # Of a booking date, a start and an end, the start is the one that has another date before it.
        follows_another = any(later == start for _, later in pairs)
        layout_score = 0.5 + 0.2 * (end == start + 1) + 0.25 * follows_another
        scores[start, end] = starts[start] + ends[end] + layout_score + 3 * _has_its_length(table, start, end)
    ranked = sorted(scores, key=lambda period: -scores[period])
    sound = [(start, end) for start, end in ranked if starts[start] >= 0 and (end is None or ends[end] >= 0)]
    # A pair that only its constancy speaks against is still better than a start with no end.
    if all(end is None for _, end in sound):
        sound += [
            (start, end) for start, end in ranked if end is not None and min(starts[start], ends[end]) >= -2
        ]
    return sound or ranked


def could_be_end(layout: Layout, start: Columns, position: int) -> bool:
    """Whether the column's dates mostly lie from a day before to some years after the row's start."""
    # A file with canonical headers would have named its end, so only nearer dates are suspected there.
    longest_s = (3 if layout.plain else 50) * _YEAR_S
    filled = (row for row in layout.table.rows.values() if cell_at(row, position))
    pairs = [(joined_date(row, start), row[position]) for row in islice(filled, _SAMPLE_ROWS)]
    # A bare number counts as a date only if the start is a number of the same length.
    dated = [(a, b) for a, b in pairs if not is_number(b) or (is_number(a) and len(a) == len(b))]
    for gaps in gaps_by_order_s(dated):
        likely = [gap for gap in gaps if -_DAY_S < gap <= longest_s]
        mostly_parsed = 2 * len(gaps) >= len(pairs)
        mostly_likely = 3 * len(likely) >= 2 * len(gaps)
        if mostly_parsed and mostly_likely and any(gap > 0 for gap in likely):
            return True
    return False


def _field_named(header: str) -> str | None:
    """Which of a booking's dates the header names, in any language that is known."""
    names = [name for name, rank in candidate_fields(header).items() if rank != GENERIC_DATE]
    return next((name for name in (*names, translated_field(header)) if name in ("at", "start", "end")), None)


def _has_its_length(table: TextTable, start: int, end: int) -> bool:
    """Whether some column counts the days from this start to this end, as a column of nights does."""
    filled = (row for row in table.rows.values() if cell_at(row, start) and cell_at(row, end))
    rows = list(islice(filled, 10))
    for gaps in gaps_by_order_s([(row[start], row[end]) for row in rows]):
        if len(gaps) < len(rows):
            continue
        for position in range(min(len(table.headers), _MAX_COUNTED_COLUMNS)):
            counts = [possible_values(cell_at(row, position)) for row in rows]
            for last_day in (0, 1):
                days = (round(gap / _DAY_S) + last_day for gap in gaps)
                if all(length in values for length, values in zip(days, counts, strict=True)):
                    return True
    return False
