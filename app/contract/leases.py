"""Requests about leases."""

import re
from datetime import date
from typing import NamedTuple

from app.answers import LeaseStatus
from app.contract.fields import Body, Moment, Name, Quantity
from app.engine.contracts.catalogue import Catalogue
from app.engine.errors import InvalidError
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span


def lease_id(number: int) -> str:
    return f"ls_{number}"


def release_id(number: int) -> str:
    return f"rl_{number}"


class LeaseIn(Body):
    """A lease that you already hold."""

    id: Name
    resource: Name
    start: Moment
    """May lie in the past."""
    end: Moment | None
    """Exclusive; null if you own it outright."""
    quantity: Quantity | None = None
    """Default: 1."""

    def to_holding(self, catalogue: Catalogue) -> tuple[int, Span]:
        if re.fullmatch("ls_[0-9]+", self.id):
            raise InvalidError("ids of this form are kept for the leases that the service recommends", "id")
        start = catalogue.calendar.step_of(self.start)
        end = FOREVER if self.end is None else catalogue.calendar.step_of(self.end)
        if end <= start:
            raise InvalidError(f"must lie at least one {catalogue.calendar.step} after the start", "end")
        return _position(catalogue, self.resource), Span(start, end, self.quantity or 1)


class VoidIn(Body):
    id: Name
    """Yours, for this call. Posting it again with the same content returns the first answer."""
    resource: Name | None = None
    """Buy the replacement from this resource only."""
    elsewhere: bool | None = None
    """Buy the replacement from any resource but the one that said no."""

    def allowed(self, catalogue: Catalogue, refusing: int) -> set[int]:
        if self.resource is None:
            return set(range(len(catalogue.resources))) - ({refusing} if self.elsewhere else set())
        resource = _position(catalogue, self.resource)
        if catalogue.resources[resource].retired:
            raise InvalidError("is retired", "resource")
        if self.elsewhere and resource == refusing:
            raise InvalidError("is the resource that said no, which `elsewhere` rules out", "resource")
        return {resource}


class LeaseFilter(NamedTuple):
    after: str | None = None
    status: LeaseStatus | None = None
    resource: str | None = None
    expires_before: date | None = None
    expires_after: date | None = None


def _position(catalogue: Catalogue, resource: str) -> int:
    if resource not in catalogue.positions:
        raise InvalidError(f"{resource!r} is not a resource of this portfolio", "resource")
    return catalogue.positions[resource]
