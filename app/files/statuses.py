"""Finds the columns that can mark a row as cancelled, and recognises a cancellation in them."""

import re
from collections.abc import Sequence

from app.files.header_synonyms import candidate_fields, split_words
from app.files.layout import Layout
from app.files.numbers import possible_values
from app.files.open_ends import is_no_value
from app.files.table import MAX_INFERRED_COLUMNS, TextTable
from app.files.translations import translated_field
from app.files.type_inference import is_date, mostly

# In English, French, German, Spanish and Portuguese, Italian, and Dutch; without accents.
_CANCELLED = re.compile(
    r"\b(?:cancell?ed|cancel|cancell?ation|canc|cxld?|void|voided|no ?show|declined|rejected|denied|deleted"
    r"|withdrawn"
    r"|annulee?s?|annulation|refusee?s?|rejetee?s?|supprimee?s?|non presentee?"
    r"|storniert|storno|stornierung|annulliert|abgesagt|abgelehnt|gel(?:o|oe)scht"
    r"|nicht (?:erschienen|angereist)"
    r"|(?:cancel|anul|rechaz|deneg|recus|rejeit)ad[ao]s?|(?:cancel|anul)acion|cancelamento"
    r"|no presentad[ao]|nao compareceu"
    r"|(?:annull|cancell|rifiut|storn)at[aoie]|disdett[ao]|annullamento|cancellazione|non presentat[ao]"
    r"|geannuleerd|annulering|afgezegd|afgewezen|geweigerd|niet verschenen)\b"
)
_NEGATED_OR_PENDING = re.compile(
    r"\b(?:not|non|no|free|pending|request|requested"
    r"|pas|nicht|niet|nao|gratuit[aoe]?|gratis|kostenlose?|demandee?|attente|angefragt|beantragt"
    r"|pendi?ente|solicitad[ao]|solicitud|richiesta|aangevraagd)\b"
    r"(?! ?show| ?charge| ?fee| ?refund| rembours| reembols"
    r"| present| erschienen| angereist| verschenen| compar)"
)
_YES = {"true", "yes", "y", "x", "t", "oui", "vrai", "ja", "j", "wahr", "waar", "si", "sí", "sì", "sim", "s"}
_YES |= {"verdadero", "verdadeiro", "vero", "✓", "✔"}
_NO = {"false", "no", "n", "f", "non", "faux", "nein", "falsch", "nee", "onwaar", "não", "nao", "falso"}

_CANCEL_WORD = re.compile(r"\b(?:cancell?ed|cancell?ation|cancel|cxl|voided|no ?show)\b")
# With one of these, a header is about the terms of cancelling, or about other bookings.
_NOT_A_FLAG = re.compile(
    r"\b(?:not|non|never|no(?! ?show)|free|flex\w*|fees?|charge\w*|cost|penalty|polic\w*|terms?|rules?"
    r"|allow\w*|can|may|able|eligible|possible|option\w*|deadline|until|last|latest|cut ?off|limit|due"
    r"|insur\w*|protect\w*|cover\w*|waive\w*|refund\w*"
    r"|before|notice|window|period|days|hours|request\w*|pending|previous\w*|prior|past|ever|history|count"
    r"|number|total|rate|risk|predict\w*|auto\w*|e?mail\w*|sent|notif\w*|reason|code|payment|invoice)\b"
)


def status_columns(layout: Layout) -> Sequence[int]:
    """The columns that can mark a row as cancelled: statuses, flags and dates of cancellation."""
    if "status" in layout.stated:
        return layout.columns.get("status", ())
    table = layout.table
    positions = [*layout.columns.get("status", ()), *layout.unmapped_positions()[:MAX_INFERRED_COLUMNS]]
    statuses = [position for position in positions if _names(table.headers[position], "status")]
    flags = [
        position
        for position in positions
        if _names(table.headers[position], "cancelled") or is_loosely_named_flag(table, position)
    ]
    # A cancellation date is ignored if every row has one, since it is then a deadline. It is also ignored
    # if there is a status column, since the booking may have been restored.
    dated = [position for position in flags if mostly(is_date, table.sample(position))]
    has_status = any(table.sample(position) and not may_be_a_region(table, position) for position in statuses)
    return statuses + [
        position
        for position in flags
        if position not in dated or (not has_status and any(map(is_no_value, table.cells(position))))
    ]


def may_be_a_region(table: TextTable, position: int) -> bool:
    """Whether the column is a `State` in which nothing is cancelled, as in an address."""
    header = table.headers[position]
    is_state = split_words(header) in (("state",), ("estado",))
    return is_state and not any(is_cancellation(cell, header) for cell in set(table.cells(position)))


def is_loosely_named_flag(table: TextTable, position: int) -> bool:
    """Whether the column holds flags or dates under a header with unknown words, as `Van_Cancellation`."""
    header = table.headers[position]
    if _names(header, "cancelled") or not _could_name_a_flag(header):
        return False
    sample = [cell for cell in table.sample(position) if not is_no_value(cell)]
    return mostly(lambda cell: _is_yes(cell) or _is_no(cell) or is_date(cell), sample)


def is_cancellation(cell: str, header: str) -> bool:
    """Whether the cell marks its row as cancelled. Under a header like `Cancelled`, a yes or date does."""
    if (_names(header, "cancelled") or _could_name_a_flag(header)) and (_is_yes(cell) or is_date(cell)):
        return True
    text = " ".join(split_words(cell))
    return bool(_CANCELLED.search(text)) and not _NEGATED_OR_PENDING.search(text)


def _names(header: str, field: str) -> bool:
    return field in candidate_fields(header) or translated_field(header) == field


def _could_name_a_flag(header: str) -> bool:
    text = " ".join(split_words(header))
    return bool(_CANCEL_WORD.search(text)) and not _NOT_A_FLAG.search(text)


def _is_yes(cell: str) -> bool:
    """Some databases write true as -1."""
    return cell.casefold() in _YES or any(abs(value) == 1 for value in possible_values(cell))


def _is_no(cell: str) -> bool:
    return cell.casefold() in _NO or 0 in possible_values(cell)
