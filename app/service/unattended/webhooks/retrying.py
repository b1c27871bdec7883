"""What follows from a receiver's answer: for the delivery, and for the webhook as a whole.

The rules for each status are those of Standard Webhooks, under "Delivery success and failure".
"""

import random
from collections.abc import Sequence
from http import HTTPStatus

from app.service.unattended.webhooks.sending import Outcome
from app.store.unattended.deliveries import DeliveryRow
from app.store.unattended.webhooks import Health

RETRY_AFTER_S = (2, 5, 15, 60, 300, 1800, *(hours * 3600 for hours in (1, 2, 4, 8, 12, 20, 24)))
"""The wait after each failed attempt: three days in all."""
MAX_REST_S = 24 * 3600
"""A longer `Retry-After` is cut to this."""
FAILING_DAYS = 2
"""A webhook is disabled when a delivery is given up, if nothing has got through for at least this long."""

_OVERLOADED = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.BAD_GATEWAY, HTTPStatus.GATEWAY_TIMEOUT)
_OVERLOAD_REST_S = 10


def delivery_after(row: DeliveryRow, outcome: Outcome, now_us: int) -> DeliveryRow:
    """The delivery after one more attempt: delivered, given up, or due again after a jittered wait."""
    done = row._replace(attempts=row.attempts + 1, error=outcome.error, next_attempt_us=None)
    if outcome.error is None:
        return done._replace(delivered_us=now_us)
    if outcome.status == HTTPStatus.GONE or row.attempts >= len(RETRY_AFTER_S):
        return done
    wait_s = max(RETRY_AFTER_S[row.attempts] * random.uniform(0.9, 1.1), _rest_s(outcome))
    return done._replace(next_attempt_us=now_us + round(wait_s * 10**6))


def health_after(
    health: Health, rows: Sequence[DeliveryRow], outcomes: Sequence[Outcome], now_us: int
) -> Health:
    """The webhook after some attempts that were made together. `rows` are their deliveries afterwards."""
    if health.disabled_us is not None:
        return health
    if any(outcome.status == HTTPStatus.GONE for outcome in outcomes):
        return Health(disabled_us=now_us, disabled_reason="the receiver answered 410 Gone")

    if rest_s := max(map(_rest_s, outcomes)):
        until_us = max(health.resting_until_us or 0, now_us + round(rest_s * 10**6))
        health = health._replace(resting_until_us=until_us)
    if any(outcome.error is None for outcome in outcomes):
        return health._replace(failing_since_us=None)

    since_us = health.failing_since_us or now_us
    days = (now_us - since_us) // (86_400 * 10**6)
    given_up = [row for row in rows if row.status == "failed"]
    if given_up and days >= FAILING_DAYS:
        reason = f"nothing got through for {days} days ({given_up[0].error})"
        return Health(disabled_us=now_us, disabled_reason=reason)
    return health._replace(failing_since_us=since_us)


def _rest_s(outcome: Outcome) -> float:
    """For how long the receiver should be sent nothing at all."""
    if outcome.retry_after_s is not None:
        return min(MAX_REST_S, outcome.retry_after_s)
    return _OVERLOAD_REST_S if outcome.status in _OVERLOADED else 0
