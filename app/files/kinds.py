"""Finds the column that says what kind of thing each row books, such as `Equipment`."""

import re
from collections import Counter

from app.files.header_synonyms import split_words
from app.files.layout import Layout
from app.files.row_filters import normalized, values_in
from app.files.table import MAX_INFERRED_COLUMNS, TextTable, is_error_cell
from app.files.translations import translated_field
from app.files.type_inference import is_date, is_number, mostly

_THING = (
    "equipment|equip|plant|machine|machinery|tool|item|product|article|asset|resource|vehicle|car|van|bike"
    "|room|unit|instance|vm|licen[cs]e|permit"
)
_SORT = "type|kind|category|class|group|model|description|desc|size"
# By tier: headers that name the kind itself, a group of kinds, and those that are used for much else too.
_TIERS = (
    re.compile(
        f"(?:hired?|rental|rented|reserved|booked)?(?:(?:{_THING})+(?:{_SORT})|(?:{_SORT})of(?:{_THING})"
        "|(?:equipment|equip|plant|machine|machinery|tool|item|product|article)+(?:name|hired)?|kind|model)"
    ),
    re.compile("(?:sub)?(?:category|categories|categorie|kategorie|categoria)|class|makemodel|makeandmodel"),
    re.compile("type|typ|tipo|description|desc|beschreibung|descripcion|descrizione|omschrijving|descricao"),
    re.compile("(?:asset|resource|vehicle)(?:name)?|sku|(?:equipment|item|product)code"),
)
_ROWS_THAT_SHOW_FREE_TEXT = 20


def find_kind_column(layout: Layout, *, may_be_item: bool) -> int | None:
    """The likeliest column. Rivals are no reason to refuse a file, since no demand depends on the choice.

    With `may_be_item`, the column that is read as the `item` is considered too.
    """
    if "kind" in layout.stated:
        return layout.kind
    table = layout.table
    positions = layout.unmapped_positions()[:MAX_INFERRED_COLUMNS]
    if may_be_item:
        positions += layout.columns.get("item", ())
    tiers = {
        position: tier
        for position in positions
        if (tier := _tier(table.headers[position])) is not None and _could_hold_kinds(table, position, tier)
    }
    # One category may well have several kinds in it, so a column that varies beats a vague one that does not.
    varies = {position: len(count_kinds(table, position)) > 1 for position in tiers}
    telling = [position for position, tier in tiers.items() if tier == 0 or varies[position]]
    return min(telling or tiers, key=lambda position: (tiers[position], not varies[position]), default=None)


def count_kinds(table: TextTable, position: int) -> Counter[str]:
    """The number of rows of each kind, under its first spelling. Blanks and errors are no kind."""
    spellings: dict[str, str] = {}
    counts = Counter[str]()
    for cell, rows in Counter(table.cells(position)).items():
        for value in values_in(cell, table.headers[position]):
            if value and not is_error_cell(value):
                counts[spellings.setdefault(normalized(value), " ".join(value.split()))] += rows
    return counts


def _tier(header: str) -> int | None:
    joined = "".join(split_words(header))
    if translated_field(header) == "kind":
        return 0
    return next((tier for tier, pattern in enumerate(_TIERS) if pattern.fullmatch(joined)), None)


def _could_hold_kinds(table: TextTable, position: int, tier: int) -> bool:
    """Whether the cells are names. Under a vague header they must repeat too, or they are remarks."""
    sample = table.sample(position)
    if not sample or mostly(lambda cell: is_number(cell) or is_date(cell), sample):
        return False
    is_free_text = len(sample) >= _ROWS_THAT_SHOW_FREE_TEXT and 10 * len(set(sample)) > 9 * len(sample)
    return tier < 2 or not is_free_text
