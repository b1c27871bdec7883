"""The use cases of a tenant's webhooks and their deliveries. The route must check the caller's key."""

import re
import secrets
from base64 import b64encode

from app import answers
from app.contract import render
from app.engine.errors import InvalidError, LimitError
from app.service.errors import NotFoundError
from app.service.paging import Paging
from app.service.transactions.service import Service
from app.service.unattended.event_writer import decode_event, event_body
from app.service.unattended.webhooks import addresses
from app.store.database import Reader, Transaction
from app.store.unattended import deliveries, webhooks
from app.store.unattended.deliveries import DeliveryRow, Queue
from app.store.unattended.webhooks import Health, WebhookRow

MAX_WEBHOOKS = 10


def create(service: Service, tenant: int, url: str) -> answers.NewWebhook:
    addresses.check_new(url, service.settings.webhook_networks)
    with service.database.transaction() as transaction:
        webhooks.lock(transaction, tenant)
        others = webhooks.page(transaction, tenant, 0, MAX_WEBHOOKS)
        if len(others) == MAX_WEBHOOKS:
            raise LimitError(f"a tenant may have {MAX_WEBHOOKS} webhooks; delete one first")
        created_us = max([service.now_us(), *(other.created_us + 1 for other in others)])  # It is the cursor.
        row = WebhookRow(tenant, f"wh_{secrets.token_hex(8)}", url, _new_secret(), created_us)
        webhooks.add(transaction, row)
    return {**_show(row), "secret": row.secret}


def list_all(service: Service, tenant: int, paging: Paging) -> answers.Page[answers.Webhook]:
    rows = webhooks.page(service.database, tenant, paging.after, paging.fetch)
    return paging.page(rows, lambda row: row.created_us, _show)


def get(service: Service, tenant: int, id: str) -> answers.Webhook:
    return _show(_find(service.database, tenant, id))


def delete(service: Service, tenant: int, id: str) -> None:
    with service.database.transaction() as transaction:
        if not webhooks.remove(transaction, tenant, id):
            raise NotFoundError("webhook", id)


def list_disabled(service: Service, tenant: int) -> list[answers.Webhook]:
    rows = webhooks.page(service.database, tenant, 0, MAX_WEBHOOKS)
    return [_show(row) for row in rows if row.disabled_us is not None]


def enable(service: Service, tenant: int, id: str) -> answers.Webhook:
    """Switch a disabled webhook on again, and send it everything that it has missed."""
    with service.database.transaction() as transaction:
        health = webhooks.lock_health(transaction, tenant, id)
        if health and health.disabled_us is not None:
            _switch_on(transaction, Queue(tenant, id), service.now_us())
        return _show(_find(transaction, tenant, id))


def rotate(service: Service, tenant: int, id: str) -> answers.NewWebhook:
    """Give a webhook a new secret. The old one signs too, for `sending.OLD_SECRET_S`."""
    with service.database.transaction() as transaction:
        webhooks.rotate(transaction, tenant, id, _new_secret(), service.now_us())
        row = _find(transaction, tenant, id)
    return {**_show(row), "secret": row.secret}


def send_test(service: Service, tenant: int, id: str) -> answers.Delivery:
    """Queue a `webhook.test` event for one webhook."""
    event = f"ev_test_{secrets.token_hex(12)}"
    now_us = service.now_us()
    row = DeliveryRow(event, event_body(event, "webhook.test", None, now_us, {"webhook": id}), now_us, now_us)
    with service.database.transaction() as transaction:
        _find(transaction, tenant, id, keep=True)
        deliveries.add(transaction, Queue(tenant, id), row)
    return _delivery(row)


def resend(service: Service, tenant: int, id: str, event: str) -> answers.Delivery:
    """Queue the delivery of an event again. That ends a rest, and switches a disabled webhook on."""
    queue = Queue(tenant, id)
    with service.database.transaction() as transaction:
        if (health := webhooks.lock_health(transaction, tenant, id)) is None:
            raise NotFoundError("webhook", id)
        if health.disabled_us is None:
            webhooks.set_health(transaction, tenant, id, health._replace(resting_until_us=None))
        else:
            _switch_on(transaction, queue, service.now_us())
        if (row := deliveries.restart(transaction, queue, event, service.now_us())) is None:
            raise NotFoundError("delivery", event)
    return _delivery(row)


def list_deliveries(
    service: Service,
    tenant: int,
    id: str,
    status: answers.DeliveryStatus | None,
    cursor: str | None,
    limit: int,
) -> answers.Page[answers.Delivery]:
    _find(service.database, tenant, id)
    after = re.fullmatch("([0-9]{1,18})-([a-z0-9_]*)", cursor or "0-")
    if after is None:
        raise InvalidError("is not a cursor that this service gave out", "query", "cursor")
    rows = deliveries.page(service.database, Queue(tenant, id), status, (int(after[1]), after[2]), limit + 1)
    following = f"{rows[-2].created_us}-{rows[-2].event}" if len(rows) > limit else None
    return {"items": [_delivery(row) for row in rows[:limit]], "next_cursor": following}


def count_deliveries(service: Service, status: answers.DeliveryStatus) -> int:
    """The number of deliveries with this status, over all tenants."""
    return deliveries.count(service.database, status)


def count_disabled(service: Service) -> int:
    """The number of disabled webhooks, over all tenants."""
    return webhooks.count_disabled(service.database)


def _switch_on(transaction: Transaction, queue: Queue, now_us: int) -> None:
    webhooks.set_health(transaction, *queue, Health())
    deliveries.restart_undelivered(transaction, queue, now_us)


def _new_secret() -> str:
    return f"whsec_{b64encode(secrets.token_bytes(32)).decode()}"


def _find(reader: Reader, tenant: int, id: str, *, keep: bool = False) -> WebhookRow:
    row = webhooks.find(reader, tenant, id, keep=keep)
    if row is None:
        raise NotFoundError("webhook", id)
    return row


def _show(row: WebhookRow) -> answers.Webhook:
    return {
        "id": row.id,
        "url": row.url,
        "created_at": render.instant(row.created_us),
        "status": "enabled" if row.disabled_us is None else "disabled",
        "disabled_at": None if row.disabled_us is None else render.instant(row.disabled_us),
        "disabled_reason": row.disabled_reason,
    }


def _delivery(row: DeliveryRow) -> answers.Delivery:
    return {
        "id": row.event,
        "event": decode_event(row.body),
        "status": row.status,
        "attempts": row.attempts,
        "error": row.error,
        "next_attempt_at": None if row.next_attempt_us is None else render.instant(row.next_attempt_us),
        "delivered_at": None if row.delivered_us is None else render.instant(row.delivered_us),
    }
