"""Routes for portfolios as a whole."""

from typing import Annotated

from fastapi import Query, Request, Response

from app import answers
from app.api.routing import Cursor, Page, Tenant, answer, paging_from, retryable, tenant_router
from app.contract.portfolios import PortfolioIn, PortfolioPatch
from app.service import portfolios

router = tenant_router("/v1/portfolios", "Portfolios")

MAX_WINDOWS = 10_000


@router.post("", **retryable(answers.Portfolio))
async def create_portfolio(request: Request, body: PortfolioIn) -> Response:
    """Say what can be leased, for how long and at what price."""
    tenant = Tenant(request)
    return answer(await tenant.gateway.call(portfolios.create, tenant.caller, body))


@router.get("", response_model=answers.Page[answers.Portfolio])
async def list_portfolios(request: Request, page: Page) -> Response:
    tenant = Tenant(request)
    return answer(await tenant.gateway.call(portfolios.list_all, tenant.caller, page))


@router.get("/{portfolio_id}", response_model=answers.Portfolio)
async def get_portfolio(request: Request, portfolio_id: str) -> Response:
    return answer(await Tenant(request).run(portfolio_id, portfolios.get))


@router.patch("/{portfolio_id}", response_model=answers.Portfolio)
async def update_portfolio(request: Request, portfolio_id: str, body: PortfolioPatch) -> Response:
    """Add, replace or retire resources, or switch the policy, from the clock on. Past costs never change."""
    return answer(await Tenant(request).run(portfolio_id, lambda work: portfolios.update(work, body)))


@router.delete("/{portfolio_id}", status_code=204)
async def delete_portfolio(request: Request, portfolio_id: str) -> None:
    """Delete it with all its demands, leases and state. This cannot be undone."""
    tenant = Tenant(request)
    await tenant.gateway.call(portfolios.delete, tenant.caller, portfolio_id)


@router.get("/{portfolio_id}/state", response_model=answers.State)
async def get_state(
    request: Request,
    portfolio_id: str,
    limit: Annotated[int, Query(ge=1, le=MAX_WINDOWS)] = MAX_WINDOWS,
    cursor: Cursor = None,
) -> Response:
    """The thesis algorithm's live windows with their duals, or fractions and thresholds.

    Under `adaptive` these are the shadow's.
    """
    paging = paging_from(cursor, limit)
    return answer(await Tenant(request).run(portfolio_id, lambda work: portfolios.state(work, paging)))
