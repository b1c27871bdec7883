"""What the examples of several subjects share."""

from typing import Any

Json = dict[str, Any]
Examples = dict[str, tuple[Json | None, object]]
"""By operation, the request and the answer."""

PATH_PARAMETERS = {
    "portfolio_id": "boom-lifts",
    "demand_id": "booking-1042",
    "lease_id": "ls_1",
    "release_id": "rl_1",
    "move_id": "mv_1",
    "backtest_id": "bt_5f0c1d2e3a4b6978",
    "tenant_id": "tn_1c9e4b7a20d3f856",
    "key_id": "key_8d21a6c04f97e3b5",
    "webhook_id": "wh_3b7f90c2d18e46a5",
    "event_id": "ev_1c9e4b7a20d3f857_0000000001_5be0c8a1d47f9e26",
}
QUERY_PARAMETERS = {"from": "2026-03-01", "to": "2026-04-01"}
"""For those that are required."""
WHEN = "2026-03-02T09:00:00+00:00"
GUARD = {
    "thesis_spend": "3584.00",
    "history_credit": "0.00",
    "spend": "1792.00",
    "reserve": "3584.00",
    "headroom": "5376.00",
    "bound": "10752.00",
}


def page(item: Json) -> Json:
    return {"items": [item], "next_cursor": None}
