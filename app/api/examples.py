"""An example for every operation. A test plays the requests and checks the answers against their schemas."""

from typing import Any

Json = dict[str, Any]

PATH_PARAMETERS = {
    "portfolio_id": "boom-lifts",
    "demand_id": "booking-1042",
    "lease_id": "ls_1",
    "backtest_id": "bt_5f0c1d2e3a4b6978",
    "tenant_id": "tn_1c9e4b7a20d3f856",
    "key_id": "key_8d21a6c04f97e3b5",
}
CSV = "id,at,duration,quantity\npast-1,2026-01-05,P3D,2\npast-2,2026-01-12,P5D,1\n"

_WHEN = "2026-03-02T09:00:00+00:00"
_SECRET = {"api_key": "lw_1c9e4b7a20d3f856_…"}
_TENANT = {"id": PATH_PARAMETERS["tenant_id"], "name": "Site services", "created_at": _WHEN}
_KEY = {"id": PATH_PARAMETERS["key_id"], "created_at": _WHEN, "revoked_at": None}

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
    "clock": None,
    "next_due": None,
    "guarantee": {
        "bound": "At every moment, on any demand, spend is at most 3 times what primal-dual …",
        "factor": 3,
        "against": "thesis_policy",
        "applies_when": ["prices and resources stay unchanged", "no lease is voided"],
        "caveats": [],
    },
    "created_at": _WHEN,
}
_DEMAND = {"id": "booking-1042", "at": "2026-03-02", "start": "2026-03-05", "duration": "P6D", "quantity": 2}
_WEEK = {"resource": "supplier", "term": "week", "quantity": 2, "start": "2026-03-05", "end": "2026-03-12"}
_LEASE = {"id": "ls_1", **_WEEK, "cost": "1792.00"}
_LISTED = {**_LEASE, "status": "upcoming", "recorded_at": "2026-03-02", "demand_id": "booking-1042"}
_OWN = {
    "id": "contract-77",
    "resource": "supplier",
    "start": "2026-04-01",
    "end": "2026-07-01",
    "quantity": 1,
}
_DECISION = {
    "id": "booking-1042",
    "status": "covered",
    "at": "2026-03-02",
    "start": "2026-03-05",
    "end": "2026-03-11",
    "quantity": 2,
    "buy": [_LEASE],
    "served_by": ["supplier"],
    "lease_cost": "1792.00",
    "connection_cost": "0.00",
    "currency": "USD",
    "missed": [],
    "reason": "2 units are missing for 6 days from 2026-03-05, so buy 2 × week from supplier …",
}
_SETTLED: Json = {"currency": "USD", "reassigned": [], "affected": [], "next_due": None}
_PAST = {"demands": [{"id": "past-0", "at": "2025-12-29", "duration": "P3D", "quantity": 2}]}
_GUARD = {
    "thesis_spend": "3584.00",
    "history_credit": "0.00",
    "spend": "1792.00",
    "reserve": "3584.00",
    "headroom": "5376.00",
    "bound": "10752.00",
}
_WINDOW = {
    "resource": "supplier",
    "term": "week",
    "start": "2026-03-02",
    "end": "2026-03-09",
    "levels": [1, 2],
}
_REPORT = {
    "currency": "USD",
    "clock": "2026-03-02",
    "horizon": "2026-03-11",
    "demands": 1,
    "committed": "1792.00",
    "lease_cost": "1792.00",
    "connection_cost": "0.00",
    "accrued": "1536.00",
    "shortest_cost": "4500.00",
    "savings": "2964.00",
    "savings_share": 0.6587,
    "utilisation": 1.0,
    "idle": [],
    "expiring": [],
    "next_due": None,
    "guard": _GUARD,
}
_QUEUED = {
    "id": PATH_PARAMETERS["backtest_id"],
    "status": "queued",
    "progress": 0,
    "created_at": _WHEN,
    "result": None,
    "error": None,
}
_RESULT = {
    "currency": "USD",
    "demands": 1,
    "optimum": {"cost": "405.64", "exact": True},
    "policies": {"shortest": {"cost": "2250.00", "committed": "2250.00", "ratio": 5.5468, "savings": "0.00"}},
    "warnings": [],
}
_DONE = {**_QUEUED, "status": "done", "progress": 1, "result": _RESULT}


def _page(item: Json) -> Json:
    return {"items": [item], "next_cursor": None}


BY_OPERATION: dict[str, tuple[Json | None, object]] = {
    "create_portfolio": (_NEW_PORTFOLIO, _PORTFOLIO),
    "list_portfolios": (None, _page(_PORTFOLIO)),
    "get_portfolio": (None, _PORTFOLIO),
    "quote": (_DEMAND, _DECISION),
    "post_demand": (_DEMAND, _DECISION),
    "post_batch": ({"demands": [_DEMAND]}, {"decisions": [_DECISION]}),
    "list_demands": (None, _page(_DECISION)),
    "get_demand": (None, _DECISION),
    "list_leases": (None, _page(_LISTED)),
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
            "guard": _GUARD,
        },
    ),
    "get_report": (None, _REPORT),
    "hold_lease": (
        _OWN,
        {
            **_OWN,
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
    "import_history": (_PAST, {"imported": 1, "already_known": 0, "warnings": []}),
    "start_backtest": (_PAST, _QUEUED),
    "list_backtests": (None, _page(_DONE)),
    "get_backtest": (None, _DONE),
    "cancel_demand": (None, {**_DECISION, "status": "cancelled"}),
    "update_portfolio": ({"policy": "adaptive", "resources": _NEW_PORTFOLIO["resources"]}, _PORTFOLIO),
    "delete_portfolio": (None, None),
    "create_key": (None, {**_KEY, **_SECRET}),
    "list_keys": (None, _page(_KEY)),
    "revoke_key": (None, None),
    "create_tenant": ({"name": _TENANT["name"]}, {**_TENANT, **_SECRET}),
    "list_tenants": (None, _page(_TENANT)),
    "create_tenant_key": (None, {**_KEY, **_SECRET}),
    "list_tenant_keys": (None, _page(_KEY)),
    "revoke_tenant_key": (None, None),
    "health": (None, {"status": "ok"}),
    "readiness": (None, {"status": "ok"}),
    "metrics": (None, 'leasewise_requests_total{method="GET",route="/healthz",status="200"} 1.0\n'),
}
"""The request and the answer, in an order in which the requests can be played."""
