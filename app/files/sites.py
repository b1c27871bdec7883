"""Reads the column that says where each row is needed, such as `Site`. Only a portfolio with sites does."""

import re
from collections.abc import Iterator

from app.files.cautions import Caution
from app.files.cells import IS_AN_ERROR
from app.files.errors import CellProblem, Fix, listed, quoted
from app.files.header_synonyms import split_words
from app.files.layout import Layout
from app.files.row_filters import normalized
from app.files.table import MAX_INFERRED_COLUMNS, is_error_cell
from app.files.type_inference import is_formatted_date, mostly

_LABEL = "(?:name|code|id|no|nr|number|ref|reference|address)?"
# By tier: headers that name the site itself, a place, and the work that is done at one.
_TIERS = (
    re.compile(
        f"(?:job|work|building|construction|delivery|project)?site{_LABEL}"
        "|(?:nomdu)?chantier|baustelle|obra|cantiere|bouwplaats|werf|estaleiro"
    ),
    re.compile(
        f"(?:job|work|delivery)?(?:location|place|venue){_LABEL}|deliveryaddress|deliverto|destination"
        "|lieu|(?:einsatz|stand|liefer)?ort|ubicacion|lugar|luogo|locatie|local"
    ),
    re.compile(f"project{_LABEL}|jobname|projet|projekt|proyecto|progetto|projeto"),
)
_MAX_RIVALS = 5

IGNORED = "The site column was not read: only a `hire` portfolio with `transfer` has sites."


def site_columns(layout: Layout) -> list[int]:
    """The column that an option names, or else those that could hold the site, the likeliest first."""
    if "site" in layout.stated:
        return [] if layout.site is None else [layout.site]
    table = layout.table
    tiers = {}
    for position in layout.unmapped_positions()[:MAX_INFERRED_COLUMNS]:
        joined = "".join(split_words(table.headers[position]))
        tier = next((tier for tier, pattern in enumerate(_TIERS) if pattern.fullmatch(joined)), None)
        if (
            tier is not None
            and any(table.cells(position))
            and not mostly(is_formatted_date, table.sample(position))
        ):
            tiers[position] = tier
    return sorted(tiers, key=lambda position: (tiers[position], _is_coded(table.headers[position])))


def site_names(layout: Layout) -> list[str | None]:
    """Each row's site, on one line. A blank cell is "no site"."""
    if layout.site is None:
        return [None] * len(layout.table.rows)
    return [" ".join(cell.split()) or None for cell in layout.table.cells(layout.site)]


def site_problems(layout: Layout) -> Iterator[CellProblem]:
    table = layout.table
    if layout.site is not None:
        for number, cell in zip(table.rows, table.cells(layout.site), strict=True):
            if is_error_cell(cell):
                yield CellProblem(number, table.name(layout.site), f"{quoted(cell)} {IS_AN_ERROR}")


def site_cautions(layout: Layout, columns: list[int]) -> Iterator[Caution]:
    """There is no site column, or another candidate would group the rows differently."""
    table = layout.table
    if not columns and "site" not in layout.stated:
        text = "No column gives the site, so all rows count as one site, and no move is paid for."
        yield Caution("site", text, "They are all at one site")
    elif rivals := [p for p in columns[1:] if _grouping(layout, p) != _grouping(layout, columns[0])]:
        names = [table.name(position) for position in rivals[:_MAX_RIVALS]]
        chosen = quoted(table.name(columns[0]))
        text = f"{chosen} was read as the site, and {listed(names)} could be it too."
        fixes = (Fix.by(f"If {quoted(name)} is the site", "column", f"site={name}") for name in names)
        yield Caution("site", text, f"{chosen} is the site", tuple(fixes))


def _is_coded(header: str) -> bool:
    """A name reads better in a reason than a code does."""
    return not {"code", "id", "no", "nr", "number", "ref", "reference"}.isdisjoint(split_words(header))


def _grouping(layout: Layout, position: int) -> list[int]:
    """The same for two columns that put the same rows together."""
    numbers: dict[str, int] = {}
    return [numbers.setdefault(normalized(cell), len(numbers)) for cell in layout.table.cells(position)]
