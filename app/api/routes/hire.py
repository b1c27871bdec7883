"""Routes for open-ended hire."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response

from app import answers
from app.api.routing import Page, Tenant, answer, retryable, tenant_router
from app.contract.fields import Name
from app.contract.hire import ReleaseIn, VoidReleaseIn
from app.contract.leases import HireIn, ReferencePatch
from app.service import hire, leases

router = tenant_router("/v1/portfolios/{portfolio_id}", "Hire")


@router.get("/hires", response_model=answers.OnHire)
async def get_hires(request: Request, portfolio_id: str) -> Response:
    """What is out, since when, its bill so far and until when it is paid for; and what to hand back."""
    return answer(await Tenant(request).run(portfolio_id, hire.out))


@router.post("/hires", **retryable(answers.ListedLease))
async def enter_hire(request: Request, portfolio_id: str, body: HireIn) -> Response:
    """Enter a hire that is already out, or that you have ordered yourself. The clock stays where it is.

    It serves bookings and is handed back like any other, but not before the next day.
    """
    return answer(await Tenant(request).run(portfolio_id, lambda work: leases.enter_hire(work, body)))


@router.post("/leases/{lease_id:path}/release", **retryable(answers.Settlement))
async def release_lease(request: Request, portfolio_id: str, lease_id: str, body: ReleaseIn) -> Response:
    """Hand back hired units by your own choice, or with an `end` before the clock say when they went back.

    The answer replaces what is still promised and due.
    """
    return answer(await Tenant(request).run(portfolio_id, lambda work: hire.release(work, lease_id, body)))


@router.get("/releases", response_model=answers.Page[answers.ListedRelease])
async def list_releases(
    request: Request,
    portfolio_id: str,
    page: Page,
    after: Annotated[
        Name | None, Query(description="The id of the last release you saw, to resume there.")
    ] = None,
) -> Response:
    """Every release, in the order recorded. Paging never skips or repeats one."""
    return answer(await Tenant(request).run(portfolio_id, lambda work: hire.list_releases(work, after, page)))


@router.get("/releases/{release_id}", response_model=answers.ListedRelease)
async def get_release(request: Request, portfolio_id: str, release_id: str) -> Response:
    return answer(await Tenant(request).run(portfolio_id, lambda work: hire.get_release(work, release_id)))


@router.patch("/releases/{release_id}", response_model=answers.ListedRelease)
async def update_release(
    request: Request, portfolio_id: str, release_id: str, body: ReferencePatch
) -> Response:
    """Note your reference for it, such as the off-hire number."""
    change = partial(hire.set_reference, id=release_id, reference=body.reference)
    return answer(await Tenant(request).run(portfolio_id, change))


@router.post("/releases/{release_id}/void", **retryable(answers.Void))
async def void_release(request: Request, portfolio_id: str, release_id: str, body: VoidReleaseIn) -> Response:
    """The units stayed. The hire runs on as if they had never been released."""
    return answer(
        await Tenant(request).run(portfolio_id, lambda work: hire.void_release(work, release_id, body))
    )


@router.get("/withdrawals", response_model=answers.Page[answers.ListedWithdrawal])
async def list_withdrawals(
    request: Request,
    portfolio_id: str,
    page: Page,
    after: Annotated[
        Name | None, Query(description="The id of the last withdrawal you saw, to resume there.")
    ] = None,
) -> Response:
    """Every order, release and move that an answer has called off, in the order recorded."""
    return answer(
        await Tenant(request).run(portfolio_id, lambda work: hire.list_withdrawals(work, after, page))
    )
