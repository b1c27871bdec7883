"""Queries on dashboard sessions."""

from sqlalchemy import and_, delete, insert, select

from app.store.database import Reader, Transaction
from app.store.tables import api_keys, sessions


def add(transaction: Transaction, tenant: int, token_hash: bytes, key_hash: bytes, expires_us: int) -> None:
    transaction.execute(
        insert(sessions).values(
            tenant=tenant, token_hash=token_hash, key_hash=key_hash, expires_us=expires_us
        )
    )


def key_hash(reader: Reader, tenant: int, token_hash: bytes, now_us: int) -> bytes | None:
    return None if (found := key(reader, tenant, token_hash, now_us)) is None else found[0]


def key(reader: Reader, tenant: int, token_hash: bytes, now_us: int) -> tuple[bytes, str] | None:
    """The hash and scope of the key that signed in. None once the session is over or that key revoked."""
    its_key = and_(api_keys.c.tenant == sessions.c.tenant, api_keys.c.key_hash == sessions.c.key_hash)
    query = select(sessions.c.key_hash, api_keys.c.scope).join(api_keys, its_key)
    live = sessions.c.expires_us > now_us, api_keys.c.revoked_us.is_(None)
    rows = reader.rows(query.where(sessions.c.tenant == tenant, sessions.c.token_hash == token_hash, *live))
    return next(((row[0], row[1]) for row in rows), None)


def remove(transaction: Transaction, tenant: int, token_hash: bytes) -> None:
    transaction.execute(
        delete(sessions).where(sessions.c.tenant == tenant, sessions.c.token_hash == token_hash)
    )


def remove_expired(transaction: Transaction, tenant: int, now_us: int) -> None:
    transaction.execute(delete(sessions).where(sessions.c.tenant == tenant, sessions.c.expires_us <= now_us))
