"""Routes for the administrator."""

from fastapi import Request, Response

from app import answers
from app.api.routes.keys import TAKES_A_SCOPE, scope_asked_for
from app.api.routing import Page, admin_router, answer, gateway_of
from app.contract.tenants import TenantIn
from app.service.access import tenants
from app.service.access.credentials import parse_tenant_id

router = admin_router("Tenants")


@router.post("", status_code=201, response_model=answers.NewTenant)
async def create_tenant(request: Request, body: TenantIn) -> Response:
    """Make a tenant with its first key, which is shown only once."""
    return answer(await gateway_of(request).call(tenants.create_tenant, body.name), 201)


@router.get("", response_model=answers.Page[answers.Tenant])
async def list_tenants(request: Request, page: Page) -> Response:
    return answer(await gateway_of(request).call(tenants.list_tenants, page))


@router.post("/{tenant_id}/keys", status_code=201, response_model=answers.NewKey, openapi_extra=TAKES_A_SCOPE)
async def create_tenant_key(request: Request, tenant_id: str) -> Response:
    """Give a tenant another key, for example after it has lost its last one."""
    tenant = parse_tenant_id(tenant_id)
    scope = await scope_asked_for(request)
    return answer(await gateway_of(request).call(tenants.create_key, tenant, scope), 201)


@router.get("/{tenant_id}/keys", response_model=answers.Page[answers.Key])
async def list_tenant_keys(request: Request, tenant_id: str, page: Page) -> Response:
    return answer(await gateway_of(request).call(tenants.list_keys, parse_tenant_id(tenant_id), page))


@router.delete("/{tenant_id}/keys/{key_id}", status_code=204)
async def revoke_tenant_key(request: Request, tenant_id: str, key_id: str) -> None:
    await gateway_of(request).call(tenants.revoke_key, parse_tenant_id(tenant_id), key_id)
