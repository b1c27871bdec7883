"""Events, webhooks and their deliveries."""

from typing import Any, Literal

from typing_extensions import TypedDict

EventType = Literal[
    "lease.bought",
    "lease.released",
    "lease.voided",
    "lease.expiring",
    "demand.missed",
    "demand.unserved",
    "webhook.test",
]
DeliveryStatus = Literal["pending", "delivered", "failed"]


class Event(TypedDict):
    id: str
    """Also the `webhook-id` of its deliveries."""
    type: EventType
    portfolio: str | None
    """Null only in a test event."""
    created_at: str
    data: dict[str, Any]
    """A `Lease`; for `lease.released` a `Release`, and for a demand a `Gap`."""


class Webhook(TypedDict):
    id: str
    url: str
    created_at: str


class NewWebhook(Webhook):
    secret: str
    """Shown only here."""


class Delivery(TypedDict):
    id: str
    """That of its event."""
    event: Event
    status: DeliveryStatus
    attempts: int
    error: str | None
    """Why the latest attempt failed."""
    next_attempt_at: str | None
    delivered_at: str | None
