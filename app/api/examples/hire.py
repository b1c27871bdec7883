"""Examples for open-ended hire."""

from app.api.examples.common import Examples, Json, page

PORTFOLIO: Json = {
    "id": "scissor-lifts",
    "model": "hire",
    "currency": "USD",
    "terms": {"day": "P1D", "week": "P7D", "month": "P28D"},
    "resources": [
        {
            "id": "yard",
            "prices": {"day": "100", "week": "300", "month": "800"},
            "delivery": "125",
            "collection": "125",
        }
    ],
}
DEMAND: Json = {"id": "job-17", "at": "2026-03-02", "duration": "P9D", "quantity": 2}
"""The examples start from this portfolio with this demand."""

_RELEASE = {"id": "rl_1", "lease": "ls_1", "quantity": 1, "end": "2026-03-11", "cost": "750.00"}
_LISTED = {**_RELEASE, "resource": "yard", "status": "upcoming", "recorded_at": "2026-03-02"}
_SETTLED: Json = {
    "buy": [],
    "lease_cost": "0.00",
    "currency": "USD",
    "reassigned": [],
    "affected": [],
    "next_due": "2026-03-11",
}
_RUNNING = {"lease": "ls_1", "resource": "yard", "quantity": 2, "start": "2026-03-02"}

BY_OPERATION: Examples = {
    "release_lease": (
        {"id": "off-hire-88", "quantity": 1, "end": "2026-03-11"},
        {
            **_SETTLED,
            "id": "off-hire-88",
            "release": [_RELEASE],
            "reason": "Hand back 1 unit on 2026-03-11, for 750.00 USD in all.",
        },
    ),
    "get_hires": (
        None,
        {
            "clock": "2026-03-02",
            "currency": "USD",
            "units": 2,
            "spend": "1100.00",
            "hires": [{**_RUNNING, "bill": "1100.00", "paid_until": "2026-03-03"}],
            "hand_back": [_LISTED],
        },
    ),
    "list_releases": (None, page(_LISTED)),
    "get_release": (None, _LISTED),
    "void_release": (
        {"id": "stayed-88"},
        {
            **_SETTLED,
            "id": "stayed-88",
            "voided": "rl_1",
            "release": [],
            "reason": "The hire runs on, with 1 unit more than planned.",
        },
    ),
}
