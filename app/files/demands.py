"""Turns a table of demands into request bodies, all of them or none."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, Literal
from zoneinfo import ZoneInfo

import msgspec

from app.files.cells import CellReader
from app.files.columns import COST_PREFIX, DATE_COLUMNS, column_of, locate_columns
from app.files.decoding import decode_table
from app.files.errors import CellProblem, FileError, quoted
from app.files.options import ReadOptions
from app.files.table import Table, read_table

_PLAIN_FIELDS = ("id", "duration", "quantity", "item", "redundancy")
_MAX_IGNORED_NAMED = 20


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    """As a spreadsheet shows it."""
    body: dict[str, Any]
    """The JSON body that posts this demand."""


@dataclass(frozen=True, slots=True)
class DemandFile:
    rows: list[Row]
    """By arrival; rows that arrive together keep the file's order."""
    warnings: list[str]


def read_demands(
    data: bytes,
    *,
    step: Literal["day", "hour"],
    zone: ZoneInfo,
    options: ReadOptions = ReadOptions(),  # noqa: B008 (it is frozen)
    max_rows: int,
    resources: Collection[str] | None = None,
) -> DemandFile:
    """Read a CSV file of demands, or raise FileError with its bad cells.

    Given the portfolio's `resources`, cost columns are matched to them in any letter case.
    """
    warnings: list[str] = []
    table = read_table(decode_table(data, options.encoding, warnings), max_rows)
    positions = locate_columns(table.headers, table.header_row, resources)
    problems = list(_misshapen_rows(table, positions))
    misshapen = {problem.row for problem in problems}
    numbers = [number for number in table.rows if number not in misshapen]
    rows = [table.rows[number] for number in numbers]
    cells = {name: [row[position] for row in rows] for name, position in positions.items()}

    reader = CellReader(cells, numbers, separator=table.separator, step=step, zone=zone, options=options)
    values = {name: reader.values(name) for name in positions}
    problems += [*reader.problems, *_repeated_ids(cells, numbers), *_missing_places(cells, numbers)]
    if problems:
        raise FileError(sorted(problems, key=lambda problem: problem.row or 0))

    warnings += [*_column_warnings(table, positions), *reader.warnings()]
    arrivals = values.setdefault("at", values.get("start", []))
    bodies = _bodies(values)
    if "id" not in positions:
        bodies = _with_made_ids(bodies)
    order = sorted(range(len(bodies)), key=lambda index: arrivals[index].epoch_s)
    return DemandFile([Row(numbers[index], bodies[index]) for index in order], warnings)


def _misshapen_rows(table: Table, positions: dict[str, int]) -> Iterator[CellProblem]:
    width, needed = len(table.headers), max(positions.values()) + 1
    for number, cells in table.rows.items():
        if len(cells) < needed:
            yield CellProblem(number, None, f"ends after {len(cells)} of the header's {width} columns")
        elif len(cells) > width and any(cells[width:]):
            advice = f"name every column, and quote any cell that holds {table.separator!r}"
            yield CellProblem(number, None, f"has more cells than the header's {width}; {advice}")


def _repeated_ids(cells: dict[str, list[str]], numbers: list[int]) -> Iterator[CellProblem]:
    first_rows: dict[str, int] = {}
    for number, cell in zip(numbers, cells.get("id", ()), strict=False):
        if cell and first_rows.setdefault(cell, number) != number:
            yield CellProblem(number, "id", f"{quoted(cell)} is also the id of row {first_rows[cell]}")


def _missing_places(cells: dict[str, list[str]], numbers: list[int]) -> Iterator[CellProblem]:
    """In a file with locations or costs, each row needs a whole location or at least one cost."""
    costs = [column for name, column in cells.items() if name.startswith(COST_PREFIX)]
    coordinates = [name for name in ("lat", "lon") if name in cells]
    if not costs and not coordinates:
        return
    for index, number in enumerate(numbers):
        blank = [name for name in coordinates if not cells[name][index]]
        if len(blank) == len(coordinates) and any(column[index] for column in costs):
            continue
        for name in blank:
            yield CellProblem(number, name, "is blank; a location needs both lat and lon")
        if not coordinates:
            yield CellProblem(number, column_of(["connection_costs"]), "all are blank, so nothing can serve")


def _column_warnings(table: Table, positions: dict[str, int]) -> Iterator[str]:
    read = set(positions.values())
    ignored = [
        quoted(header) if header else f"column {position + 1} (no name)"
        for position, header in enumerate(table.headers)
        if position not in read
    ]
    if ignored:
        more = len(ignored) - _MAX_IGNORED_NAMED
        names = ", ".join(ignored[:_MAX_IGNORED_NAMED]) + (f" and {more} more" if more > 0 else "")
        yield f"Ignored columns: {names}."
    if "at" not in positions:
        yield "There is no at column, so each demand is taken to arrive at its start."
    if "id" not in positions:
        yield "There is no id column, so ids were made from the demands: an equal row elsewhere is a retry."


def _bodies(values: dict[str, list[Any]]) -> list[dict[str, Any]]:
    fields = {name: values[name] for name in _PLAIN_FIELDS if name in values}
    for name in DATE_COLUMNS:
        if name in values:
            fields[name] = [moment and moment.text for moment in values[name]]
    if "lat" in values:
        places = zip(values["lat"], values["lon"], strict=True)
        fields["location"] = [None if lat is None else {"lat": lat, "lon": lon} for lat, lon in places]
    costs = {name.removeprefix(COST_PREFIX): values[name] for name in values if name.startswith(COST_PREFIX)}
    if costs:
        fields["connection_costs"] = [filled or None for filled in _filled_rows(costs)]
    return _filled_rows(fields)


def _filled_rows(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [
        {name: value for name, value in zip(columns, row, strict=True) if value is not None}
        for row in zip(*columns.values(), strict=True)
    ]


def _with_made_ids(bodies: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Ids that survive sorting, appending to and re-saving the file, so a second replay buys nothing."""
    seen: Counter[str] = Counter()
    named = []
    for body in bodies:
        digest = hashlib.blake2b(msgspec.json.encode(body, order="sorted"), digest_size=10).hexdigest()
        seen[digest] += 1
        named.append({"id": f"row-{digest}-{seen[digest]}", **body})
    return named
