"""Signing in and out, and the list of portfolios."""

import secrets
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from anyio import to_thread
from fastapi import Request, Response

from app.api.routing import gateway_of, paging_from
from app.service import portfolios, uploads
from app.service.access import sessions
from app.service.access.credentials import Caller
from app.service.errors import NotFoundError, UnauthorizedError
from app.service.report.read_model import ReadModel
from app.service.unattended import todo
from app.service.unattended.webhooks import managing
from app.web import cookies
from app.web.charts.load import LoadChart, load_chart
from app.web.charts.period import period_of
from app.web.duties import Duties, duties
from app.web.pages import page, redirect_within
from app.web.routing import Visitor, public_router, signed_in_router, text_fields
from app.web.summary import Summary, summarise

public = public_router()
router = signed_in_router("")

PORTFOLIOS_PER_PAGE = 12
_MAX_TO_DO_LISTS = 4


class Card(NamedTuple):
    summary: Summary
    chart: LoadChart | None


@public.api_route("/", methods=["GET", "HEAD"])
async def home(request: Request, cursor: str | None = None, next: str = "/") -> Response:
    if "caller" not in request.scope:
        return await _sign_in_form(request, next)
    visitor = Visitor.of(request)
    paging = paging_from(cursor, PORTFOLIOS_PER_PAGE)
    listed = await visitor.gateway.call(portfolios.list_all, visitor.caller, paging)
    waiting = await visitor.gateway.call(todo.waiting_portfolios, visitor.caller)
    cards: dict[str, Card] = {}
    to_do: list[Duties] = []
    for id in (portfolio["id"] for portfolio in listed["items"]):
        with suppress(NotFoundError):  # Deleted since it was listed.
            cards[id] = await _card(visitor, id)
    for id in waiting[:_MAX_TO_DO_LISTS]:
        with suppress(NotFoundError):
            to_do.append(await visitor.run(id, duties))
    # A read-only key may not see webhooks, whose addresses can hold secrets.
    may_see = not visitor.caller.read_only
    disabled = await visitor.gateway.call(managing.list_disabled, visitor.caller.tenant) if may_see else []
    values = {
        "disabled_webhooks": disabled,
        "to_do": to_do,
        "also_waiting": waiting[_MAX_TO_DO_LISTS:],
        "next_cursor": listed["next_cursor"],
    }
    return await page(request, "portfolios.html", cards=cards, cursor=cursor, **values)


@router.get("/portfolios/{portfolio_id}/card")
async def card(request: Request, portfolio_id: str) -> Response:
    cards = {portfolio_id: await _card(Visitor.of(request), portfolio_id)}
    no_notices: dict[str, list[object]] = {"disabled_webhooks": [], "to_do": [], "also_waiting": []}
    return await page(request, "portfolios.html", cards=cards, cursor=None, next_cursor=None, **no_notices)


@router.post("/webhooks/{webhook_id}/enable")
async def enable_webhook(request: Request, webhook_id: str) -> Response:
    visitor = Visitor.of(request)
    await visitor.gateway.call(managing.enable, visitor.caller.tenant, webhook_id)
    return redirect_within(request, "/")


@public.get("/sign-in")
async def sign_in_again(request: Request) -> Response:
    """A browser shows this address after a wrong key, so it may be opened again."""
    return redirect_within(request, "/")


@public.post("/sign-in")
async def sign_in(request: Request) -> Response:
    form = await text_fields(request)
    gateway = gateway_of(request)
    destination = form.get("next", "/")
    try:
        token = await gateway.call(sessions.sign_in, Caller.from_key(form.get("key", "").strip()))
    except UnauthorizedError:
        return await _sign_in_form(request, destination, refused=True)
    await gateway.call(sessions.sign_out, cookies.read(request, cookies.SESSION))
    await gateway.call(uploads.forget_old)
    response = redirect_within(request, destination if destination.startswith("/portfolios/") else "/")
    cookies.write(request, response, cookies.SESSION, token, sessions.LIFETIME_S)
    return response


@router.post("/sign-out")
async def sign_out(request: Request) -> Response:
    await gateway_of(request).call(sessions.sign_out, cookies.read(request, cookies.SESSION))
    response = redirect_within(request, "/")
    cookies.write(request, response, cookies.SESSION, "", max_age_s=0)
    return response


async def _sign_in_form(request: Request, destination: str, *, refused: bool = False) -> Response:
    known = cookies.read(request, cookies.SIGN_IN)
    secret = known or secrets.token_hex(32)
    values = {"form_token": cookies.form_token(secret), "next": destination, "refused": refused}
    response = await page(request, "sign_in.html", 401 if refused else 200, signed_in=False, **values)
    if not known:
        cookies.write(request, response, cookies.SIGN_IN, secret)
    return response


async def _card(visitor: Visitor, id: str) -> Card:
    return await to_thread.run_sync(_draw_card, await visitor.ledger(id), visitor.gateway.service.now())


def _draw_card(ledger: ReadModel, now: datetime) -> Card:
    period = period_of(ledger, "week" if ledger.snapshot.definition.step == "hour" else "quarter")
    return Card(summarise(ledger, now), load_chart(ledger, period) if period else None)
