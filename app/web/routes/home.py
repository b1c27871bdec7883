"""Signing in and out, and the list of portfolios."""

import secrets
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import NamedTuple

from anyio import to_thread
from fastapi import Request, Response

from app.api.routing import gateway_of, paging_from
from app.service import portfolios
from app.service.access import sessions
from app.service.access.credentials import Caller
from app.service.errors import NotFoundError, UnauthorizedError
from app.service.report.ledger import Ledger
from app.web import cookies
from app.web.charts.load import LoadChart, load_chart
from app.web.charts.period import period_of
from app.web.pages import page, redirect
from app.web.patience import Patience
from app.web.routing import Visitor, public_router, signed_in_router, text_fields
from app.web.summary import Summary, summarise

public = public_router()
router = signed_in_router("")

PORTFOLIOS_PER_PAGE = 12


class Card(NamedTuple):
    summary: Summary
    chart: LoadChart | None


@public.api_route("/", methods=["GET", "HEAD"])
async def home(request: Request, cursor: str | None = None, next: str = "/") -> Response:
    if "caller" not in request.scope:
        return await _sign_in_form(request, next)
    visitor, patience = Visitor.of(request), Patience()
    paging = paging_from(cursor, PORTFOLIOS_PER_PAGE)
    listed = await visitor.gateway.call(portfolios.list_all, visitor.caller, paging)
    cards: dict[str, Card | None] = {}
    for id in (portfolio["id"] for portfolio in listed["items"]):
        with suppress(NotFoundError):  # Deleted since it was listed.
            cards[id] = await patience.wait_for(partial(_card, visitor, id))
    return await page(
        request, "portfolios.html", cards=cards, cursor=cursor, next_cursor=listed["next_cursor"]
    )


@router.get("/portfolios/{portfolio_id}/card")
async def card(request: Request, portfolio_id: str) -> Response:
    cards = {portfolio_id: await _card(Visitor.of(request), portfolio_id)}
    return await page(request, "portfolios.html", cards=cards, cursor=None, next_cursor=None)


@public.get("/sign-in")
async def sign_in_again() -> Response:
    """A browser shows this address after a wrong key, so it may be opened again."""
    return redirect("/")


@public.post("/sign-in")
async def sign_in(request: Request) -> Response:
    form, gateway = await text_fields(request), gateway_of(request)
    destination = form.get("next", "/")
    try:
        token = await gateway.call(sessions.sign_in, Caller.from_key(form.get("key", "").strip()))
    except UnauthorizedError:
        return await _sign_in_form(request, destination, refused=True)
    await gateway.call(sessions.sign_out, cookies.read(request, cookies.SESSION))
    response = redirect(destination if destination.startswith("/portfolios/") else "/")
    cookies.write(request, response, cookies.SESSION, token, sessions.LIFETIME_S)
    return response


@router.post("/sign-out")
async def sign_out(request: Request) -> Response:
    await gateway_of(request).call(sessions.sign_out, cookies.read(request, cookies.SESSION))
    response = redirect("/")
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


def _draw_card(ledger: Ledger, now: datetime) -> Card:
    period = period_of(ledger, "week" if ledger.snapshot.definition.step == "hour" else "quarter")
    return Card(summarise(ledger, now), load_chart(ledger, period) if period else None)
