"""What only a portfolio with job sites answers. A null `site` is "no site", a site like any other."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

# `from` is a keyword, so this one cannot be written as a class.
_Trip = TypedDict("_Trip", {"from": str | None, "to": str | None})


class Move(_Trip):
    """Units to carry from one site to another."""

    id: str
    """Unique in its portfolio and never changed: act once for each id."""
    lease: str
    quantity: int
    on: str
    """From then on they serve at `to`, and no longer at `from`."""
    cost: str
    """For all its units."""
    lease_reference: NotRequired[str]
    """The lease's `reference`, if it has one."""


class ListedMove(Move):
    status: Literal["upcoming", "done", "void"]
    """By the portfolio's clock; `done` from `on`."""
    recorded_at: str | None
    """The clock when it was decided or entered."""
    withdrawn: int
    """Units that were taken out of it, and that `quantity` and `cost` no longer count unless it is void."""


class UnitsAt(TypedDict):
    site: str | None
    quantity: int


class OwnUnits(TypedDict):
    """Where the units of one of your own leases, or of your own machines, stand."""

    lease: str
    sites: list[UnitsAt]


class SiteCost(TypedDict):
    site: str | None
    cost: str
    """Both of the following."""
    lease_cost: str
    """Each hire's bill is shared out by the time that its units stood at each site."""
    transfer_cost: str
    """Of the moves to this site."""
