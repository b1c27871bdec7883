"""Changing a portfolio's prices, and how it decides."""

from collections.abc import Callable
from typing import Annotated, Literal

from fastapi import Query, Request, Response

from app import answers
from app.contract import render
from app.contract.portfolios import PortfolioPatch
from app.contract.validation import parse
from app.engine.contracts.decision import NO_SUPPLIER
from app.engine.errors import FieldPath
from app.service import portfolios
from app.service.transactions.unit_of_work import Work
from app.store import leases
from app.store.leases import LeaseQuery
from app.web.forms.settings import SupplierForm, decisions_as_typed, read_decisions
from app.web.forms.typed import Json, Typed
from app.web.pages import page, portfolio_path, redirect_within
from app.web.routing import Visitor, signed_in_router, text_fields

router = signed_in_router()

Part = Literal["prices", "decisions"]
Position = Annotated[int, Query(ge=0, le=10**6)]

_MAX_OWNED_LISTED = 20


@router.get("/settings")
async def show_settings(
    request: Request, portfolio_id: str, supplier: Position = 0, saved: Part | None = None
) -> Response:
    return await _settings_page(request, portfolio_id, supplier, saved=saved)


@router.post("/settings/prices")
async def change_prices(request: Request, portfolio_id: str, supplier: Position = 0) -> Response:
    typed = Typed(await text_fields(request))
    form = SupplierForm(await Visitor.of(request).run(portfolio_id, portfolios.get), supplier)
    return await _save(request, portfolio_id, "prices", form.position, typed, form.read(typed), form.input_of)


@router.post("/settings/decisions")
async def change_decisions(request: Request, portfolio_id: str) -> Response:
    typed = Typed(await text_fields(request))
    patch = read_decisions(typed, await Visitor.of(request).run(portfolio_id, lambda work: work.definition))
    return await _save(request, portfolio_id, "decisions", 0, typed, patch, lambda path: str(*path[:1]))


async def _save(
    request: Request,
    id: str,
    part: Part,
    supplier: int,
    typed: Typed,
    patch: Json,
    input_of: Callable[[FieldPath], str],
) -> Response:
    if not typed.faults:
        with typed.noting_refusals(input_of):
            body = parse(PortfolioPatch, patch)
            await Visitor.of(request).run(id, lambda work: portfolios.update(work, body))
            return redirect_within(
                request, f"{portfolio_path(id)}/settings?supplier={supplier}&saved={part}#{part}"
            )
    return await _settings_page(request, id, supplier, refused=(part, typed))


async def _settings_page(
    request: Request,
    id: str,
    position: int,
    saved: Part | None = None,
    refused: tuple[Part, Typed] | None = None,
) -> Response:
    definition, shown, owned = await Visitor.of(request).run(
        id, lambda work: (work.definition, portfolios.get(work), _owned(work))
    )
    supplier = SupplierForm(shown, position)
    parts = {"prices": Typed(supplier.as_typed()), "decisions": Typed(decisions_as_typed(definition))}
    parts.update([refused] if refused else [])
    values = {"supplier": supplier, "parts": parts, "saved": saved, "policies": definition.spec.policies}
    values |= {"owned": owned[:_MAX_OWNED_LISTED], "owns_more": len(owned) > _MAX_OWNED_LISTED}
    return await page(request, "settings.html", 422 if refused else 200, portfolio=definition, **values)


def _owned(work: Work) -> list[answers.Lease]:
    """One more than is listed, to learn whether there are more."""
    query = LeaseQuery(resource=NO_SUPPLIER, without_void=True)
    rows = leases.search(work.reader, work.address, query, _MAX_OWNED_LISTED + 1)
    return [render.lease(work.catalogue, row.lease, row.id) for row in rows]
