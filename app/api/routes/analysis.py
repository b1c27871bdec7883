"""Routes that look back: history, the report and backtests."""

from typing import Annotated, Any

from anyio import to_thread
from fastapi import Query, Request, Response

from app import answers
from app.api.bodies import FILE_TYPES, PastDemands
from app.api.openapi import schema_of
from app.api.routing import Page, Tenant, answer, retryable, tenant_router
from app.contract.demands import HistoryIn
from app.contract.fields import PortfolioId
from app.engine.errors import InvalidError
from app.service import history
from app.service.backtesting import queue as backtests
from app.service.report import figures as reports

router = tenant_router("/v1/portfolios/{portfolio_id}", "Analysis")

_BacktestId = Annotated[
    PortfolioId | None, Query(description="Your own id for the job, so that a retry queues no second one.")
]


def _takes_past_demands(*, required: bool) -> dict[str, Any]:
    content = {
        "application/json": {"schema": schema_of(HistoryIn)},
        **{kind: {"schema": {"type": "string", "format": "binary"}} for kind in FILE_TYPES},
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
    """Spend, savings against `best_rate` and `shortest`, utilisation, and idle and expiring leases."""
    tenant = Tenant(request)
    ledger = await tenant.gateway.ledger(tenant.caller, portfolio_id)
    return answer(await to_thread.run_sync(reports.report, ledger, expiring_within_days))


@router.post(
    "/backtests",
    status_code=202,
    response_model=answers.Backtest,
    responses=retryable(answers.Backtest)["responses"],
    openapi_extra=_takes_past_demands(required=False),
)
async def start_backtest(
    request: Request,
    portfolio_id: str,
    source: PastDemands,
    id: _BacktestId = None,
    own: Annotated[
        bool, Query(description="In `units` and `hire`: count your own leases and machines.")
    ] = False,
) -> Response:
    """Compare the policies with the optimum on these demands, or with no body on the portfolio's own.

    Ask for the returned id until its status is `done` or `failed`.
    """
    tenant = Tenant(request)
    backtest, created = await tenant.gateway.start_backtest_once(
        tenant.caller, portfolio_id, source, id, own=own
    )
    return answer(backtest, 202 if created else 200)


@router.get("/backtests", response_model=answers.Page[answers.Backtest])
async def list_backtests(request: Request, portfolio_id: str, page: Page) -> Response:
    return answer(await Tenant(request).run(portfolio_id, lambda work: backtests.list_all(work, page)))


@router.get("/backtests/{backtest_id}", response_model=answers.Backtest)
async def get_backtest(request: Request, portfolio_id: str, backtest_id: str) -> Response:
    return answer(await Tenant(request).run(portfolio_id, lambda work: backtests.get(work, backtest_id)))
