"""Routes by which a tenant looks after its own keys."""

from fastapi import Request, Response

from app import answers
from app.api.routing import Page, Tenant, answer, tenant_router
from app.service.access import tenants

router = tenant_router("/v1/keys", "Keys")


@router.post("", status_code=201, response_model=answers.NewKey)
async def create_key(request: Request) -> Response:
    """Add a key, which is shown only once."""
    tenant = Tenant(request)
    return answer(await tenant.gateway.call(tenants.create_key, await tenant.authenticate()), 201)


@router.get("", response_model=answers.Page[answers.Key])
async def list_keys(request: Request, page: Page) -> Response:
    tenant = Tenant(request)
    return answer(await tenant.gateway.call(tenants.list_keys, await tenant.authenticate(), page))


@router.delete("/{key_id}", status_code=204)
async def revoke_key(request: Request, key_id: str) -> None:
    """The key stops working at once, on every worker."""
    tenant = Tenant(request)
    await tenant.gateway.call(tenants.revoke_key, await tenant.authenticate(), key_id)
