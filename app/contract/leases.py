"""Requests about leases."""

import re
from datetime import date
from typing import NamedTuple

from app.answers import LeaseStatus
from app.contract.fields import Body, Moment, Name, Quantity, SiteName
from app.contract.portfolios import refuse_unused
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import NO_SUPPLIER
from app.engine.errors import InvalidError
from app.engine.registry import models_by_field
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span

OWNED_SINCE = date(1980, 1, 1)
"""Before any booking, and after the last time zone whose offset had seconds, which no timestamp can show."""


def lease_id(number: int) -> str:
    return f"ls_{number}"


def release_id(number: int) -> str:
    return f"rl_{number}"


def withdrawal_id(number: int) -> str:
    return f"wd_{number}"


class LeaseIn(Body):
    """A lease that you already hold, or with neither `resource` nor `end`, machines that you own."""

    id: Name
    resource: Name | None = None
    start: Moment | None = None
    """May lie in the past. Required, except for machines that you own, which then count from 1980 on."""
    end: Moment | None = None
    """Exclusive. Required with a `resource`; null if you have it for good."""
    quantity: Quantity | None = None
    """Default: 1."""
    reference: Name | None = None
    site: SiteName | None = None
    """In `hire`: where its units stand."""

    def to_holding(self, catalogue: Catalogue) -> tuple[int, Span]:
        _check_own_id(self.id)
        refuse_unused(self, catalogue.model, {"site": models_by_field("demand")["site"]})
        calendar = catalogue.calendar
        if self.resource is None:
            if not catalogue.spec.counts_units:
                raise InvalidError(f"is required in the model {catalogue.model}", "resource")
            if self.end is not None:
                raise InvalidError(
                    "is required with an `end`; machines that you own have neither", "resource"
                )
            start = calendar.step_of(self.start or OWNED_SINCE)
            return NO_SUPPLIER, Span(start, FOREVER, self.quantity or 1)
        if self.start is None:
            raise InvalidError("is required", "start")
        if "end" not in self.model_fields_set:
            raise InvalidError("is required; send null if the lease has no end", "end")
        start = calendar.step_of(self.start)
        end = FOREVER if self.end is None else calendar.step_of(self.end)
        if end <= start:
            raise InvalidError(f"must lie at least one {calendar.step} after the start", "end")
        return _position(catalogue, self.resource), Span(start, end, self.quantity or 1)


class HireIn(Body):
    """A hire that is already out, or that you have ordered yourself."""

    id: Name
    resource: Name
    start: Moment
    """May lie in the past. It is billed from then on, under the supplier's present contract."""
    quantity: Quantity | None = None
    """Default: 1."""
    reference: Name | None = None
    """Your note, such as the contract number."""
    site: SiteName | None = None
    """Where its units stand now, or where they are to be delivered."""

    def to_holding(self, catalogue: Catalogue) -> tuple[int, Span]:
        _check_own_id(self.id)
        start = catalogue.calendar.step_of(self.start)
        return _position(catalogue, self.resource), Span(start, FOREVER, self.quantity or 1)


class ReferencePatch(Body):
    reference: Name | None
    """Your note, such as an order, contract or off-hire number. Null removes it."""


class VoidIn(Body):
    id: Name
    """Yours, for this call. Posting it again with the same content returns the first answer."""
    resource: Name | None = None
    """Buy the replacement from this resource only."""
    elsewhere: bool | None = None
    """Buy the replacement from any resource but the one that said no."""
    quantity: Quantity | None = None
    """In `hire`: void only so many units. Default: all."""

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


def _check_own_id(id: str) -> None:
    if re.fullmatch("ls_[0-9]+", id):
        raise InvalidError("ids of this form are kept for the leases that the service recommends", "id")


def _position(catalogue: Catalogue, resource: str) -> int:
    if resource not in catalogue.positions:
        raise InvalidError(f"{resource!r} is not a resource of this portfolio", "resource")
    return catalogue.positions[resource]
