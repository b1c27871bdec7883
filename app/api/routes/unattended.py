"""Routes for events, and for the webhooks that carry them."""

from typing import Annotated

from fastapi import Query, Request, Response

from app import answers
from app.api.routing import Cursor, Limit, Page, Tenant, answer, tenant_router
from app.contract.fields import Name
from app.contract.webhooks import WebhookIn
from app.service.paging import DEFAULT_LIMIT
from app.service.unattended import events
from app.service.unattended.webhooks import managing

router = tenant_router("/v1", "Events and webhooks")


@router.get("/portfolios/{portfolio_id}/events", response_model=answers.Page[answers.Event])
async def list_events(
    request: Request,
    portfolio_id: str,
    page: Page,
    after: Annotated[Name | None, Query(description="The id of the last event you saw.")] = None,
) -> Response:
    """What happened, in order. Paging never skips or repeats an event."""
    return answer(await Tenant(request).run(portfolio_id, lambda work: events.list_all(work, after, page)))


@router.post("/webhooks", status_code=201, response_model=answers.NewWebhook)
async def create_webhook(request: Request, body: WebhookIn) -> Response:
    """Have every later event of your portfolios posted here, signed as Standard Webhooks prescribes."""
    tenant = Tenant(request)
    return answer(await tenant.gateway.create_webhook(await tenant.authenticate(), body.url), 201)


@router.get("/webhooks", response_model=answers.Page[answers.Webhook])
async def list_webhooks(request: Request, page: Page) -> Response:
    return answer(await Tenant(request).call(managing.list_all, page))


@router.get("/webhooks/{webhook_id}", response_model=answers.Webhook)
async def get_webhook(request: Request, webhook_id: str) -> Response:
    return answer(await Tenant(request).call(managing.get, webhook_id))


@router.delete("/webhooks/{webhook_id}", status_code=204)
async def delete_webhook(request: Request, webhook_id: str) -> None:
    """What is still undelivered is dropped. The events stay in their feeds."""
    await Tenant(request).call(managing.delete, webhook_id)


@router.post("/webhooks/{webhook_id}/enable", response_model=answers.Webhook)
async def enable_webhook(request: Request, webhook_id: str) -> Response:
    """Switch it on again after a 410 or days of failure. Every event that it has missed is then sent."""
    return answer(await Tenant(request).call(managing.enable, webhook_id))


@router.post("/webhooks/{webhook_id}/rotate", response_model=answers.NewWebhook)
async def rotate_webhook_secret(request: Request, webhook_id: str) -> Response:
    """Make a new secret. For 24 hours deliveries are signed with the old one too."""
    return answer(await Tenant(request).call(managing.rotate, webhook_id))


@router.post("/webhooks/{webhook_id}/test", status_code=202, response_model=answers.Delivery)
async def send_test_event(request: Request, webhook_id: str) -> Response:
    """Queue an event of the type `webhook.test` for this webhook alone."""
    return answer(await Tenant(request).call(managing.send_test, webhook_id), 202)


@router.get("/webhooks/{webhook_id}/deliveries", response_model=answers.Page[answers.Delivery])
async def list_deliveries(
    request: Request,
    webhook_id: str,
    status: answers.DeliveryStatus | None = None,
    limit: Limit = DEFAULT_LIMIT,
    cursor: Cursor = None,
) -> Response:
    """Those of the last 30 days, each with its latest error."""
    return answer(await Tenant(request).call(managing.list_deliveries, webhook_id, status, cursor, limit))


@router.post(
    "/webhooks/{webhook_id}/deliveries/{event_id}/resend", status_code=202, response_model=answers.Delivery
)
async def resend_delivery(request: Request, webhook_id: str, event_id: str) -> Response:
    """Send it again now, with the same `webhook-id` and a fresh set of retries. This enables the webhook."""
    return answer(await Tenant(request).call(managing.resend, webhook_id, event_id), 202)
