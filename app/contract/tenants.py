"""Requests about tenants."""

from app.contract.fields import Body, Name


class TenantIn(Body):
    name: Name
