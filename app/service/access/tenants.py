"""The use cases that manage tenants and their keys. The route must check that the caller is allowed to."""

import secrets

from app import answers
from app.contract import render
from app.service.access.credentials import Caller, new_key, new_tenant, tenant_id
from app.service.errors import NotFoundError
from app.service.paging import Paging
from app.service.transactions.service import Service
from app.store import tenants
from app.store.database import AnyRow, Transaction
from app.store.migrate import lock_out_other_starts


def create_tenant(service: Service, name: str) -> answers.NewTenant:
    with service.database.transaction() as transaction:
        return _add_tenant(transaction, name, service.now_us())


def create_first_tenant(service: Service, name: str) -> answers.NewTenant | None:
    """Create a tenant if there is none yet; otherwise return None."""
    with service.database.transaction() as transaction:
        lock_out_other_starts(service.database, transaction)
        return (
            None
            if tenants.list_tenants(transaction, 0, 1)
            else _add_tenant(transaction, name, service.now_us())
        )


def list_tenants(service: Service, paging: Paging) -> answers.Page[answers.Tenant]:
    rows = tenants.list_tenants(service.database, paging.after, paging.fetch)
    return paging.page(rows, lambda row: row.created_us, _tenant)


def get_tenant(service: Service, tenant: int) -> answers.Tenant:
    row = tenants.find_tenant(service.database, tenant)
    if row is None:
        raise NotFoundError("tenant", tenant_id(tenant))
    return _tenant(row)


def create_key(service: Service, tenant: int, scope: answers.Scope = "full") -> answers.NewKey:
    get_tenant(service, tenant)
    with service.database.transaction() as transaction:
        return _add_key(transaction, tenant, service.now_us(), scope)


def list_keys(service: Service, tenant: int, paging: Paging) -> answers.Page[answers.Key]:
    get_tenant(service, tenant)
    rows = tenants.list_keys(service.database, tenant, paging.after, paging.fetch)
    return paging.page(rows, lambda row: row.created_us, _key)


def revoke_key(service: Service, tenant: int, id: str) -> None:
    with service.database.transaction() as transaction:
        if not tenants.revoke_key(transaction, tenant, id, service.now_us()):
            raise NotFoundError("key", id)


def _add_tenant(transaction: Transaction, name: str, now_us: int) -> answers.NewTenant:
    tenant = new_tenant()
    tenants.add_tenant(transaction, tenant, name, now_us)
    key = _add_key(transaction, tenant, now_us, "full")
    return {"id": tenant_id(tenant), "name": name, "created_at": key["created_at"], "api_key": key["api_key"]}


def _add_key(transaction: Transaction, tenant: int, now_us: int, scope: answers.Scope) -> answers.NewKey:
    key = new_key(tenant, scope)
    id = f"key_{secrets.token_hex(8)}"
    tenants.add_key(transaction, tenant, Caller.from_key(key).key_hash, id, now_us, scope)
    return {
        "id": id,
        "created_at": render.instant(now_us),
        "revoked_at": None,
        "scope": scope,
        "api_key": key,
    }


def _tenant(row: AnyRow) -> answers.Tenant:
    return {"id": tenant_id(row.tenant), "name": row.name, "created_at": render.instant(row.created_us)}


def _key(row: AnyRow) -> answers.Key:
    revoked = None if row.revoked_us is None else render.instant(row.revoked_us)
    return {
        "id": row.id,
        "created_at": render.instant(row.created_us),
        "revoked_at": revoked,
        "scope": row.scope,
    }
