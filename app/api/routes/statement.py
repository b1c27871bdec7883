"""The route for what the suppliers should invoice."""

from datetime import date, datetime
from typing import Annotated

from anyio import to_thread
from fastapi import Query, Request, Response

from app import answers
from app.api.routing import Cursor, Limit, Tenant, answer, tenant_router
from app.contract import csv_text
from app.contract.fields import Moment, Name
from app.engine.errors import InvalidError
from app.service import statement
from app.service.paging import DEFAULT_LIMIT
from app.service.statement import COLUMNS, StatementQuery

router = tenant_router("/v1", "Hire")


@router.get(
    "/statement",
    response_model=answers.Page[answers.StatementLine],
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def get_statement(
    request: Request,
    start: Annotated[Moment, Query(alias="from", description="The first day.")],
    end: Annotated[Moment, Query(alias="to", description="The first day that is left out.")],
    resource: Annotated[Name | None, Query(description="Only this supplier.")] = None,
    limit: Limit = DEFAULT_LIMIT,
    cursor: Cursor = None,
) -> Response:
    """What the suppliers should invoice for a period, hire by hire, over all `hire` portfolios.

    Days after a portfolio's clock are not billed. With `Accept: text/csv`, all lines come as one file.
    """
    tenant = Tenant(request)
    query = StatementQuery(_day(start, "from"), _day(end, "to"), resource)
    if "text/csv" not in request.headers.get("accept", "").lower():
        return answer(await tenant.gateway.call(statement.page, tenant.caller, query, cursor, limit))
    lines = await tenant.gateway.call(statement.whole, tenant.caller, query)
    text = csv_text.header(COLUMNS) + await to_thread.run_sync(csv_text.lines, COLUMNS, lines)
    disposition = f"attachment; filename=statement-{query.start}-{query.end}.csv"
    return Response(text, media_type="text/csv", headers={"Content-Disposition": disposition})


def _day(moment: date, name: str) -> date:
    if isinstance(moment, datetime):
        raise InvalidError("must be a date, such as 2026-03-01", "query", name)
    return moment
