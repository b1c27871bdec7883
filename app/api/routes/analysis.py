"""Routes that look back: history, the report and backtests."""

from typing import Annotated, Any

from anyio import to_thread
from fastapi import Query, Request, Response

from app import answers
from app.api.bodies import PastDemands
from app.api.openapi import schema_of
from app.api.routing import Page, Tenant, answer, retryable, tenant_router
from app.contract.demands import HistoryIn
from app.engine.errors import InvalidError
from app.service import history
from app.service.backtesting import queue as backtests
from app.service.report import figures as reports

router = tenant_router("/v1/portfolios/{portfolio_id}", "Analysis")


def _takes_past_demands(*, required: bool) -> dict[str, Any]:
    content = {
        "application/json": {"schema": schema_of(HistoryIn)},
        "text/csv": {"schema": {"type": "string"}},
    }
    return {"requestBody": {"required": required, "content": content}}


@router.post("/history", **retryable(answers.HistoryImport), openapi_extra=_takes_past_demands(required=True))
async def import_history(request: Request, portfolio_id: str, source: PastDemands) -> Response:
    """Past demands to learn from, all or nothing. Nothing is bought, and the clock stays."""
    if source is None:
        raise InvalidError("is required", "demands")
    return answer(await Tenant(request).run(portfolio_id, lambda work: history.import_history(work, source)))


@router.get("/report", response_model=answers.Report)
async def get_report(
    request: Request,
    portfolio_id: str,
    expiring_within_days: Annotated[int, Query(ge=0, le=3660)] = reports.EXPIRING_WITHIN_DAYS,
) -> Response:
    """Spend, savings against `shortest`, utilisation, idle and expiring leases, and the guard's headroom."""
    tenant = Tenant(request)
    ledger = await tenant.gateway.ledger(tenant.caller, portfolio_id)
    return answer(await to_thread.run_sync(reports.report, ledger, expiring_within_days))


@router.post(
    "/backtests",
    status_code=202,
    response_model=answers.Backtest,
    openapi_extra=_takes_past_demands(required=False),
)
async def start_backtest(request: Request, portfolio_id: str, source: PastDemands) -> Response:
    """Compare the policies with the optimum on these demands, or with no body on the portfolio's own.

    Ask for the returned id until its status is `done` or `failed`.
    """
    tenant = Tenant(request)
    return answer(await tenant.gateway.start_backtest(tenant.caller, portfolio_id, source), 202)


@router.get("/backtests", response_model=answers.Page[answers.Backtest])
async def list_backtests(request: Request, portfolio_id: str, page: Page) -> Response:
    return answer(await Tenant(request).run(portfolio_id, lambda work: backtests.list_all(work, page)))


@router.get("/backtests/{backtest_id}", response_model=answers.Backtest)
async def get_backtest(request: Request, portfolio_id: str, backtest_id: str) -> Response:
    return answer(await Tenant(request).run(portfolio_id, lambda work: backtests.get(work, backtest_id)))
