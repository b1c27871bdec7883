"""Tenants and keys."""

from typing import Literal

from typing_extensions import TypedDict

Scope = Literal["full", "read"]


class Tenant(TypedDict):
    id: str
    name: str
    created_at: str


class NewTenant(Tenant):
    api_key: str
    """Shown only here."""


class Key(TypedDict):
    id: str
    created_at: str
    revoked_at: str | None
    scope: Scope
    """A key with `read` can only read portfolios and quote."""


class NewKey(Key):
    api_key: str
    """Shown only here."""
