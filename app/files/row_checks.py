"""Checks that involve several cells of a row, or several rows."""

from collections.abc import Iterator, Sequence

from app.files.cells import IS_AN_ERROR
from app.files.errors import CellProblem, quoted
from app.files.field_names import COST_PREFIX, column_of
from app.files.layout import Layout
from app.files.row_filters import undecidable_rows
from app.files.statuses import may_be_a_region, status_columns
from app.files.table import TextTable, cell_at, is_error_cell


def ragged_rows(layout: Layout) -> Iterator[CellProblem]:
    """Rows that end before a required column, or have filled cells beyond the last header."""
    table = layout.table
    optional = {*layout.guessed, "status", "end"}
    required = [positions[0] for name, positions in layout.columns.items() if name not in optional]
    width = len(table.headers)
    needed = max(required, default=0) + 1
    for number, cells in table.rows.items():
        if len(cells) < needed:
            yield CellProblem(number, None, f"ends after {len(cells)} of the header's {width} columns")
        elif len(cells) > width and any(cells[width:]):
            advice = f"name every column, and quote any cell that holds {table.separator!r}"
            yield CellProblem(number, None, f"has more cells than the header's {width}; {advice}")


def error_cells(layout: Layout, unfiltered: TextTable, where: Sequence[str]) -> Iterator[CellProblem]:
    """Spreadsheet errors in the columns that are used without being parsed: statuses, ids and selections."""
    table = layout.table
    positions = [each for each in status_columns(layout) if not may_be_a_region(table, each)]
    positions += layout.columns.get("status", ())
    if "id" in layout.guessed:
        positions += layout.columns["id"]
    places = [
        (number, position)
        for position in positions
        for number, row in table.rows.items()
        if is_error_cell(cell_at(row, position))
    ]
    # A row with nothing but errors outside the mapped columns is no booking, whatever its errors stand for.
    mapped = [position for positions in layout.columns.values() for position in positions]
    places += (
        (number, position)
        for number, position in undecidable_rows(unfiltered, where)
        if any(cell_at(unfiltered.rows[number], each) for each in mapped)
    )
    for number, position in dict.fromkeys(places):
        cell = unfiltered.rows[number][position]
        yield CellProblem(number, table.name(position), f"{quoted(cell)} {IS_AN_ERROR}")


def duplicate_ids(layout: Layout) -> Iterator[CellProblem]:
    """Rows that repeat an id. A guessed id column, such as a contract number, is allowed to repeat."""
    if "id" not in layout.columns or "id" in layout.guessed:
        return
    first_rows: dict[str, int] = {}
    for number, cell in zip(layout.table.rows, layout.cells("id"), strict=True):
        if cell and first_rows.setdefault(cell, number) != number:
            yield CellProblem(number, "id", f"{quoted(cell)} is also the id of row {first_rows[cell]}")


def missing_locations(layout: Layout) -> Iterator[CellProblem]:
    """Rows with neither a whole location nor a cost, in a file that has columns for either."""
    costs = [layout.cells(name) for name in layout.columns if name.startswith(COST_PREFIX)]
    coordinates = {name: layout.cells(name) for name in ("lat", "lon") if name in layout.columns}
    if not costs and not coordinates:
        return
    for index, number in enumerate(layout.table.rows):
        blank = [name for name, cells in coordinates.items() if not cells[index]]
        if len(blank) == len(coordinates) and any(column[index] for column in costs):
            continue
        for name in blank:
            yield CellProblem(number, name, "is blank; a location needs both lat and lon")
        if not coordinates:
            yield CellProblem(number, column_of(["connection_costs"]), "all are blank, so nothing can serve")
