"""Dashboard sessions. The browser holds a random token in place of the key, and only its hash is stored."""

import re
import secrets
from hashlib import sha256

from app.service.access.credentials import Caller, ReadOnlyCaller
from app.service.transactions.service import Service
from app.store import sessions

LIFETIME_S = 12 * 3600

# Like a key, a token names its tenant, so that its look-up goes to one shard.
_TOKEN = re.compile(r"([0-7][0-9a-f]{15})\.[0-9a-f]{64}")


def sign_in(service: Service, caller: Caller) -> str:
    """Start a session for the caller, and return its token."""
    service.authenticate(caller)
    token = f"{caller.tenant:016x}.{secrets.token_hex(32)}"
    now_us = service.now_us()
    with service.database.transaction() as transaction:
        sessions.remove_expired(transaction, caller.tenant, now_us)
        sessions.add(transaction, caller.tenant, _hash(token), caller.key_hash, now_us + LIFETIME_S * 10**6)
    return token


def resume(service: Service, token: str) -> Caller | None:
    """Who signed in, or None if the token is not that of a live session."""
    tenant = _tenant(token)
    if tenant is None:
        return None
    if (key := sessions.key(service.database, tenant, _hash(token), service.now_us())) is None:
        return None
    key_hash, scope = key
    return (Caller if scope == "full" else ReadOnlyCaller)(tenant, key_hash)


def sign_out(service: Service, token: str) -> None:
    if (tenant := _tenant(token)) is not None:
        with service.database.transaction() as transaction:
            sessions.remove(transaction, tenant, _hash(token))


def _tenant(token: str) -> int | None:
    match = _TOKEN.fullmatch(token)
    return None if match is None else int(match[1], 16)


def _hash(token: str) -> bytes:
    return sha256(token.encode()).digest()
