"""Examples for events and webhooks."""

from app.api.examples.common import PATH_PARAMETERS, WHEN, Examples, page

_URL = {"url": "https://bookings.example.com/leasewise"}
_ENABLED = {"status": "enabled", "disabled_at": None, "disabled_reason": None}
_WEBHOOK = {"id": PATH_PARAMETERS["webhook_id"], **_URL, "created_at": WHEN, **_ENABLED}
_WITH_SECRET = {**_WEBHOOK, "secret": "whsec_…"}
_WEEK = {"resource": "supplier", "term": "week", "quantity": 2, "start": "2026-03-05", "end": "2026-03-12"}
_EVENT = {
    "id": PATH_PARAMETERS["event_id"],
    "type": "lease.bought",
    "portfolio": PATH_PARAMETERS["portfolio_id"],
    "created_at": WHEN,
    "timestamp": WHEN,
    "data": {"id": "ls_1", **_WEEK, "cost": "1792.00"},
}
_TEST = {
    "id": "ev_test_0b6e2f71c4d98a35e7102c4f",
    "type": "webhook.test",
    "portfolio": None,
    "created_at": WHEN,
    "timestamp": WHEN,
    "data": {"webhook": _WEBHOOK["id"]},
}
_QUEUED = {"status": "pending", "attempts": 0, "error": None, "next_attempt_at": WHEN, "delivered_at": None}
_DELIVERY = {"id": _EVENT["id"], "event": _EVENT, **_QUEUED}

BY_OPERATION: Examples = {
    "list_events": (None, page(_EVENT)),
    "create_webhook": (_URL, _WITH_SECRET),
    "list_webhooks": (None, page(_WEBHOOK)),
    "get_webhook": (None, _WEBHOOK),
    "enable_webhook": (None, _WEBHOOK),
    "rotate_webhook_secret": (None, _WITH_SECRET),
    "send_test_event": (None, {"id": _TEST["id"], "event": _TEST, **_QUEUED}),
    "list_deliveries": (None, page({**_DELIVERY, "attempts": 1, "error": "the receiver answered 503"})),
    "resend_delivery": (None, _DELIVERY),
    "delete_webhook": (None, None),
}
