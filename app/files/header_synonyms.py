"""Recognises the headers that booking systems use for each field: `Check-in`, `pickup_date`, `StartTime`."""

import re
import unicodedata
from functools import lru_cache

from app.files.options import DurationUnit

# The ranks of a match between a header and a field. A lower rank is more certain.
FULL_MATCH = 1
"""The whole header is a known synonym, such as `Pickup date`."""
PARTIAL_MATCH = 2
"""The header has a known word among unknown ones, such as `tpep_pickup_datetime`."""
GENERIC_DATE = 3
"""The header names no particular date, such as `Date`. It can be the start."""

_OCCASION = (
    "booking|reservation|res|rental|rent|hire|lease|loan|order|contract|agreement|job|trip|ride|stay|event"
    "|usage|session|visit|request|ticket|permit|shift|period"
)
_WHEN = "date|time|stamp|day|dt|ts|at|on|of|and|the|utc|gmt|local|planned|scheduled|actual|expected|dd|mm|yy"
_HOW_MANY = "number|num|no|nr|nb|n|of|total|count"
_UNITS: dict[DurationUnit, str] = {
    "seconds": "seconds|secs?",
    "minutes": "minutes|mins?",
    "hours": "hours|hrs?",
    "days": "days|nights|nts",
    "weeks": "weeks|wks",
}
_TRANSLATED_UNITS: dict[DurationUnit, str] = {
    "seconds": "secondes|sekunden|segundos|secondi|seconden",
    "minutes": "minuten|minutos|minuti",
    "hours": "heures|stunden|horas|uren",
    "days": "jours|nuits|nuitees|tage|n(?:a|ae)chte|dias|noches|noites|giorni|notti|dagen|nachten",
    "weeks": "semaines|wochen|semanas|settimane|weken",
}
_UNIT = "|".join(_UNITS.values())
_THINGS = "units|rooms|rms|bikes|vehicles|cars|machines|instances|vms|nodes|licen[cs]es|pieces|pcs"

# For each field: the words that mean it, those that may stand beside them, and those that only hint at it.
_WORDS = {
    "id": (
        f"(?:{_OCCASION}|confirmation|conf|book)(?:id|number|num|no|nr|ref|reference|code)"
        "|ref|reference|uid|uuid|confirmation|contract|booking|reservation|order",
        f"{_OCCASION}|number|no|id|code",
        "",
    ),
    "at": (
        "booked|created|creation|ordered|reserved|requested|placed|entered|submit(?:ted)?"
        "|(?:book|booking|reservation|order|request|create)(?:date|time|made)"
        "|dateof(?:booking|reservation|order)",
        f"{_OCCASION}|{_WHEN}",
        "",
    ),
    "start": (
        "start(?:s|ed|ing)?|begin(?:s|ning)?|from|checkin|checkedin|arr|arrival|arrives?|arriving"
        "|pickup|pickedup|onhire|onrent|firstday|firstnight|movein|commence(?:s|ment)?|dateout",
        f"{_OCCASION}|{_WHEN}|valid",
        "delivery|delivered|dispatch(?:ed)?|launch(?:ed)?|issued?|entry",
    ),
    "end": (
        "end(?:s|ed|ing)?|until|till|to|thru|through|checkout|checkedout|dep|departure|departs?|departing"
        "|dropoff|droppedoff|return(?:s|ed)?|offhired?|offrent|finish(?:es|ed)?|stop(?:ped)?"
        "|lastday|lastnight|moveout|dueback|datein",
        f"{_OCCASION}|{_WHEN}|valid",
        "collection|collected|terminat(?:ed|ion)|exit|expir(?:y|es|ation)",
    ),
    "duration": (
        f"duration|length|los|{_UNIT}|(?:hire|rental)period",
        f"{_OCCASION}|{_HOW_MANY}|{_UNIT}|in|on|booked|hired|rented|out|stayed|[sh]",
        "",
    ),
    "quantity": (
        f"quantity|qty|qnty|quant|count|cnt|{_THINGS}",
        f"{_OCCASION}|{_HOW_MANY}|{_THINGS}|unit|room|vehicle|instance|vm|needed|required|booked|hired|ordered|on",
        "",
    ),
    "status": ("status|state", f"{_OCCASION}|current", ""),
    "cancelled": ("cancell?ed|cancell?ation|cancel", f"{_OCCASION}|{_WHEN}|is|was|flag", ""),
}
_PATTERNS = {
    field: (
        re.compile(f"(?:{beside})*(?:{own})(?:{beside})*"),
        re.compile("|".join(filter(None, (own, hints)))),
    )
    for field, (own, beside, hints) in _WORDS.items()
}
# For these fields an unknown word often changes the meaning: `guest count`, `payment status`.
_FULL_MATCH_ONLY = ("id", "at", "duration", "quantity", "status", "cancelled")

