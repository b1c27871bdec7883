"""The warnings that can change the answer: the file was read, but perhaps not as its user meant it.

They come before all routine notes, and the dashboard asks about each before it uses the file.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from app.files.errors import Fix, listed, quoted, rows_counted
from app.files.field_names import FIELDS
from app.files.header_synonyms import FULL_MATCH, candidate_fields, split_words
from app.files.kinds import count_kinds
from app.files.layout import Layout
from app.files.period_candidates import dated_columns, header_score
from app.files.row_filters import is_filtered_by, selects_by, where_fix
from app.files.statuses import is_cancellation, is_loosely_named_flag, status_columns
from app.files.table import MAX_INFERRED_COLUMNS, TextTable, cell_at

CAUTION_PREFIX = "Check this: "
"""Begins the text of each caution, so that it stands out in a list of warnings."""

_MAX_KINDS_NAMED = 5
_MAX_KINDS_OFFERED = 200
_MAX_VALUES = 10
_MAX_TITLES = 2_000
_MAX_OPTION_CHARACTERS = 200
_TITLE_HEADERS = {"summary", "subject", "title", "type", "description", "guest", "name"}
_BLOCKED = re.compile(
    r"\b(?:not available|unavailable|blocked|out of (?:service|order)|owner (?:stay|block)"
    r"|indisponible|(?:non|no|pas) disponible|bloquee?|nicht verf(?:u|ue)gbar|blockiert|gesperrt|bloquead[ao]"
    r"|non disponibile|bloccat[ao]|niet beschikbaar|geblokkeerd|indisponivel|nao disponivel)\b"
)


@dataclass(frozen=True, slots=True)
class Caution:
    """One thing for the user to check."""

    topic: str
    """A short name, by which a form says that this caution was answered."""
    text: str
    as_read: str
    """The answer that confirms the present reading."""
    fixes: tuple[Fix, ...] = ()
    """The other answers, likeliest first."""

    def __str__(self) -> str:
        """The text, and the likeliest fix on a line of its own."""
        return "\n".join([CAUTION_PREFIX + self.text, *map(str, self.fixes[:1])])


def find_cautions(layout: Layout, unfiltered: TextTable, where: Sequence[str]) -> Iterator[Caution]:
    """The cautions about a layout whose rows were all read, those that matter most first."""
    yield from _mixed_kinds(layout, where)
    yield from _blocked_periods(layout, where)
    yield from _missing_end(layout)
    yield from _constant_dates(layout)
    yield from _unsure_status(layout, unfiltered, where)
    yield from _cancelled_in_the_margin(layout)


def merged_row_cautions(layout: Layout, inherited: Mapping[int, Collection[int]]) -> Iterator[Caution]:
    """Rows whose whole demand comes from merged cells. Each may be just a second line of text."""
    used = [position for positions in layout.columns.values() for position in positions]
    used += [] if layout.kind is None else [layout.kind]
    numbers = [
        number
        for number, row in layout.table.rows.items()
        if number in inherited and all(each in inherited[number] or not cell_at(row, each) for each in used)
    ]
    if numbers:
        text = (
            f"Merged cells give the whole booking in {rows_counted(len(numbers))}, from row {numbers[0]}. "
            "Each counts as one more booking; if it only continues the row above, remove it."
        )
        yield Caution("merged", text, "Each is a booking of its own")


def not_yet_out_caution(numbers: Sequence[int], open_until: str) -> Caution:
    text = (
        f"Left out {rows_counted(len(numbers))} with no end and a start on or after {open_until}, "
        f"first row {numbers[0]}. A later date for open_until would count them."
    )
    return Caution("not-yet-out", text, "Leave them out")


def _mixed_kinds(layout: Layout, where: Sequence[str]) -> Iterator[Caution]:
    table = layout.table
    position = layout.kind
    if position is None or selects_by(table, where, position):
        return
    kinds = count_kinds(table, position).most_common()
    if len(kinds) < 2:
        return
    named = ", ".join(f"{quoted(kind)} ({rows_counted(rows)})" for kind, rows in kinds[:_MAX_KINDS_NAMED])
    more = len(kinds) - _MAX_KINDS_NAMED
    text = (
        f"{quoted(table.name(position))} holds {len(kinds):,} kinds, which are all priced as one: "
        f"{named}{f' and {more:,} more' if more > 0 else ''}."
    )
    fixes = tuple(
        where_fix(f"To read only {quoted(kind)} ({rows_counted(rows)})", table, position, "=", [kind])
        for kind, rows in kinds[:_MAX_KINDS_OFFERED]
        if len(kind) <= _MAX_OPTION_CHARACTERS
    )
    yield Caution("kinds", text, "Read all rows: one rate card fits them all", fixes)


def _blocked_periods(layout: Layout, where: Sequence[str]) -> Iterator[Caution]:
    """Rows such as "Not available", with which a booking site closes days that nobody has booked."""
    table = layout.table
    titles = (
        position
        for position in layout.unmapped_positions()[:MAX_INFERRED_COLUMNS]
        if _TITLE_HEADERS.intersection(split_words(table.headers[position]))
    )
    for position in dict.fromkeys([*titles, *status_columns(layout)]):
        counts = Counter(table.cells(position))
        commonest = (cell for cell, _ in counts.most_common(_MAX_TITLES))
        blocked = [cell for cell in commonest if _BLOCKED.search(" ".join(split_words(cell)))]
        if not blocked or selects_by(table, where, position):
            continue
        text = (
            f"{quoted(table.name(position))} is {listed(blocked, _MAX_VALUES)} in "
            f"{rows_counted(sum(counts[cell] for cell in blocked))}. Such days count as booked."
        )
        fix = where_fix("To leave them out", table, position, "!=", blocked[:_MAX_VALUES])
        leaves_rows = len(blocked) < len(counts)
        yield Caution(f"blocked-{position}", text, "Count them as bookings", (fix,) if leaves_rows else ())


def _missing_end(layout: Layout) -> Iterator[Caution]:
    """A file that calls its start by a field's own name was written for this service, and means one step."""
    if {"end", "duration"} & {*layout.columns, *layout.stated}:
        return
    if layout.label(layout.start_field or "").casefold() not in FIELDS:
        text = (
            "There is no end or length, so each row counts as one day (on hour steps, one hour). "
            "If the rows are invoice lines, export the bookings with their ends instead."
        )
        yield Caution("no-end", text, "That is right: each row is one step", _other_dates(layout, "end", 0))


