"""Queries on tenants and their keys."""

from collections.abc import Sequence

from sqlalchemy import ColumnElement, bindparam, insert, select, update

from app.store.database import AnyRow, Reader, Transaction
from app.store.tables import api_keys, tenants

KEY_IS_VALID: tuple[ColumnElement[bool], ...] = (
    api_keys.c.tenant == bindparam("tenant"),
    api_keys.c.key_hash == bindparam("key_hash"),
    api_keys.c.revoked_us.is_(None),
)
_VALID_KEY = select(api_keys.c.id).where(*KEY_IS_VALID)


def add_tenant(transaction: Transaction, tenant: int, name: str, now_us: int) -> None:
    transaction.execute(insert(tenants).values(tenant=tenant, name=name, last_portfolio=0, created_us=now_us))


def find_tenant(reader: Reader, tenant: int) -> AnyRow | None:
    return next(iter(reader.rows(select(tenants).where(tenants.c.tenant == tenant))), None)


def list_tenants(reader: Reader, after_us: int, limit: int) -> Sequence[AnyRow]:
    return reader.rows(
        select(tenants).where(tenants.c.created_us > after_us).order_by(tenants.c.created_us).limit(limit)
    )


def add_key(
    transaction: Transaction, tenant: int, key_hash: bytes, id: str, now_us: int, scope: str = "full"
) -> None:
    key = {"tenant": tenant, "key_hash": key_hash, "id": id, "created_us": now_us, "scope": scope}
    transaction.execute(insert(api_keys), key)


def key_is_valid(reader: Reader, tenant: int, key_hash: bytes) -> bool:
    return bool(reader.rows(_VALID_KEY, {"tenant": tenant, "key_hash": key_hash}))


def list_keys(reader: Reader, tenant: int, after_us: int, limit: int) -> Sequence[AnyRow]:
    keys = select(api_keys).where(api_keys.c.tenant == tenant, api_keys.c.created_us > after_us)
    return reader.rows(keys.order_by(api_keys.c.created_us).limit(limit))


def revoke_key(transaction: Transaction, tenant: int, id: str, now_us: int) -> bool:
    """Whether there is such a key, revoked now or before."""
    this_key = api_keys.c.tenant == tenant, api_keys.c.id == id
    transaction.execute(
        update(api_keys).where(*this_key, api_keys.c.revoked_us.is_(None)).values(revoked_us=now_us)
    )
    return bool(transaction.rows(select(api_keys.c.id).where(*this_key)))
