"""Suggests the options that would avoid a file's bad cells. `advice` tries them before they are offered."""

from collections.abc import Iterator
from statistics import median

from app.files.errors import CellProblem, Fix, quoted
from app.files.layout import Layout
from app.files.period_reader import PeriodReader
from app.files.row_checks import duplicate_ids
from app.files.row_filters import suggest_filters


def suggest_fixes(layout: Layout, period_reader: PeriodReader, problems: list[CellProblem]) -> Iterator[Fix]:
    """By parsing differently, by giving open rows an end, or by dropping rows or columns; likeliest first."""
    reader = period_reader.reader
    if reader.fixes:
        yield from reader.fixes
        return
    # The problems in a status or a guessed id are not the cell reader's, and name their column by its header.
    named = {problem.column for problem in problems}
    unparsed = [
        position for position in range(len(layout.table.headers)) if layout.table.headers[position] in named
    ]
    bad_columns = [layout.columns[name][0] for name in reader.bad_columns] + unparsed
    if period_reader.open_rows:
        bad_columns += layout.columns["end"][:1]
    filters = list(
        suggest_filters(layout.table, {problem.row for problem in problems if problem.row}, bad_columns)
    )
    if _are_likely_still_out(period_reader):
        yield from [*period_reader.open_until_fixes(), *filters]
    else:
        yield from [*filters, *period_reader.open_until_fixes()]
    needed = {"start"} if {"end", "duration"} <= layout.columns.keys() else {"start", "end", "duration"}
    dispensable = reader.bad_columns & layout.guessed - needed
    if "id" in layout.guessed and layout.label("id") in named:
        dispensable.add("id")
    for name in sorted(dispensable):
        yield Fix.by(f"To do without {quoted(layout.label(name))}", "column", f"{name}=")
    if any(duplicate_ids(layout)):
        yield Fix.by("If a booking can have several rows", "column", "id=")


def _are_likely_still_out(period_reader: PeriodReader) -> bool:
    """Whether the rows with no end are the fewer or the later ones. Otherwise they may be sales or quotes."""
    starts = [(index, start.epoch_s) for index, start in enumerate(period_reader.starts) if start]
    open_starts = [start for index, start in starts if index in period_reader.open_rows]
    others = [start for index, start in starts if index not in period_reader.open_rows]
    if not open_starts or not others:
        return True
    return len(open_starts) < len(others) or median(open_starts) > median(others)
