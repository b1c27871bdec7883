"""Examples for history, the report and backtests."""

from app.api.examples.common import GUARD, PATH_PARAMETERS, WHEN, Examples, page

_PAST = {"demands": [{"id": "past-0", "at": "2025-12-29", "duration": "P3D", "quantity": 2}]}
_REPORT = {
    "currency": "USD",
    "clock": "2026-03-02",
    "horizon": "2026-03-11",
    "demands": 1,
    "committed": "1792.00",
    "lease_cost": "1792.00",
    "connection_cost": "0.00",
    "accrued": "1536.00",
    "best_rate_cost": "1536.00",
    "best_rate_savings": "0.00",
    "best_rate_savings_share": 0.0,
    "best_rate_committed": "1792.00",
    "committed_best_rate_savings": "0.00",
    "lead_with": "committed",
    "shortest_cost": "4500.00",
    "savings": "2964.00",
    "savings_share": 0.6587,
    "utilisation": 1.0,
    "idle": [],
    "expiring": [],
    "next_due": None,
    "guard": GUARD,
}
_QUEUED = {
    "id": PATH_PARAMETERS["backtest_id"],
    "status": "queued",
    "progress": 0,
    "created_at": WHEN,
    "result": None,
    "error": None,
}
_RESULT = {
    "currency": "USD",
    "demands": 1,
    "optimum": {"cost": "405.64", "exact": True, "committed": "1792.00", "committed_exact": True},
    "policies": {
        "shortest": {
            "cost": "2250.00",
            "committed": "2250.00",
            "ratio": 5.5468,
            "savings": "0.00",
            "committed_ratio": 1.2556,
            "best_rate_savings": "-1482.00",
            "committed_best_rate_savings": "-458.00",
            "best_simple_rule_savings": "-1482.00",
            "committed_best_simple_rule_savings": "-458.00",
            "at_risk": "0.00",
        }
    },
    "best_simple_rule": "best_rate",
    "committed_best_simple_rule": "best_rate",
    "risk_limit": None,
    "until": None,
    "lead_with": "committed",
    "warnings": ["the demands span 3 days, less than twice the longest term ('month'); go by committed …"],
}
_DONE = {**_QUEUED, "status": "done", "progress": 1, "result": _RESULT}


BY_OPERATION: Examples = {
    "get_report": (None, _REPORT),
    "import_history": (_PAST, {"imported": 1, "already_known": 0, "warnings": []}),
    "start_backtest": (_PAST, _QUEUED),
    "list_backtests": (None, page(_DONE)),
    "get_backtest": (None, _DONE),
}
