"""A portfolio's first page: what is to be done, its figures, charts and latest decisions."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from anyio import to_thread
from fastapi import Request, Response

from app import answers
from app.contract.guarantee import guarantee
from app.service import demands
from app.service.report import figures as reports
from app.service.report.read_model import ReadModel
from app.service.transactions.unit_of_work import Work
from app.service.unattended import todo
from app.web.charts.cost import cost_chart
from app.web.charts.lanes import lease_lanes
from app.web.charts.load import load_chart
from app.web.charts.period import Range, period_of
from app.web.charts.sites import MAX_CLIENTS, site_plot
from app.web.duties import duties
from app.web.pages import page, portfolio_path, redirect_within
from app.web.routing import Visitor, signed_in_router, text_fields
from app.web.summary import summarise

router = signed_in_router()

_RECENT_DECISIONS = 8


@router.get("")
async def show_portfolio(
    request: Request, portfolio_id: str, range: Range | None = None, bound: bool = False
) -> Response:
    visitor = Visitor.of(request)
    due, latest = await visitor.run(portfolio_id, lambda work: (duties(work), _latest(work)))
    ledger = await visitor.ledger(portfolio_id)
    now = visitor.gateway.service.now()
    values = await to_thread.run_sync(_draw, ledger, latest, range, bound, now)
    return await page(request, "portfolio.html", duties=due, **values)


@router.post("/done")
async def tick_off(request: Request, portfolio_id: str) -> Response:
    form = await text_fields(request)
    await Visitor.of(request).run(portfolio_id, lambda work: todo.tick_off(work, form.get("through", "")))
    return redirect_within(request, "/" if "from_home" in form else portfolio_path(portfolio_id))


def _latest(work: Work) -> list[answers.Decision]:
    return demands.latest(work, MAX_CLIENTS if work.catalogue.cost_per_km is not None else _RECENT_DECISIONS)


def _draw(
    ledger: ReadModel,
    latest: Sequence[answers.Decision],
    wanted: Range | None,
    with_bound: bool,
    now: datetime,
) -> dict[str, Any]:
    definition = ledger.snapshot.definition
    period = period_of(ledger, wanted)
    return {
        "portfolio": definition,
        "summary": summarise(ledger, now),
        "expiring_within_days": reports.EXPIRING_WITHIN_DAYS,
        "guarantee": guarantee(definition),
        "decisions": latest[:_RECENT_DECISIONS],
        "period": period,
        "load": period and load_chart(ledger, period),
        "lanes": period and lease_lanes(ledger, period),
        "cost": cost_chart(ledger, with_bound=with_bound),
        "sites": site_plot(ledger, latest),
    }
