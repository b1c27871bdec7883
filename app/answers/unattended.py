"""Events, webhooks and their deliveries."""

from typing import Any, Literal

from typing_extensions import TypedDict

EventType = Literal[
    "lease.bought",
    "lease.released",
    "lease.moved",
    "lease.withdrawn",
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
    timestamp: str
    """The same moment, under the name that Standard Webhooks gives it."""
    data: dict[str, Any]
    """A `Lease`, a `Release`, a `Move`, a `Withdrawal`, or for a demand a `Gap`."""


class Webhook(TypedDict):
    id: str
    url: str
    created_at: str
    status: Literal["enabled", "disabled"]
    """While it is disabled, its deliveries wait."""
    disabled_at: str | None
    disabled_reason: str | None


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