def _constant_dates(layout: Layout) -> Iterator[Caution]:
    """A guessed start or end that never varies, while a column that does was passed over."""
    table = layout.table
    for name in sorted(layout.guessed & {"start", "end"}, reverse=True):
        if not all(map(table.is_constant, layout.columns[name])):
            continue
        # Against a header that names the field outright, another needs some sign of its own.
        is_named = candidate_fields(table.headers[layout.columns[name][0]]).get(name) == FULL_MATCH
        if fixes := _other_dates(layout, name, least_score=int(is_named)):
            text = f"{quoted(layout.label(name))} was read as the {name}, but is the same in every row."
            yield Caution(f"constant-{name}", text, f"Every booking has that {name}", fixes)


def _other_dates(layout: Layout, name: str, least_score: int) -> tuple[Fix, ...]:
    """A fix for each unmapped column of dates that could be the `start` or the `end`, likeliest first."""
    table = layout.table
    unmapped = set(layout.unmapped_positions())
    scores = {
        table.name(each): header_score(table, each, name) for each in dated_columns(table) if each in unmapped
    }
    headers = sorted((header for header in scores if scores[header] >= least_score), key=lambda h: -scores[h])
    return tuple(
        Fix.by(f"If {quoted(h)} is the {name}", "column", f"{name}={h}") for h in headers[:_MAX_VALUES]
    )


def _unsure_status(layout: Layout, unfiltered: TextTable, where: Sequence[str]) -> Iterator[Caution]:
    for position in status_columns(layout):
        header = unfiltered.headers[position]
        name = unfiltered.name(position)
        has_cancellations = any(is_cancellation(cell, header) for cell in set(unfiltered.cells(position)))
        if "status" not in layout.stated:
            if has_cancellations and is_loosely_named_flag(unfiltered, position):
                text = f"The rows that are marked in {quoted(name)} were left out as cancelled."
                fix = Fix.by("To read cancelled rows too", "column", "status=")
                yield Caution(f"flag-{position}", text, "That is right: they are cancelled", (fix,))
        elif not has_cancellations and not is_filtered_by(unfiltered, where, position):
            values = [cell for cell, _ in Counter(layout.table.cells(position)).most_common()]
            text = (
                f"No cancellation was recognised in {quoted(name)}, so all its rows count. "
                f"It holds {listed(values, 2 * _MAX_VALUES)}."
            )
            # Cancellations are rarer than bookings that stand.
            rarest = reversed(values[-_MAX_VALUES:]) if len(values) > 1 else ()
            fixes = (
                where_fix(f"If {quoted(v)} means cancelled", unfiltered, position, "!=", [v]) for v in rarest
            )
            yield Caution("status", text, "None of them is cancelled", tuple(fixes))


def _cancelled_in_the_margin(layout: Layout) -> Iterator[Caution]:
    """A note such as "cancelled" in a column with no header, which is otherwise ignored."""
    table = layout.table
    unnamed = [each for each in layout.unmapped_positions()[:MAX_INFERRED_COLUMNS] if not table.headers[each]]
    for position in unnamed:
        notes = [cell for cell in dict.fromkeys(table.cells(position)) if is_cancellation(cell, "")]
        if notes:
            text = (
                f"Column {position + 1} has no name and is ignored, but holds {listed(notes, _MAX_VALUES)}."
            )
            fix = where_fix("To leave those rows out", table, position, "!=", notes[:_MAX_VALUES])
            yield Caution(f"margin-{position}", text, "Count them as bookings", (fix,))
