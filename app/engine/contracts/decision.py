"""What the engine answers."""

from collections.abc import Collection, Sequence

from msgspec import Struct
from msgspec.structs import replace

from app.engine.contracts.demand import Gap, Promise, Status

NO_SUPPLIER = -1
"""The `resource` of machines that the tenant owns."""


class Entry(Struct, frozen=True, array_like=True):
    """How the tenant entered a hire that was already out, or that it had ordered itself."""

    id: str
    clock: int
    """The portfolio's at that moment, which is NEVER if it had not started."""
    today: int
    """The step of the wall clock, which the portfolio's may not have reached."""


class Lease(Struct, frozen=True, omit_defaults=True):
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
    reference: str | None = None
    """The tenant's note, such as the supplier's contract number."""
    entry: Entry | None = None
    """Only of a running hire that the tenant entered."""
    site: str | None = None
    """Where its units are delivered, or where they stood when the tenant entered them."""
    own_id: str | None = None
    """The tenant's id for a lease of its own."""

    @property
    def id(self) -> str:
        return self.entry.id if self.entry else self.own_id or f"ls_{self.number}"

    @property
    def is_own(self) -> bool:
        return self.price is None

    @property
    def is_hire(self) -> bool:
        return self.term is None and self.price is not None

    @property
    def cost(self) -> int:
        return (self.price or 0) * self.quantity

    def of(self, quantity: int) -> "Lease":
        """So many of its units."""
        return replace(self, quantity=quantity)


class Release(Struct, frozen=True):
    """Hired units that go back. Numbers count up within a portfolio, apart from those of leases."""

    number: int
    lease: int
    quantity: int
    end: int
    cost: int
    """Their whole bill, in micros."""
    lease_id: str | None = None
    """That of a hire which the tenant entered."""
    lease_reference: str | None = None
    site: str | None = None
    """Where they are collected."""

    @property
    def id(self) -> str:
        return f"rl_{self.number}"

    def of(self, quantity: int) -> "Release":
        """So many of its units, with their share of the bill."""
        return replace(self, quantity=quantity, cost=self.cost // self.quantity * quantity)


class Move(Struct, frozen=True, omit_defaults=True):
    """Units of one lease that serve at another site from a step on. Numbers count up within a portfolio."""

    number: int
    lease: int
    lease_id: str
    quantity: int
    origin: str | None
    destination: str | None
    on: int
    cost: int
    """For all its units, in micros."""
    given_id: str | None = None
    """That of a move which the tenant made itself."""
    lease_reference: str | None = None

    @property
    def id(self) -> str:
        return self.given_id or f"mv_{self.number}"

    def of(self, quantity: int) -> "Move":
        """So many of its units, with their share of the cost."""
        return replace(self, quantity=quantity, cost=self.cost * quantity // self.quantity)


class Withdrawal(Struct, frozen=True):
    """Units that are taken out of an order, a release or a move. Numbers count up within a portfolio."""

    number: int
    lease: Lease
    """Those units of the hire."""
    release: Release | None = None
    """Those units of the release, if it is the release that is withdrawn."""
    is_correction: bool = False
    """The tenant has told us of it. Otherwise the tenant has to tell the supplier."""
    move: Move | None = None
    """Those units of the move, if it is a move that is withdrawn."""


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
    withdraw: Sequence[Withdrawal] = ()
    move: Sequence[Move] = ()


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
    withdraw: Sequence[Withdrawal] = ()
    move: Sequence[Move] = ()
