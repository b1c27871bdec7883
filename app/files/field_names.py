"""The fields of a demand file, their canonical headers, and the detection of misspelt headers."""

import re
import unicodedata
from collections.abc import Collection, Sequence

from app.files.errors import CellProblem, FileError, quoted

COST_PREFIX = "cost."
DATE_COLUMNS = ("at", "start", "latest_start")
FIELDS = (
    *("id", "at", "start", "end", "duration", "quantity", "status"),
    *("latest_start", "starts_on", "item", "redundancy", "lat", "lon", "kind", "site"),
)

_SPELLINGS = {
    "id": ("id",),
    "at": ("at",),
    "start": ("start", "startdate"),
    "latest_start": ("lateststart", "lateststartdate"),
    "duration": ("duration",),
    "quantity": ("quantity", "qty"),
    "item": ("item",),
    "redundancy": ("redundancy",),
    "lat": ("lat", "latitude", "locationlat"),
    "lon": ("lon", "lng", "longitude", "locationlon"),
}
_FIELD_BY_SPELLING = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}
_COST_HEADER = re.compile(r"(?:connection[ _]?)?costs?\s*\.\s*(.+)", re.IGNORECASE | re.DOTALL)

# Words that suggest a field with a default. Ignoring their column would silently apply that default.
_SUSPECT_WORDS = {
    "latest_start": ("latest", "deadline", "due", "duedate", "slack"),
    "start": ("from", "begin", "checkin"),
    "duration": ("days", "nights", "hours", "length", "end", "enddate", "endtime", "until", "checkout"),
    "quantity": ("units", "count", "quant", "qnty"),
    "redundancy": (),
}


def column_of(pointer_parts: Sequence[str | int]) -> str:
    """The column that a path in a request body came from: ("location", "lat") gives lat."""
    match pointer_parts:
        case ["location", part, *_]:
            return str(part)
        case ["location"]:
            return "lat and lon"
        case ["connection_costs", resource, *_]:
            return f"{COST_PREFIX}{resource}"
        case ["connection_costs"]:
            return f"{COST_PREFIX}*"
        case [field, *_]:
            return str(field)
    return ""


def field_for_header(header: str) -> str | None:
    """The field of a canonical header, in any letter case and spacing. None for any other header."""
    if cost := _COST_HEADER.fullmatch(header.strip()):
        return COST_PREFIX + cost[1]
    return _FIELD_BY_SPELLING.get("".join(_words(header)))


def locate_canonical_columns(
    headers: Sequence[str], row: int, resources: Collection[str] | None
) -> dict[str, int]:
    """The position of each field that has a canonical header.

    Raises FileError, for the header's `row`, if a field has two columns or a cost column names none of the
    `resources`.
    """
    positions: dict[str, int] = {}
    faults = []
    for position, header in enumerate(headers):
        name = field_for_header(header)
        if name is None:
            continue
        if name.startswith(COST_PREFIX) and resources is not None:
            resource = _resource_named(name.removeprefix(COST_PREFIX), resources)
            if resource is None:
                faults.append(f"{quoted(header)} names no resource of the portfolio")
                continue
            name = COST_PREFIX + resource
        if positions.setdefault(name, position) != position:
            faults.append(f"columns {positions[name] + 1} and {position + 1} are both {quoted(name)}")
    if faults:
        raise FileError(CellProblem(row, None, fault) for fault in faults)
    return positions


def has_canonical_headers(headers: Sequence[str]) -> bool:
    """Whether a canonical header gives `at` or `start`, and no other header resembles a missing field."""
    names = [field_for_header(header) for header in headers]
    present = set(filter(None, names))
    has_costs = any(name.startswith(COST_PREFIX) for name in present)
    others = (header for header, name in zip(headers, names, strict=True) if name is None)
    return bool(present & {"at", "start"}) and not any(suspected_field(h, present, has_costs) for h in others)


def _resource_named(name: str, resources: Collection[str]) -> str | None:
    if name in resources:
        return name
    alike = [resource for resource in resources if resource.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None


def suspected_field(header: str, present: Collection[str], has_costs: bool) -> str | None:
    """The field that an unknown header may be a misspelling of, apart from those already `present`."""
    words = _words(header)
    joined = "".join(words)
    if has_costs and len(words) > 1 and _within_edits(words[0], "cost", 1):
        return f"{COST_PREFIX}RESOURCE"
    for name, other_words in _SUSPECT_WORDS.items():
        if name in present:
            continue
        spelling = _SPELLINGS[name][0]
        edits = 1 if len(spelling) < 8 else 2
        if joined in other_words or spelling in joined:
            return name
        for known in _SPELLINGS[name]:
            if known in words or (
                len(known) > 3 and any(_within_edits(w, known, edits) for w in (joined, *words))
            ):
                return name
    return None


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header[:100]).casefold())


def _within_edits(a: str, b: str, edits: int) -> bool:
    """Whether adding, dropping, changing or swapping letters at most `edits` times turns a into b."""
    if abs(len(a) - len(b)) > edits:
        return False
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if a == b or edits == 0:
        return a == b
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    if a[:2] == b[1::-1]:
        rests.append((a[2:], b[2:]))
    return any(_within_edits(x, y, edits - 1) for x, y in rests)
