"""What the engine answers."""

from collections.abc import Collection, Sequence

from msgspec import Struct

from app.engine.contracts.demand import Gap, Promise, Status


class Lease(Struct, frozen=True):
    """Units of a resource for [start, end). Numbers count up within a portfolio and are never used again."""

    number: int
    resource: int
    start: int
    end: int
    quantity: int
    term: str | None = None
    price: int | None = None
    """Micros a unit. A lease that the tenant brought along has no term and no price. A hire has no term
    either, and its price is the least that it can come to."""

    @property
    def is_own(self) -> bool:
        return self.price is None

    @property
    def is_hire(self) -> bool:
        return self.term is None and self.price is not None

    @property
    def cost(self) -> int:
        return (self.price or 0) * self.quantity


class Release(Struct, frozen=True):
    """Hired units that go back. Numbers count up within a portfolio, apart from those of leases."""

    number: int
    lease: int
    quantity: int
    end: int
    cost: int
    """Their whole bill, in micros."""


class Decision(Struct, frozen=True):
    """The answer to one demand: its promise, and what to buy and to hand back now."""

    promise: Promise
    status: Status
    buy: Sequence[Lease]
    missed: Sequence[Gap]
    reason: str
    guard_bound: int | None
    """What total spend cannot pass after this decision, under `adaptive`."""
    release: Sequence[Release] = ()
    at_risk: int = 0
    """What `buy` costs beyond the cheapest way to cover what is booked."""


class Settlement(Struct, frozen=True):
    """The outcome of moving the clock or of voiding a lease."""

    buy: Sequence[Lease]
    reason: str
    missed: Sequence[Gap] = ()
    """Steps that passed without cover."""
    unserved: Sequence[Gap] = ()
    """Steps to come that nothing can serve."""
    moved: Sequence[Promise] = ()
    postponed: Collection[str] = ()
    release: Sequence[Release] = ()
    at_risk: int = 0
