"""Routes by which a tenant looks after its own keys."""

from fastapi import Request, Response

from app import answers
from app.api.openapi import schema_of
from app.api.routing import Page, Tenant, answer, tenant_router
from app.api.unread import refuse_effects
from app.contract.tenants import KeyIn
from app.contract.validation import parse
from app.service.access import tenants

router = tenant_router("/v1/keys", "Keys")

TAKES_A_SCOPE = {"requestBody": {"content": {"application/json": {"schema": schema_of(KeyIn)}}}}


async def scope_asked_for(request: Request) -> answers.Scope:
    """Read by hand, since a body with other fields, such as a `name`, has always been let through."""
    return parse(KeyIn, await refuse_effects(request, taken=["scope"])).scope or "full"


@router.post("", status_code=201, response_model=answers.NewKey, openapi_extra=TAKES_A_SCOPE)
async def create_key(request: Request) -> Response:
    """Add a key, which is shown only once."""
    scope = await scope_asked_for(request)
    return answer(await Tenant(request).call(tenants.create_key, scope), 201)


@router.get("", response_model=answers.Page[answers.Key])
async def list_keys(request: Request, page: Page) -> Response:
    return answer(await Tenant(request).call(tenants.list_keys, page))


@router.delete("/{key_id}", status_code=204)
async def revoke_key(request: Request, key_id: str) -> None:
    """The key stops working at once, on every worker."""
    await Tenant(request).call(tenants.revoke_key, key_id)