_GENERIC_DATE_HEADER = re.compile(f"(?:{_OCCASION})?(?:date|day|time|timestamp|hour|of)+(?:{_OCCASION}|utc)?")
_UNRELATED_WORD = re.compile(
    r"\b(?:invoic\w*|updat\w*|modif\w*|chang\w*|edit\w*|creat\w*|export\w*|import\w*|sync\w*|print\w*|report\w*"
    r"|paid|pay\w*|bill|billed|billing|refund\w*|cancel\w*|birth\w*|dob|confirm\w*|approv\w*"
    r"|sign\w*|sent|status|warranty|insur\w*|inspect\w*|review\w*|login|seen|posted|logged|recorded|entered|processed|dtstamp"
    r"|price|rate|cost|amount|fees?|tax|vat|revenue|deposit|discount|per"
    r"|lead|wait\w*|age|notice|since|overdue|late"
    r"|id|ref|reference|code|phone|zip|postcode|year|month|guests?|adults?|child\w*|km|miles)\b"
)
_QUALIFIER = (
    "confirmed|approved|updated|changed|modified|reported|recorded|logged|billing|billed|invoiced|paid"
)
_PERIOD = f"end|return|departure|check ?out|off ?hire|until|duration|{_UNIT}"
_QUALIFIED_PERIOD = re.compile(
    f"(?:(?:{_QUALIFIER}) (?:{_PERIOD})|(?:{_PERIOD}) (?:{_QUALIFIER}))(?: date| time)?"
)
_DURATION_WORD = re.compile(
    rf"\b(?:duration|length|{_UNIT}|months|stay|term|tage|n(?:a|ae)chte|dauer|jours|nuits|nuitees|duree"
    r"|noches|dias|duracion|notti|giorni|durata|dagen|nachten|noites|duracao|duur)\b"
)


@lru_cache(maxsize=4096)
def split_words(header: str) -> tuple[str, ...]:
    """Split into lower-case words: `# of Nights` gives number, of, nights; `StartDate` gives start, date."""
    text = unicodedata.normalize("NFKD", header[:100]).replace("#", " number ")
    text = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", re.sub("[\u0300-\u036f]", "", text)
    )
    return tuple(re.findall(r"[^\W_]+", text.casefold()))


@lru_cache(maxsize=4096)
def candidate_fields(header: str) -> dict[str, int]:
    """The fields that a header may stand for, each with the rank of its match, such as `FULL_MATCH`."""
    words = split_words(header)
    joined = "".join(words)
    if len(joined) > 40:  # No usual header is longer, and the patterns backtrack.
        return {}
    found = {field: FULL_MATCH for field, (full, _) in _PATTERNS.items() if full.fullmatch(joined)}
    if found.keys() - {"id"} or is_unrelated_to_period(header):
        return found
    if _GENERIC_DATE_HEADER.fullmatch(joined):
        return {"start": GENERIC_DATE}
    phrases = [*words, *map(str.__add__, words, words[1:])]
    for field, (_, hint) in _PATTERNS.items():
        if field not in _FULL_MATCH_ONLY and any(map(hint.fullmatch, phrases)):
            found[field] = PARTIAL_MATCH
    return found


def is_unrelated_to_period(header: str) -> bool:
    """Whether the header is clearly not a booking's start, end or duration, such as `invoice_date`."""
    text = " ".join(split_words(header))
    return bool(_UNRELATED_WORD.search(text)) and not _QUALIFIED_PERIOD.fullmatch(text)


def suggests_duration(header: str) -> bool:
    """Whether the header contains a word for a duration, in English or a few other languages."""
    return bool(_DURATION_WORD.search(" ".join(split_words(header)))) and not is_unrelated_to_period(header)


def duration_unit_of(header: str) -> DurationUnit | None:
    """The unit that a header names, as in `Nights` or `duration_s`."""
    words = split_words(header)
    for unit, names in _UNITS.items():
        if re.search(f"(?:{names})$", "".join(words)) or any(re.fullmatch(names, word) for word in words):
            return unit
    for unit, names in _TRANSLATED_UNITS.items():
        if any(re.fullmatch(names, word) for word in words):
            return unit
    letters: dict[str, DurationUnit] = {"s": "seconds", "h": "hours"}
    return letters.get(words[-1]) if words else None


def is_inclusive_end(header: str) -> bool:
    """Whether the header says that its date is the booking's last day, as `Last night` does."""
    return bool(re.search("last(?:day|night)|inclusive", "".join(split_words(header))))
