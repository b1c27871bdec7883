"""Refuses a file whose column mapping is ambiguous, and suggests the options that would resolve it."""

from collections.abc import Iterator
from itertools import islice

from app.files.errors import CellProblem, FileError, Fix, listed, quoted
from app.files.field_names import COST_PREFIX, suspected_field
from app.files.header_synonyms import (
    GENERIC_DATE,
    candidate_fields,
    is_unrelated_to_period,
    suggests_duration,
)
from app.files.layout import Layout
from app.files.period_candidates import could_be_end, dated_columns, header_score, likely_periods
from app.files.table import MAX_INFERRED_COLUMNS
from app.files.translations import translated_field
from app.files.type_inference import has_digit, is_count, is_duration_with_unit, is_number, mostly


def check_layout(layout: Layout) -> None:
    """Raise FileError if reading the file with this layout could give wrong demands unnoticed."""
    _check_start(layout)
    _check_tied_columns(layout)
    _check_misspelt_headers(layout)
    if ("lat" in layout.columns) != ("lon" in layout.columns):
        raise FileError.because("a location needs both a lat and a lon column", layout.table.header_row)
    if layout.is_undecided("end") and "duration" not in layout.columns:
        _check_missing_end(layout)


def _mapping_fix(layout: Layout, name: str, position: int) -> Fix:
    header = layout.table.name(position)
    return Fix.by(f"If {quoted(header)} is the {name.replace('_', ' ')}", "column", f"{name}={header}")


def _period_fix(layout: Layout, start: int, end: int | None) -> Fix:
    """With no `end`, it also names the duration if that would be the next question."""
    table = layout.table
    first = table.name(start)
    if end is not None:
        last = table.name(end)
        when = f"If a booking runs from {quoted(first)} to {quoted(last)}"
        return Fix.by(when, "column", f"start={first}", f"end={last}")
    durations = [
        table.name(position)
        for position in layout.unmapped_positions()[:MAX_INFERRED_COLUMNS]
        if suggests_duration(table.headers[position]) and _could_be_duration(layout, position)
    ]
    if len(durations) == 1 and layout.is_undecided("duration") and layout.is_undecided("end"):
        when = f"If a booking starts on {quoted(first)} and lasts {quoted(durations[0])}"
        return Fix.by(when, "column", f"start={first}", f"duration={durations[0]}")
    return _mapping_fix(layout, "start", start)


def _check_start(layout: Layout) -> None:
    """Require a column for the start.

    A booking date can stand in for it if its header is `at`, or if the file has no other dates. Otherwise one
    of the other dates is likely to be the start.
    """
    is_booking_date = layout.start_field == "at" and "at" in layout.guessed
    if layout.start_field is not None and not is_booking_date and not _has_likelier_start(layout):
        return
    table = layout.table
    dated = dated_columns(table)
    if layout.start_field and len(dated) == 1:
        return
    fixes = [_period_fix(layout, start, end) for start, end in likely_periods(layout, dated)]
    found = f"these hold dates: {listed(map(table.name, dated))}" if dated else "no column holds dates"
    raise FileError.because(
        f"no header with a column named at or start, or a usual word for the start, was found; {found}",
        table.header_row,
        fixes,
    )


def _has_likelier_start(layout: Layout) -> bool:
    """Whether a bare `Date` was taken for the start beside a column such as `Début`."""
    table = layout.table
    if "start" not in layout.guessed:
        return False
    if candidate_fields(table.headers[layout.columns["start"][0]]).get("start") != GENERIC_DATE:
        return False
    return any(translated_field(table.headers[position]) == "start" for position in dated_columns(table))


def _check_tied_columns(layout: Layout) -> None:
    for name, positions in layout.rivals.items():
        headers = [layout.table.name(position) for position in positions]
        varying_first = sorted(positions, key=layout.table.is_constant)
        fixes = [_mapping_fix(layout, name, position) for position in varying_first]
        detail = f"each of {listed(headers)} could be the {name}"
        raise FileError.because(detail, layout.table.header_row, fixes)


