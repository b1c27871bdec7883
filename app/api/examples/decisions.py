"""Examples for portfolios, demands and leases."""

from app.api.examples.common import GUARD, WHEN, Examples, Json, page

_NEW_PORTFOLIO = {
    "id": "boom-lifts",
    "model": "units",
    "currency": "USD",
    "timezone": "America/New_York",
    "terms": {"day": "P1D", "week": "P7D", "month": "P28D"},
    "resources": [{"id": "supplier", "prices": {"day": "375.00", "week": "896.00", "month": "1893.00"}}],
}
_PORTFOLIO = {
    **_NEW_PORTFOLIO,
    "resources": [
        {
            "id": "supplier",
            "prices": {"day": "375.00", "week": "896.00", "month": "1893.00"},
            "retired": False,
        }
    ],
    "step": "day",
    "policy": "adaptive",
    "seed": 7,
    "buy_ahead": None,
    "risk_limit": None,
    "until": None,
    "auto_advance": False,
    "clock": None,
    "next_due": None,
    "guarantee": {
        "bound": "At every moment, on any demand, spend is at most 3 times what primal-dual …",
        "factor": 3,
        "against": "thesis_policy",
        "applies_when": ["prices and resources stay unchanged", "no lease is voided"],
        "caveats": [],
    },
    "created_at": WHEN,
}
_DEMAND = {"id": "booking-1042", "at": "2026-03-02", "start": "2026-03-05", "duration": "P6D", "quantity": 2}
_WEEK = {"resource": "supplier", "term": "week", "quantity": 2, "start": "2026-03-05", "end": "2026-03-12"}
_LEASE = {"id": "ls_1", **_WEEK, "cost": "1792.00"}
_LISTED = {
    **_LEASE,
    "status": "upcoming",
    "recorded_at": "2026-03-02",
    "demand_id": "booking-1042",
    "reference": None,
}
_OWN = {
    "id": "contract-77",
    "resource": "supplier",
    "start": "2026-04-01",
    "end": "2026-07-01",
    "quantity": 1,
}
_DECISION = {
    "id": "booking-1042",
    "version": 0,
    "status": "covered",
    "at": "2026-03-02",
    "start": "2026-03-05",
    "end": "2026-03-11",
    "quantity": 2,
    "buy": [_LEASE],
    "release": [],
    "withdraw": [],
    "move": [],
    "served_by": ["supplier"],
    "lease_cost": "1792.00",
    "at_risk": "0.00",
    "connection_cost": "0.00",
    "currency": "USD",
    "missed": [],
    "reason": "2 units are missing for 6 days from 2026-03-05, so buy 2 × week from supplier …",
}
_SETTLED: Json = {
    "release": [],
    "withdraw": [],
    "move": [],
    "at_risk": "0.00",
    "currency": "USD",
    "reassigned": [],
    "affected": [],
    "next_due": None,
}
_WINDOW = {
    "resource": "supplier",
    "term": "week",
    "start": "2026-03-02",
    "end": "2026-03-09",
    "levels": [1, 2],
}


BY_OPERATION: Examples = {
    "create_portfolio": (_NEW_PORTFOLIO, _PORTFOLIO),
    "list_portfolios": (None, page(_PORTFOLIO)),
    "get_portfolio": (None, _PORTFOLIO),
    "quote": (_DEMAND, _DECISION),
    "post_demand": (_DEMAND, _DECISION),
    "post_batch": ({"demands": [_DEMAND]}, {"decisions": [_DECISION]}),
    "put_demand": (
        {"version": 2, "at": "2026-03-02", "start": "2026-03-05", "end": "2026-03-12", "quantity": 2},
        {
            **_DECISION,
            "version": 2,
            "end": "2026-03-12",
            "buy": [],
            "lease_cost": "0.00",
            "reason": "Running leases from supplier cover it.",
        },
    ),
    "list_versions": (None, page(_DECISION)),
    "list_demands": (None, page(_DECISION)),
    "get_demand": (None, _DECISION),
    "list_leases": (None, page(_LISTED)),
    "get_lease": (None, _LISTED),
    "get_state": (
        None,
        {
            "policy": "adaptive",
            "clock": "2026-03-02",
            "currency": "USD",
            "chosen_cost": "5834.00",
            "windows": [{**_WINDOW, "chosen": True, "bought": True, "dual": "896.00"}],
            "next_cursor": None,
            "guard": GUARD,
        },
    ),
    "update_lease": ({"reference": "PO-7731"}, {**_LISTED, "reference": "PO-7731"}),
    "hold_lease": (
        _OWN,
        {
            **_OWN,
            "reference": None,
            "term": None,
            "cost": None,
            "status": "upcoming",
            "recorded_at": "2026-03-02",
            "demand_id": None,
        },
    ),
    "void_lease": (
        {"id": "refusal-1"},
        {
            **_SETTLED,
            "id": "refusal-1",
            "voided": "ls_1",
            "buy": [{**_LEASE, "id": "ls_3"}],
            "lease_cost": "1792.00",
            "reason": "2 units are missing for 6 days from 2026-03-05, so buy 2 × week from supplier …",
        },
    ),
    "advance": (
        {"id": "daily-2026-03-03", "at": "2026-03-03"},
        {
            **_SETTLED,
            "id": "daily-2026-03-03",
            "at": "2026-03-03",
            "clock": "2026-03-03",
            "buy": [],
            "lease_cost": "0.00",
            "missed": [],
            "reason": "Nothing has come due.",
        },
    ),
    "cancel_demand": (None, {**_DECISION, "status": "cancelled", "used_until": None}),
    "update_portfolio": ({"policy": "adaptive", "resources": _NEW_PORTFOLIO["resources"]}, _PORTFOLIO),
}
