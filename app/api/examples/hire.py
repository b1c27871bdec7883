"""Examples for open-ended hire."""

from app.api.examples.common import Examples, Json, page
from app.contract import csv_text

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
_LISTED = {
    **_RELEASE,
    "resource": "yard",
    "status": "upcoming",
    "recorded_at": "2026-03-02",
    "reference": None,
    "withdrawn": 0,
}
SETTLED: Json = {
    "buy": [],
    "withdraw": [],
    "move": [],
    "lease_cost": "0.00",
    "currency": "USD",
    "reassigned": [],
    "affected": [],
    "next_due": "2026-03-11",
}
_RUNNING = {"lease": "ls_1", "resource": "yard", "reference": None, "quantity": 2, "start": "2026-03-02"}
_ENTERED = {"id": "lift-7", "resource": "yard", "start": "2026-02-23", "reference": "C-20418"}
_MONEY = {"currency": "USD", "rent": "200.00", "delivery": "250.00", "collection": "0.00", "total": "450.00"}
_LINE = {
    "portfolio": PORTFOLIO["id"],
    **{name: _RUNNING[name] for name in ("resource", "lease", "reference", "quantity", "start")},
    **_MONEY,
}
STATEMENT_CSV = csv_text.header(list(_LINE)) + csv_text.lines(list(_LINE), [_LINE])

BY_OPERATION: Examples = {
    "release_lease": (
        {"id": "off-hire-88", "quantity": 1, "end": "2026-03-11"},
        {
            **SETTLED,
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
    "update_release": ({"reference": "OH-5521"}, {**_LISTED, "reference": "OH-5521"}),
    "void_release": (
        {"id": "stayed-88"},
        {
            **SETTLED,
            "id": "stayed-88",
            "voided": "rl_1",
            "release": [],
            "reason": "The hire runs on, with 1 unit more than planned.",
        },
    ),
    "get_statement": (None, page(_LINE)),
    "enter_hire": (
        _ENTERED,
        {
            **_ENTERED,
            "term": None,
            "quantity": 1,
            "end": None,
            "cost": "550.00",
            "status": "active",
            "recorded_at": "2026-03-02",
            "demand_id": None,
            "withdrawn": 0,
            "releases": [],
            "out": 1,
            "bill": "550.00",
            "paid_until": "2026-03-02",
        },
    ),
    "list_withdrawals": (
        None,
        page(
            {
                "id": "wd_1",
                "lease": "ls_2",
                "release": None,
                "move": None,
                "quantity": 2,
                "resource": "yard",
                "on": "2026-03-16",
                "recorded_at": "2026-03-09",
            }
        ),
    ),
}
