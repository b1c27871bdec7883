"""Leases, and the answers that hand them over."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from .hire import HireFacts, Release, Withdrawal
from .portfolios import Location
from .sites import Move

DemandStatus = Literal["covered", "scheduled", "unserved", "missed", "cancelled", "ended"]
LeaseStatus = Literal["upcoming", "active", "expired", "void"]


class Lease(TypedDict):
    id: str
    """Unique in its portfolio and never changed: order once for each id."""
    resource: str | None
    """Null for machines that you own."""
    term: str | None
    quantity: int
    start: str
    end: str | None
    """Exclusive; null if bought outright, and for a hire."""
    cost: str | None
    """For all its units; the least it can come to for a hire; null for a lease that was already held."""
    reference: NotRequired[str | None]
    """Your note, such as the contract number. Lists always have this field."""
    site: NotRequired[str | None]
    """With `transfer`: where to deliver it. Of a lease that you entered, where its units stood then."""


class ListedLease(Lease, HireFacts):
    status: LeaseStatus
    """By the portfolio's clock."""
    recorded_at: str | None
    """The clock when it was bought or entered."""
    demand_id: str | None
    """The demand in whose answer it was handed over."""


class Gap(TypedDict):
    """Part of a demand that no lease covers."""

    demand_id: str
    start: str
    end: str
    quantity: int


class Decision(TypedDict):
    id: str
    version: NotRequired[int]
    """0 for a demand made by POST."""
    status: DemandStatus
    at: str
    start: str | None
    end: str | None
    """Null if it is open-ended; and like `start`, if a cancellation came first and lacked the date."""
    used_until: NotRequired[str | None]
    """Once it is cancelled or ended: the end of the steps that it was served; null if it never began."""
    quantity: NotRequired[int]
    site: NotRequired[str | None]
    item: NotRequired[str]
    redundancy: NotRequired[int]
    location: NotRequired[Location]
    buy: list[Lease]
    """What to order now; empty where running leases suffice."""
    release: NotRequired[list[Release]]
    """In `hire`: what to hand back. Only the retry of an answer older than this field lacks it."""
    withdraw: NotRequired[list[Withdrawal]]
    """In `hire`, with `call_off` or `transfer`: the orders, releases and moves to call off."""
    move: NotRequired[list[Move]]
    """In `hire`, with `transfer`: what to carry to another site."""
    served_by: list[str]
    lease_cost: str
    at_risk: NotRequired[str]
    """With prepaid terms: what `buy` costs beyond the cheapest way to cover what is booked."""
    connection_cost: str
    currency: str
    missed: list[Gap]
    """Earlier demands whose steps passed without cover as this call moved the clock."""
    reason: str


class Decisions(TypedDict):
    decisions: list[Decision]


class Reassignment(TypedDict):
    demand_id: str
    served_by: list[str]
    connection_cost: str


class Settlement(TypedDict):
    id: str
    buy: list[Lease]
    release: NotRequired[list[Release]]
    withdraw: NotRequired[list[Withdrawal]]
    move: NotRequired[list[Move]]
    lease_cost: str
    at_risk: NotRequired[str]
    currency: str
    reassigned: list[Reassignment]
    """Demands that other resources serve from now on."""
    affected: list[Gap]
    """What is due and cannot be served. The next `advance` tries again."""
    next_due: str | None
    reason: str


class Advance(Settlement):
    at: str
    clock: str
    missed: list[Gap]


class Void(Settlement):
    voided: str
    """The id of the lease, the release or the move."""
