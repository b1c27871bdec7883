"""Examples for job sites."""

from app.api.examples import hire
from app.api.examples.common import Examples, Json, page

PORTFOLIO: Json = {**hire.PORTFOLIO, "id": "diggers", "transfer": "95"}
DEMANDS: list[Json] = [
    {"id": "quay", "at": "2026-03-02", "duration": "P4D", "quantity": 2, "site": "Harbour"},
    {"id": "fence", "at": "2026-03-06", "site": "School"},
]
"""The examples start from this portfolio with these demands."""

_OURS = {"id": "mv_1", "lease": "ls_1", "quantity": 1, "from": "Harbour", "to": "School", "on": "2026-03-06"}
_LISTED = {**_OURS, "cost": "95.00", "status": "done", "recorded_at": "2026-03-06", "withdrawn": 0}
_YOURS = {**_OURS, "id": "trip-31", "to": "Depot", "cost": "0.00"}
_SETTLED: Json = {**hire.SETTLED, "release": [], "next_due": "2026-03-06"}

BY_OPERATION: Examples = {
    "list_moves": (None, page(_LISTED)),
    "get_move": (None, _LISTED),
    "record_move": (
        _YOURS,
        {
            **_SETTLED,
            "id": "trip-31",
            "move": [_YOURS],
            "reason": "Your move of 1 unit from Harbour to Depot today is on record, for 0.00 USD. …",
        },
    ),
    "void_move": (
        {"id": "no-lorry"},
        {
            **_SETTLED,
            "id": "no-lorry",
            "voided": "mv_1",
            "move": [{**_OURS, "id": "mv_3", "cost": "95.00"}],
            "reason": (
                "The move of 1 unit is void. Move 1 unit from Harbour to School today, for 95.00 USD: …"
            ),
        },
    ),
}
