"""Refuses a layout that could be wrong, with the options that would settle it."""

from collections.abc import Iterator
from itertools import islice

from app.files import looks
from app.files.columns import COST_PREFIX, probably_meant
from app.files.errors import CellProblem, FileError, Fix, listed, quoted
from app.files.layout import Layout
from app.files.options import DateOrder
from app.files.table import MAX_STUDIED_COLUMNS, cell_at
from app.files.vocabulary import hints_at_a_length, meanings, means_something_else

_SAMPLE_ROWS = 100
_DAY_S = 86_400
_LONGEST_LIKELY_S = 3 * 365 * _DAY_S


def check_layout(layout: Layout) -> None:
    _check_start(layout)
    _check_rivals(layout)
    _check_slips(layout)
    if ("lat" in layout.columns) != ("lon" in layout.columns):
        raise FileError.because("a location needs both a lat and a lon column", layout.table.header_row)
    if layout.is_open("end") and "duration" not in layout.columns:
        _check_one_step(layout)


def _choice(layout: Layout, name: str, position: int) -> Fix:
    header = layout.table.name(position)
    return Fix.by(f"If {quoted(header)} is the {name.replace('_', ' ')}", "column", f"{name}={header}")


def _check_start(layout: Layout) -> None:
    """A booking date alone will do only under its own name: in an export, the start is some other column."""
    if layout.start is not None and not (layout.start == "at" and "at" in layout.guessed):
        return
    table = layout.table
    studied = range(min(len(table.headers), MAX_STUDIED_COLUMNS))
    dated = [at for at in studied if looks.mostly(looks.is_written_date, table.sample(at))]
    if layout.start and len(dated) == 1:
        return
    fixes = [_choice(layout, "start", position) for position in dated]
    periods = [(start, end) for start in dated[:4] for end in dated[:4] if _follows(layout, (start,), end)]
    for start, end in ((table.name(start), table.name(end)) for start, end in periods):
        when = f"If a booking runs from {quoted(start)} to {quoted(end)}"
        fixes.insert(0, Fix.by(when, "column", f"start={start}", f"end={end}"))
    found = f"these hold dates: {listed(map(table.name, dated))}" if dated else "no column holds dates"
    raise FileError.because(
        f"no header with a column named at or start, or a usual word for the start, was found; {found}",
        table.header_row,
        fixes,
    )


def _check_rivals(layout: Layout) -> None:
    for name, positions in layout.rivals.items():
        headers = [layout.table.name(position) for position in positions]
        fixes = [_choice(layout, name, position) for position in positions]
        detail = f"each of {listed(headers)} could be the {name}"
        raise FileError.because(detail, layout.table.header_row, fixes)


def _check_slips(layout: Layout) -> None:
    """Ignoring `quantitiy` would buy for one unit."""
    table = layout.table
    settled = {*layout.columns, *layout.stated, *layout.unused}
    if "end" in settled:
        settled |= {"duration", "latest_start"}
    if "starts_on" in layout.columns:
        settled |= {"start", "latest_start"}
    has_costs = any(name.startswith(COST_PREFIX) for name in layout.columns)
    problems, fixes = [], []
    for position in layout.free():
        header = table.headers[position]
        meant = probably_meant(header, settled, has_costs)
        if meant and looks.mostly(looks.has_digit, table.sample(position)):
            detail = f"{quoted(header)} is not a known column, and ignoring it could change the demands"
            problems.append(
                CellProblem(table.header_row, None, f"{detail}; give it as {meant}, or remove it")
            )
            if meant == "latest_start" and layout.is_open("end"):  # A due date can be either.
                fixes.append(_choice(layout, "end", position))
            if not meant.startswith(COST_PREFIX):
                fixes += [_choice(layout, meant, position), Fix.by("If it is not", "column", f"{meant}=")]
    if problems:
        raise FileError(problems, fixes=fixes)


def _check_one_step(layout: Layout) -> None:
    """Never take each row for one step while some column could say otherwise."""
    table, start = layout.table, layout.columns[layout.start or ""]
    free = [at for at in layout.free()[:MAX_STUDIED_COLUMNS] if not means_something_else(table.headers[at])]
    ends = [at for at in free if "at" not in meanings(table.headers[at]) and _follows(layout, start, at)]
    lengths = [
        at for at in free if at not in ends and layout.is_open("duration") and _could_be_length(layout, at)
    ]
    if ends or any(hints_at_a_length(table.headers[at]) for at in lengths):
        lengths = [at for at in lengths if hints_at_a_length(table.headers[at])]
    if ends or lengths:
        raise FileError.because(
            "no column is known to be the end or the length, but this could be: "
            + listed(map(table.name, ends + lengths)),
            table.header_row,
            [
                *islice(_readings(layout, ends, lengths), 10),
                Fix.by("If every row lasts one step", "column", "end="),
            ],
        )


def _readings(layout: Layout, ends: list[int], lengths: list[int]) -> Iterator[Fix]:
    yield from (_choice(layout, "end", position) for position in ends)
    named = [layout.table.name(at) for at in lengths if hints_at_a_length(layout.table.headers[at])]
    if len(named) == 2:
        yield Fix.by(f"If {listed(named)} add up to the duration", "column", f"duration={'+'.join(named)}")
    for position in lengths:
        yield _choice(layout, "duration", position)
        header, sample = layout.table.name(position), layout.table.sample(position)
        if layout.is_open("quantity") and header not in named and looks.mostly(looks.is_count, sample):
            when = f"If {quoted(header)} is the quantity, for one step"
            yield Fix.by(when, "column", f"quantity={header}", "end=")


def _could_be_length(layout: Layout, position: int) -> bool:
    header, sample = layout.table.headers[position], layout.table.sample(position)
    if looks.mostly(looks.is_spelt_length, sample):
        return True
    if hints_at_a_length(header):
        return looks.mostly(looks.is_number, sample)
    # Beside the fields' own names, a column of numbers is the user's own business.
    return not layout.plain and "id" not in meanings(header) and looks.mostly(looks.is_count, sample)


def _follows(layout: Layout, start: tuple[int, ...], position: int) -> bool:
    """Whether the column holds dates that lie after the start, in nearly all rows that have one."""
    joint = "-" if len(start) == 3 else " "
    filled = (row for row in layout.table.rows.values() if cell_at(row, position))
    pairs = [
        (joint.join(cell_at(row, at) for at in start), row[position]) for row in islice(filled, _SAMPLE_ROWS)
    ]
    # A bare number is a date only beside a start that is written the same way.
    dated = [(a, b) for a, b in pairs if not looks.is_number(b) or (looks.is_number(a) and len(a) == len(b))]
    readings = [_gaps(dated, order) for order in looks.ORDERS]
    for gaps in readings:
        likely = [gap for gap in gaps if -_DAY_S < gap <= _LONGEST_LIKELY_S]
        is_read = len(gaps) == max(map(len, readings)) and 2 * len(gaps) >= len(pairs)
        if is_read and 3 * len(likely) >= 2 * len(gaps) and any(gap > 0 for gap in likely):
            return True
    return False


def _gaps(pairs: list[tuple[str, str]], order: DateOrder) -> list[float]:
    instants = ((looks.instant(a, order), looks.instant(b, order)) for a, b in pairs)
    return [b - a for a, b in instants if a is not None and b is not None]
