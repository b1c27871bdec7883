"""Routes for demands and the clock."""

from functools import partial
from typing import Annotated

from fastapi import Path, Request, Response

from app import answers
from app.api.openapi import schema_of
from app.api.routing import Page, Tenant, answer, retryable, tenant_router
from app.contract.demands import AdvanceIn, BatchIn, DemandIn, QuoteIn, VersionIn
from app.contract.fields import MAX_ID_LENGTH
from app.contract.validation import parse
from app.service import deciding, demands, versions

router = tenant_router("/v1/portfolios/{portfolio_id}", "Demands")


_TAKES_A_DEMAND = {
    "parameters": [{"name": "portfolio_id", "in": "path", "required": True, "schema": {"type": "string"}}],
    "requestBody": {"required": True, "content": {"application/json": {"schema": schema_of(DemandIn)}}},
}


@router.post("/demands", **retryable(answers.Decision), openapi_extra=_TAKES_A_DEMAND)
async def post_demand(request: Request) -> Response:
    """Announce a demand, and get the leases to buy now."""
    # Read by hand, since FastAPI's argument handling is a tenth of the time of this, the busiest route.
    portfolio_id = request.path_params["portfolio_id"]
    body = parse(DemandIn, await request.json())
    tenant = Tenant(request)
    decide = partial(deciding.post_demand, body=body)
    return answer(await tenant.gateway.decide(tenant.caller, portfolio_id, decide, body.id))


@router.post("/demands/batch", **retryable(answers.Decisions))
async def post_batch(request: Request, portfolio_id: str, body: BatchIn) -> Response:
    """Announce several demands, all or nothing. Those that arrive on one step are decided together."""
    return answer(await Tenant(request).run(portfolio_id, lambda work: deciding.post_batch(work, body)))


@router.post("/quotes", response_model=answers.Decision)
async def quote(request: Request, portfolio_id: str, body: QuoteIn) -> Response:
    """What posting this demand, or putting this version, would answer. Nothing is stored."""
    return answer(await Tenant(request).run(portfolio_id, lambda work: deciding.quote(work, body), body.id))


@router.post("/advance", **retryable(answers.Advance))
async def advance(request: Request, portfolio_id: str, body: AdvanceIn) -> Response:
    """Move the clock, and get what has come due. With `buy_ahead`, call this on every step."""
    return answer(await Tenant(request).run(portfolio_id, lambda work: deciding.advance(work, body)))


@router.get("/demands", response_model=answers.Page[answers.Decision])
async def list_demands(request: Request, portfolio_id: str, page: Page) -> Response:
    """Demands with their decisions and present status."""
    return answer(await Tenant(request).run(portfolio_id, lambda work: demands.list_all(work, page)))


@router.post("/demands/{demand_id:path}/cancel", response_model=answers.Decision)
async def cancel_demand(request: Request, portfolio_id: str, demand_id: str) -> Response:
    """Free what the demand still needed. Bought leases and used steps stay. It is safe to repeat."""
    return answer(await Tenant(request).run(portfolio_id, lambda work: demands.cancel(work, demand_id)))


@router.put("/demands/{demand_id:path}", **retryable(answers.Decision))
async def put_demand(
    request: Request,
    portfolio_id: str,
    demand_id: Annotated[str, Path(min_length=1, max_length=MAX_ID_LENGTH)],
    body: VersionIn,
) -> Response:
    """The booking as it now stands: new, extended, cut short, moved, resized, cancelled or restored.

    Versions may come late, twice or out of order. The highest stands, and only the difference is bought.
    """
    tenant = Tenant(request)
    put = partial(versions.put, id=demand_id, body=body)
    # A first version is nearly always a new booking, and so takes the quick way of a posted one.
    run = tenant.gateway.decide if body.version == 1 else tenant.gateway.run
    return answer(await run(tenant.caller, portfolio_id, put, demand_id))


@router.get("/demands/{demand_id:path}/versions", response_model=answers.Page[answers.Decision])
async def list_versions(request: Request, portfolio_id: str, demand_id: str, page: Page) -> Response:
    """Every version of a booking that was taken, oldest first, as it was answered."""
    if not request.scope["raw_path"].endswith(b"/versions"):  # The slash was escaped, so it is part of an id.
        return await get_demand(request, portfolio_id, f"{demand_id}/versions")
    listing = partial(versions.list_all, id=demand_id, paging=page)
    return answer(await Tenant(request).run(portfolio_id, listing, demand_id))


@router.get("/demands/{demand_id:path}", response_model=answers.Decision)
async def get_demand(request: Request, portfolio_id: str, demand_id: str) -> Response:
    return answer(await Tenant(request).run(portfolio_id, lambda work: demands.get(work, demand_id)))
