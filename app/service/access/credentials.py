"""API keys and tenant ids: their format, and how they are made and parsed.

A key spells out its tenant, so that even looking it up goes to one shard, and its scope, so that this needs
no read. Neither can be forged, because the stored hash is of the whole key.
"""

import re
import secrets
from hashlib import sha256
from typing import NamedTuple

from app.answers import Scope
from app.service.errors import ForbiddenError, NotFoundError, UnauthorizedError

_TENANT = "([0-7][0-9a-f]{15})"
_KEY = re.compile(f"lw_{_TENANT}_(read_)?[0-9a-f]{{48}}")


class Caller(NamedTuple):
    """Who a request claims to be. Every use case checks the claim against the database."""

    tenant: int
    key_hash: bytes

    @classmethod
    def from_key(cls, key: str) -> "Caller":
        """The caller that a key names. This checks only its form, not that it exists."""
        match = _KEY.fullmatch(key)
        if match is None:
            raise UnauthorizedError
        # 192 random bits cannot be guessed, so a slow password hash would add nothing.
        return (ReadOnlyCaller if match[2] else Caller)(int(match[1], 16), sha256(key.encode()).digest())

    @property
    def read_only(self) -> bool:
        return isinstance(self, ReadOnlyCaller)

    def check_may_write(self) -> None:
        if self.read_only:
            raise ForbiddenError("this key may only read portfolios and quote")


class ReadOnlyCaller(Caller):
    """A caller whose key may only read and quote."""

    __slots__ = ()


def new_key(tenant: int, scope: Scope = "full") -> str:
    return f"lw_{tenant:016x}_{'read_' if scope == 'read' else ''}{secrets.token_hex(24)}"


def new_tenant() -> int:
    """A random number for a new tenant."""
    return secrets.randbits(63)


def tenant_id(tenant: int) -> str:
    """The id by which the API shows a tenant's number."""
    return f"tn_{tenant:016x}"


def parse_tenant_id(id: str) -> int:
    match = re.fullmatch(f"tn_{_TENANT}", id)
    if match is None:
        raise NotFoundError("tenant", id)
    return int(match[1], 16)
