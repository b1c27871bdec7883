"""Routes for the moves between job sites."""

from typing import Annotated

from fastapi import Query, Request, Response

from app import answers
from app.api.routing import Page, Tenant, answer, retryable, tenant_router
from app.contract.fields import Name
from app.contract.moves import MoveIn, VoidMoveIn
from app.service import sites

router = tenant_router("/v1/portfolios/{portfolio_id}", "Hire")


@router.post("/moves", **retryable(answers.Settlement))
async def record_move(request: Request, portfolio_id: str, body: MoveIn) -> Response:
    """Record a move that you have made yourself. The clock stays where it is.

    It comes first in the answer's `move`. The rest replaces the units, if their old site still needs them.
    """
    return answer(await Tenant(request).run(portfolio_id, lambda work: sites.record_move(work, body)))


@router.get("/moves", response_model=answers.Page[answers.ListedMove])
async def list_moves(
    request: Request,
    portfolio_id: str,
    page: Page,
    after: Annotated[
        Name | None, Query(description="The id of the last move you saw, to resume there.")
    ] = None,
) -> Response:
    """Every move, in the order recorded. Paging never skips or repeats one."""
    return answer(await Tenant(request).run(portfolio_id, lambda work: sites.list_moves(work, after, page)))


@router.post("/moves/{move_id:path}/void", **retryable(answers.Void))
async def void_move(request: Request, portfolio_id: str, move_id: str, body: VoidMoveIn) -> Response:
    """The move did not happen, and costs nothing. The answer serves its site anew, if that still needs it."""
    return answer(await Tenant(request).run(portfolio_id, lambda work: sites.void_move(work, move_id, body)))


@router.get("/moves/{move_id:path}", response_model=answers.ListedMove)
async def get_move(request: Request, portfolio_id: str, move_id: str) -> Response:
    return answer(await Tenant(request).run(portfolio_id, lambda work: sites.get_move(work, move_id)))
