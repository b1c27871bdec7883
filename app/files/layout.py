"""Which columns hold which field: as the options say, else by the fields' own names, else by usual words."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from app.files import looks
from app.files.columns import COST_PREFIX, FIELDS, column_named, is_plain, locate_columns
from app.files.dates import is_time_of_day
from app.files.errors import FileError, quoted
from app.files.options import MAX_REPEATED_OPTIONS
from app.files.table import MAX_STUDIED_COLUMNS, Table, cell_at
from app.files.vocabulary import USUAL, meanings, words_of

Columns = tuple[int, ...]
"""A field can take several: a date and a time, a year with its month and day, or nights that add up."""

_JOINABLE = ("at", "start", "end", "latest_start", "duration")
# An export may well have these for other purposes. A quantity, though, is never dropped unseen.
_HARMLESS_IF_UNUSED = {"item", "lat", "lon"}


@dataclass
class Layout:
    table: Table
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
        own = self.by_own_names().columns
        return {name: self.label(name) for name in self.columns if name not in own}

    def by_own_names(self) -> "Layout":
        headers = self.table.headers
        own = {
            name: positions[:1]
            for name, positions in self.columns.items()
            if (column_named(headers[positions[0]]) or "").casefold() == name.casefold()
        }
        return replace(self, columns=own, guessed=set())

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
        joint = "+" if name == "duration" else "-" if len(positions) == 3 else " "
        rows = self.table.rows.values()
        return [joint.join(filter(None, (cell_at(row, at) for at in positions))) for row in rows]

    def free(self) -> list[int]:
        taken = {position for positions in self.columns.values() for position in positions}
        return [position for position in range(len(self.table.headers)) if position not in taken]

    def is_open(self, name: str) -> bool:
        return not (name in self.columns or name in self.stated or name in self.unused)

    @property
    def start(self) -> str | None:
        """The field that says when a row's demand begins."""
        return next((name for name in ("start", "starts_on", "at") if name in self.columns), None)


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
