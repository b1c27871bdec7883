"""Tenants and keys."""

from typing_extensions import TypedDict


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


class NewKey(Key):
    api_key: str
    """Shown only here."""
