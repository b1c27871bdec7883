"""Starting a backtest, watching it, and its result."""

from typing import Any

from fastapi import Request, Response

from app.engine.errors import InvalidError, LimitError
from app.service import uploads
from app.service.backtesting import queue as backtests
from app.service.errors import RateLimitedError
from app.service.paging import Paging
from app.service.transactions.unit_of_work import Snapshot, Work
from app.web.charts.policies import policy_bars
from app.web.errors import status_of
from app.web.forms.reading import as_query
from app.web.pages import page, portfolio_path, redirect_within
from app.web.routes.files import LIMITS, backtest_file, keep_upload
from app.web.routing import Visitor, signed_in_router, text_fields

router = signed_in_router()


@router.get("/backtests")
async def backtest_form(request: Request, portfolio_id: str) -> Response:
    return await page(request, "backtests.html", **await Visitor.of(request).run(portfolio_id, _blank))


@router.post("/backtests")
async def start_backtest(request: Request, portfolio_id: str) -> Response:
    visitor = Visitor.of(request)
    form = await text_fields(request)
    try:
        snapshot = await visitor.run(portfolio_id, Snapshot.of)
        if form.get("source") != "own":
            return await backtest_file(request, snapshot, await keep_upload(request, snapshot))
        own = snapshot.catalogue.spec.counts_units
        started = await visitor.gateway.start_backtest(visitor.caller, portfolio_id, None, own=own)
    except (InvalidError, LimitError, RateLimitedError) as error:
        values = await visitor.run(portfolio_id, _blank) | {"form": form, "refusal": error.detail}
        return await page(request, "backtests.html", status_of(error), **values)
    return redirect_within(request, f"{portfolio_path(portfolio_id)}/backtests/{started['id']}")


@router.get("/backtests/{backtest_id}")
async def show_backtest(request: Request, portfolio_id: str, backtest_id: str) -> Response:
    visitor = Visitor.of(request)
    definition, address, backtest = await visitor.run(
        portfolio_id, lambda work: (work.definition, work.address, backtests.get(work, backtest_id))
    )
    file = (
        None if visitor.caller.read_only else await visitor.gateway.call(uploads.behind, address, backtest_id)
    )
    bars = backtest["result"] and policy_bars(backtest["result"])
    values = {"backtest": backtest, "chart": bars, "file": file, "reading": file and as_query(file.options)}
    return await page(request, "backtest.html", portfolio=definition, **values)


def _blank(work: Work) -> dict[str, Any]:
    return {
        "portfolio": work.definition,
        "own_demands": work.row.last_demand,
        "earlier": backtests.list_all(work, Paging(limit=backtests.MAX_KEPT))["items"][::-1],
        "form": {},
        "refusal": None,
        **LIMITS,
    }
