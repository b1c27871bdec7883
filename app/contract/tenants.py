"""Requests about tenants."""

from app.answers import Scope
from app.contract.fields import Body, Name


class TenantIn(Body):
    name: Name


class KeyIn(Body):
    scope: Scope | None = None
    """`read` makes a key that can only read portfolios and quote. Default: `full`."""
