"""Routes for leases."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response

from app import answers
from app.api.routing import Page, Tenant, answer, retryable, tenant_router
from app.contract.fields import Moment, Name
from app.contract.leases import LeaseFilter, LeaseIn, ReferencePatch, VoidIn
from app.service import leases

router = tenant_router("/v1/portfolios/{portfolio_id}/leases", "Leases")


@router.get("", response_model=answers.Page[answers.ListedLease])
async def list_leases(
    request: Request,
    portfolio_id: str,
    page: Page,
    after: Annotated[
        Name | None, Query(description="The id of the last lease you saw, to resume there.")
    ] = None,
    status: answers.LeaseStatus | None = None,
    resource: Name | None = None,
    expires_before: Annotated[Moment | None, Query(description="`end` lies before this.")] = None,
    expires_after: Annotated[Moment | None, Query(description="`end` lies after this, or is null.")] = None,
) -> Response:
    """Every lease, in the order recorded. Paging never skips or repeats one, however busy the writers are."""
    wanted = LeaseFilter(after, status, resource, expires_before, expires_after)
    return answer(await Tenant(request).run(portfolio_id, lambda work: leases.list_all(work, wanted, page)))


@router.post("", **retryable(answers.ListedLease))
async def hold_lease(request: Request, portfolio_id: str, body: LeaseIn) -> Response:
    """Enter a lease that you hold, or machines that you own. They are used first, and are not spend."""
    return answer(await Tenant(request).run(portfolio_id, lambda work: leases.hold(work, body)))


@router.post("/{lease_id:path}/void", **retryable(answers.Void))
async def void_lease(request: Request, portfolio_id: str, lease_id: str, body: VoidIn) -> Response:
    """The supplier said no. The answer has the replacement, and the demands that nothing can serve."""
    return answer(await Tenant(request).run(portfolio_id, lambda work: leases.void(work, lease_id, body)))


@router.get("/{lease_id:path}", response_model=answers.ListedLease)
async def get_lease(request: Request, portfolio_id: str, lease_id: str) -> Response:
    return answer(await Tenant(request).run(portfolio_id, lambda work: leases.get(work, lease_id)))


@router.patch("/{lease_id:path}", response_model=answers.ListedLease)
async def update_lease(request: Request, portfolio_id: str, lease_id: str, body: ReferencePatch) -> Response:
    """Note your reference for it, such as an order or contract number."""
    change = partial(leases.set_reference, id=lease_id, reference=body.reference)
    return answer(await Tenant(request).run(portfolio_id, change))
