"""Finds each field's columns: as the options say, else by the fields' own names, else by usual words."""

from collections.abc import Collection, Sequence

from app.files import looks
from app.files.columns import COST_PREFIX, FIELDS, column_named, is_plain, locate_columns
from app.files.dates import is_time_of_day
from app.files.errors import FileError, quoted
from app.files.layout import Columns, Layout
from app.files.options import MAX_REPEATED_OPTIONS
from app.files.table import MAX_STUDIED_COLUMNS, Table
from app.files.vocabulary import USUAL, meanings, words_of

_JOINABLE = ("at", "start", "end", "latest_start", "duration")
# An export may well have these for other purposes. A quantity, though, is never dropped unseen.
_HARMLESS_IF_UNUSED = {"item", "lat", "lon"}


def find_layout(
    table: Table, options: Sequence[str], resources: Collection[str] | None, unused: Collection[str]
) -> Layout:
    layout = Layout(table, is_plain(table.headers), unused)
    _take_stated(layout, options)
    _take_named(layout, resources)
    layout.plain &= layout.by_own_names().start is not None
    for name in ("start", "end", "at", "duration", "quantity", "id"):
        if layout.is_open(name):
            _guess(layout, name)
    if "end" in layout.columns and "duration" in layout.rivals:  # Such as `Days`, and `Hours` on the meter.
        del layout.rivals["duration"], layout.columns["duration"]
    if {"latest_start", "duration"} <= layout.columns.keys() and "end" in layout.guessed:  # It is a deadline.
        del layout.columns["end"]
        layout.rivals.pop("end", None)
    layout.guessed &= layout.columns.keys()
    _take_split_start(layout)
    for name in ("start", "end"):
        _add_time_of_day(layout, name)
    if layout.guessed:
        for name in _HARMLESS_IF_UNUSED.intersection(unused) - layout.stated:
            layout.columns.pop(name, None)
    return layout


def _take_stated(layout: Layout, options: Sequence[str]) -> None:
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
        columns = _columns_called(layout.table, header, name in _JOINABLE) if header else None
        if name in layout.stated and layout.columns.get(name) != columns:
            raise FileError.because(f"the option column is given twice for {quoted(name)}")
        layout.stated.add(name)
        if columns:
            layout.columns[name] = columns


def _columns_called(table: Table, header: str, joinable: bool) -> Columns:
    parts = header.split("+", 2) if joinable and header not in table.headers else [header]
    positions = []
    for part in parts:
        if (position := table.find(part.strip())) is None:
            raise table.lacks(part)
        positions.append(position)
    return tuple(positions)


def _take_named(layout: Layout, resources: Collection[str] | None) -> None:
    table = layout.table
    headers = [""] * len(table.headers)
    for position in layout.free():
        header = table.headers[position]
        name = column_named(header)
        if name is None:
            if words_of(header) == ("starts", "on") and _lists_dates(layout, position):
                layout.columns["starts_on"] = (position,)
        elif name in layout.stated:
            continue
        elif name != "start" or not looks.mostly(is_time_of_day, table.sample(position)):
            headers[position] = header
    for name, position in locate_columns(headers, table.header_row, resources).items():
        layout.columns[name] = (position,)


def _lists_dates(layout: Layout, position: int) -> bool:
    """With one date in every row, `Starts on` is just a word for the start."""
    cells = set(layout.table.cells(position))
    return layout.is_open("starts_on") and not all(map(looks.is_date, cells)) and any(cells)


def _guess(layout: Layout, name: str) -> None:
    table = layout.table
    ranks = {
        position: rank
        for position in layout.free()[:MAX_STUDIED_COLUMNS]
        if (rank := meanings(table.headers[position]).get(name))
        and (rank == USUAL or not (layout.plain or (name == "start" and "starts_on" in layout.columns)))
        and _could_hold(name, rank, table.sample(position))
    }
    if not ranks:
        return
    best = [position for position, rank in ranks.items() if rank == min(ranks.values())]
    if name in ("start", "end", "at"):  # `Start date` beats `Start weekday`, and a blank column.
        best = [at for at in best if looks.mostly(looks.is_date, table.sample(at))] or best
    is_check = name == "end" and layout.plain and "duration" in layout.columns
    if name not in ("id", "at") and len({tuple(table.cells(position)) for position in best}) > 1:
        if is_check:
            return
        layout.rivals[name] = best
    layout.columns[name] = (best[0],)
    layout.guessed.add(name)


def _could_hold(name: str, rank: int, sample: list[str]) -> bool:
    if name == "id":
        return looks.mostly(looks.has_digit, sample) or len(set(sample)) == len(sample) > 0
    if name == "quantity":
        return looks.mostly(looks.is_number, sample)
    if name == "duration":
        return looks.mostly(looks.has_digit, sample) and not looks.mostly(looks.is_written_date, sample)
    if name == "end" and rank == USUAL:
        # An end that is blank or oddly spelt must be reported, or each row would silently last one step.
        return not sample or any(map(looks.resembles_a_date, sample))
    return looks.mostly(looks.is_date if rank == USUAL else looks.is_written_date, sample)


def _take_split_start(layout: Layout) -> None:
    """A start in three columns, such as `arrival_year`, `arrival_month` and `arrival_day`."""
    if layout.plain or not layout.is_open("start"):
        return
    parts: dict[str, int] = {}
    for position in layout.free()[:MAX_STUDIED_COLUMNS]:
        words = words_of(layout.table.headers[position])
        part = next((word for word in words if word in ("year", "month", "day")), None)
        if (
            part is None
            and words[-1:] == ("date",)
            and looks.mostly(looks.is_count, layout.table.sample(position))
        ):
            part = "day"
        rest = " ".join(word for word in words if word not in ("year", "month", "day", "of"))
        if part and (not rest or "start" in meanings(rest)):
            parts.setdefault(part, position)
    if len(parts) == 3:
        layout.columns["start"] = parts["year"], parts["month"], parts["day"]
        layout.guessed.add("start")


def _add_time_of_day(layout: Layout, name: str) -> None:
    """`Start time` goes with `Start date`. An `End time` with no date of its own goes with that too."""
    table = layout.table
    dates = layout.columns.get(name) or layout.columns.get("start", ())[:1]
    if name in layout.stated or len(dates) != 1 or any(":" in cell for cell in table.sample(dates[0])):
        return
    for position in layout.free()[:MAX_STUDIED_COLUMNS]:
        if name in meanings(table.headers[position]) and looks.mostly(is_time_of_day, table.sample(position)):
            if name not in layout.columns:
                layout.guessed.add(name)
            layout.columns[name] = *dates, position
            return
