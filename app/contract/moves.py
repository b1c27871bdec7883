"""Requests about moves."""

import re
from typing import Annotated

from pydantic import Field, field_validator

from app.contract.fields import Body, Micros, Moment, Name, Quantity, SiteName


class MoveIn(Body):
    """A move that you have made, or arranged yourself."""

    id: Name
    """Yours, for the move. Posting it again with the same content returns the first answer."""
    lease: Name
    """The hire, or your own lease, whose units are moved."""
    to: SiteName | None
    """Null for "no site"."""
    origin: Annotated[SiteName | None, Field(alias="from")] = None
    """Null for "no site". Leave it out if all the lease's units stand at one site."""
    quantity: Quantity | None = None
    """Default: all that stand there."""
    on: Moment | None = None
    """May lie in the past. Default: the clock."""
    cost: Micros | None = None
    """For all its units. Default: the portfolio's `transfer` for each."""

    @field_validator("id")
    @classmethod
    def _is_not_ours(cls, id: str) -> str:
        if re.fullmatch("mv_[0-9]+", id):
            raise ValueError("ids of this form are kept for the moves that the service recommends")
        return id


class VoidMoveIn(Body):
    id: Name
    """Yours, for this call. Posting it again with the same content returns the first answer."""