def _check_misspelt_headers(layout: Layout) -> None:
    """Refuse an unmapped header that resembles a field: ignoring `quantitiy` would buy for one unit."""
    table = layout.table
    settled = {*layout.columns, *layout.stated, *layout.unused}
    if "end" in settled:
        settled |= {"duration", "latest_start"}
    if "starts_on" in layout.columns:
        settled |= {"start", "latest_start"}
    has_costs = any(name.startswith(COST_PREFIX) for name in layout.columns)
    problems = []
    fixes = []
    for position in layout.unmapped_positions():
        header = table.headers[position]
        meant = suspected_field(header, settled, has_costs)
        if meant and mostly(has_digit, table.sample(position)):
            detail = f"{quoted(header)} is not a known column, and ignoring it could change the demands"
            problems.append(
                CellProblem(table.header_row, None, f"{detail}; give it as {meant}, or remove it")
            )
            if meant == "latest_start" and layout.is_undecided("end"):  # A due date can be either.
                fixes.append(_mapping_fix(layout, "end", position))
            if not meant.startswith(COST_PREFIX):
                fixes += [
                    _mapping_fix(layout, meant, position),
                    Fix.by("If it is not", "column", f"{meant}="),
                ]
    if problems:
        raise FileError(problems, fixes=fixes)


def _check_missing_end(layout: Layout) -> None:
    """Refuse to assume that each row lasts one step if an unmapped column could be its end or duration."""
    table = layout.table
    start = layout.columns[layout.start_field or ""]
    unmapped = [
        position
        for position in layout.unmapped_positions()[:MAX_INFERRED_COLUMNS]
        if not is_unrelated_to_period(table.headers[position])
    ]
    ends = [
        position
        for position in unmapped
        if "at" not in candidate_fields(table.headers[position]) and could_be_end(layout, start, position)
    ]
    ends.sort(key=lambda position: -header_score(table, position, "end"))
    unlikely_ends = [position for position in ends if header_score(table, position, "end") < 0]
    durations = [
        position
        for position in unmapped
        if position not in ends and layout.is_undecided("duration") and _could_be_duration(layout, position)
    ]
    if ends or any(suggests_duration(table.headers[position]) for position in durations):
        durations = [position for position in durations if suggests_duration(table.headers[position])]
    if ends or durations:
        raise FileError.because(
            "no column is known to be the end or the length, but this could be: "
            + listed(map(table.name, ends + durations)),
            table.header_row,
            [
                *islice(_period_fixes(layout, ends[: len(ends) - len(unlikely_ends)], durations), 10),
                Fix.by("If every row lasts one step", "column", "end="),
                *(_mapping_fix(layout, "end", position) for position in unlikely_ends),
            ],
        )


def _period_fixes(layout: Layout, ends: list[int], durations: list[int]) -> Iterator[Fix]:
    """A fix for each way in which these candidate columns could give the period."""
    yield from (_mapping_fix(layout, "end", position) for position in ends)
    named = [
        layout.table.name(position)
        for position in durations
        if suggests_duration(layout.table.headers[position])
    ]
    if len(named) == 2:
        yield Fix.by(f"If {listed(named)} add up to the duration", "column", f"duration={'+'.join(named)}")
    for position in durations:
        yield _mapping_fix(layout, "duration", position)
        header = layout.table.name(position)
        sample = layout.table.sample(position)
        if layout.is_undecided("quantity") and header not in named and mostly(is_count, sample):
            when = f"If {quoted(header)} is the quantity, for one step"
            yield Fix.by(when, "column", f"quantity={header}", "end=")


def _could_be_duration(layout: Layout, position: int) -> bool:
    header = layout.table.headers[position]
    sample = layout.table.sample(position)
    if mostly(is_duration_with_unit, sample):
        return True
    if suggests_duration(header):
        return mostly(is_number, sample)
    # A file with canonical headers would have named its duration, so other numbers are not suspected.
    return not layout.plain and "id" not in candidate_fields(header) and mostly(is_count, sample)
