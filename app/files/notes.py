"""The routine notes on how a file was read: its columns, the rows left out, and the defaults that apply."""

from collections import Counter
from collections.abc import Iterator

from app.files.errors import Fix, quoted, rows_counted
from app.files.layout import Layout
from app.files.table import MAX_INFERRED_COLUMNS
from app.files.translations import translated_field
from app.files.type_inference import is_date, mostly

_MAX_IGNORED_NAMED = 20


def unread_booking_date(header: str) -> str:
    fix = Fix.by("If it is", "column", f"at={header}")
    return f"{quoted(header)} was not read as the booking date. {fix}"


def layout_notes(layout: Layout, left_out: Counter[str]) -> Iterator[str]:
    headers = layout.table.headers
    ignored = [
        quoted(headers[position]) if headers[position] else f"column {position + 1} (no name)"
        for position in layout.unmapped_positions()
        if position not in (layout.kind, layout.site)
    ]
    if guessed := [f"{quoted(header)} as {name}" for name, header in _guessed_headers(layout).items()]:
        yield f"Read {', '.join(guessed)}."
    if left_out:
        yield f"Left out {', '.join(rows_counted(count, kind) for kind, count in left_out.items())}."
    if ignored:
        more = len(ignored) - _MAX_IGNORED_NAMED
        names = ", ".join(ignored[:_MAX_IGNORED_NAMED]) + (f" and {more} more" if more > 0 else "")
        yield f"Ignored columns: {names}."
    if "at" not in layout.columns:
        yield "There is no at column, so each demand is taken to arrive at its start."
    if layout.is_undecided("at"):
        for position in layout.unmapped_positions()[:MAX_INFERRED_COLUMNS]:
            if translated_field(headers[position]) == "at" and mostly(is_date, layout.table.sample(position)):
                yield unread_booking_date(layout.table.name(position))
    if "id" not in layout.columns:
        yield "There is no id column, so ids were made from the demands: an equal row elsewhere is a retry."
    elif shared := sum(n for cell, n in Counter(layout.cells("id")).items() if cell and n > 1):
        yield f"{rows_counted(shared)} share their {quoted(layout.label('id'))} with another; each counts."


def _guessed_headers(layout: Layout) -> dict[str, str]:
    """By field, where neither an option nor the field's own name gave the column."""
    guessed = {name: layout.label(name) for name in layout.columns if name in layout.guessed}
    if layout.site is not None and "site" not in layout.stated and layout.table.name(layout.site) != "site":
        guessed["site"] = layout.table.name(layout.site)
    return guessed
