"""Every lease and every decision: in pages, newest first, and as CSV."""

import asyncio
import re
from collections.abc import AsyncIterator, Sequence
from typing import Annotated, Any, Literal
from urllib.parse import quote

from anyio import to_thread
from fastapi import Query, Request, Response
from fastapi.responses import StreamingResponse

from app import answers
from app.api.routing import paging_from
from app.contract.fields import PRINTABLE
from app.service import demands, hire, leases, versions
from app.service.errors import RateLimitedError
from app.service.paging import Paging
from app.service.report import figures as reports
from app.service.report.read_model import ReadModel
from app.service.transactions.unit_of_work import Work
from app.store.leases import LeaseRow
from app.web import exports
from app.web.pages import HEADERS, page
from app.web.routing import Visitor, signed_in_router

router = signed_in_router()

ROWS_PER_PAGE = 50
ROWS_PER_FETCH = 500

PageNumber = Annotated[int, Query(alias="page", ge=1)]
Shown = Literal["all", "active", "upcoming", "expiring", "idle", "expired"]


class Pager:
    """Counts pages from the end of a list. A number past the last page shows the last."""

    def __init__(self, total: int, number: int) -> None:
        self.total = total
        self.pages = max(1, -(-total // ROWS_PER_PAGE))
        self.number = min(number, self.pages)
        self.stop = total - (self.number - 1) * ROWS_PER_PAGE
        self.start = max(0, self.stop - ROWS_PER_PAGE)


@router.get("/leases")
async def list_leases(
    request: Request, portfolio_id: str, show: Shown = "all", number: PageNumber = 1
) -> Response:
    visitor = Visitor.of(request)
    flagged: list[LeaseRow] = []
    if show == "expiring" or show == "idle":
        flagged = await to_thread.run_sync(_flagged, await visitor.ledger(portfolio_id), show)

    def read(work: Work) -> dict[str, Any]:
        if show == "expiring" or show == "idle":
            pager = Pager(len(flagged), number)
            # The report's rows may be older than a reference or a withdrawal.
            shown = [leases.get(work, row.id) for row in flagged[pager.start : pager.stop][::-1]]
        else:
            status = None if show == "all" else show
            pager = Pager(leases.count(work, status), number)
            rows = leases.latest(work, status, pager.stop - pager.start, pager.total - pager.stop)
            shown = _listed(work, rows)
        return {"portfolio": work.definition, "pager": pager, "leases": shown}

    return await page(request, "leases.html", show=show, **await visitor.run(portfolio_id, read))


@router.get("/decisions")
async def list_decisions(request: Request, portfolio_id: str, number: PageNumber = 1) -> Response:
    def read(work: Work) -> dict[str, Any]:
        pager = Pager(demands.count(work), number)
        found = demands.latest(work, pager.stop - pager.start, pager.total - pager.stop)
        return {"portfolio": work.definition, "pager": pager, "decisions": found}

    return await page(request, "decisions.html", **await Visitor.of(request).run(portfolio_id, read))


@router.get("/versions")
async def list_versions(
    request: Request,
    portfolio_id: str,
    id: Annotated[str, Query(pattern=PRINTABLE)],
    cursor: str | None = None,
) -> Response:
    def read(work: Work) -> dict[str, Any]:
        found = versions.list_all(work, id, paging_from(cursor, ROWS_PER_PAGE))
        return {"portfolio": work.definition, "booking": demands.get(work, id), "versions": found}

    gateway, caller = Visitor.of(request)
    return await page(request, "versions.html", **await gateway.run(caller, portfolio_id, read, id))


@router.get("/moves.csv")
async def export_moves(request: Request, portfolio_id: str) -> Response:
    return await _download(Visitor.of(request), portfolio_id, exports.MOVES)


@router.get("/releases.csv")
async def export_releases(request: Request, portfolio_id: str) -> Response:
    return await _download(Visitor.of(request), portfolio_id, exports.RELEASES)


@router.get("/leases.csv")
async def export_leases(request: Request, portfolio_id: str) -> Response:
    return await _download(Visitor.of(request), portfolio_id, exports.LEASES)


@router.get("/decisions.csv")
async def export_decisions(request: Request, portfolio_id: str) -> Response:
    return await _download(Visitor.of(request), portfolio_id, exports.DECISIONS)


def _flagged(ledger: ReadModel, show: Literal["expiring", "idle"]) -> list[LeaseRow]:
    ids = {lease["id"] for lease in reports.report(ledger)[show]}
    return [row for row in ledger.running if row.id in ids]


def _listed(work: Work, rows: Sequence[LeaseRow]) -> list[answers.ListedLease]:
    shown = [leases.listed(work.catalogue, row, work.engine.clock) for row in rows]
    hire.add_facts(work, rows, shown)
    return shown


async def _download(visitor: Visitor, portfolio_id: str, export: exports.Export) -> Response:
    # Read before the response begins, so that an unknown portfolio still gets its error page.
    currency = await visitor.run(portfolio_id, lambda work: work.definition.currency.code)

    async def fetch(paging: Paging) -> answers.Page[Any]:
        while True:
            try:
                return await visitor.run(portfolio_id, lambda work: export.fetch(work, paging))
            except RateLimitedError as error:
                await asyncio.sleep(error.retry_after_s)

    async def chunks() -> AsyncIterator[str]:
        yield export.header()
        cursor: str | None = "0"
        while cursor:
            found = await fetch(Paging(int(cursor), ROWS_PER_FETCH))
            yield await to_thread.run_sync(export.lines, found["items"], currency)
            cursor = found["next_cursor"]

    name = re.sub(r"[^\w.-]+", "-", f"{portfolio_id[:60]}-{export.name}.csv").lstrip(".-")
    disposition = f"attachment; filename={export.name}.csv; filename*=UTF-8''{quote(name)}"
    return StreamingResponse(
        chunks(), headers={**HEADERS, "Content-Disposition": disposition}, media_type="text/csv"
    )
