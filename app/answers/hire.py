"""What only open-ended hire answers."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from .sites import Move, OwnUnits, UnitsAt

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class HireTerms(TypedDict):
    """A supplier's terms, in `hire` only."""

    delivery: NotRequired[str]
    collection: NotRequired[str]
    pro_rata: NotRequired[bool]
    charged_days: NotRequired[list[Weekday]]
    """Left out if every weekday is billed."""
    holidays: NotRequired[list[str]]
    notice: NotRequired[str]
    stock: NotRequired[int | None]
    call_off: NotRequired[str]
    """Left out if nothing can be withdrawn."""


class Release(TypedDict):
    """Hired units to hand back."""

    id: str
    """Unique in its portfolio and never changed: call the supplier once for each id."""
    lease: str
    quantity: int
    end: str
    """From then on they neither serve nor cost."""
    cost: str
    """Their whole bill, fees included."""
    site: NotRequired[str | None]
    """With `transfer`: where to collect them."""
    lease_reference: NotRequired[str]
    """The hire's `reference`, if it has one."""


class ListedRelease(Release):
    resource: str
    status: Literal["upcoming", "done", "void"]
    """By the portfolio's clock; `done` from `end` on."""
    recorded_at: str | None
    """The clock when it was decided."""
    reference: str | None
    """Your note, such as the off-hire number."""
    withdrawn: int
    """Units that were taken out of it, and that `quantity` and `cost` no longer count unless it is void."""


class Withdrawal(TypedDict):
    """An order, a release or a move to call off."""

    id: str
    """Unique in its portfolio and never changed: call the supplier once for each id."""
    lease: str
    release: str | None
    """If given, these units are not to be collected after all."""
    move: str | None
    """If given, they are not to be moved. If both are null, cancel these units of the order."""
    quantity: int
    lease_reference: NotRequired[str]
    """The hire's `reference`, if it has one."""


class ListedWithdrawal(Withdrawal):
    resource: str | None
    """Null for a move of machines that you own."""
    on: str
    """The step of the delivery, the collection or the move that is called off."""
    recorded_at: str | None
    """The clock when it was decided."""


class HireFacts(TypedDict):
    """What a listed lease adds if it is a hire."""

    withdrawn: NotRequired[int]
    """Units that were called off or voided. `quantity` no longer counts them, unless the lease is void."""
    releases: NotRequired[list[ListedRelease]]
    out: NotRequired[int]
    """The units that have not been released."""
    bill: NotRequired[str]
    """So far: that of its releases, and of the rest if they went back as early as allowed."""
    paid_until: NotRequired[str | None]
    """The latest `end` that adds nothing to `bill`; null if all are released, or the rent is free."""


class RunningHire(TypedDict):
    lease: str
    resource: str
    reference: str | None
    quantity: int
    """The units that are not yet back, released or not."""
    start: str
    bill: str
    """So far, for these units."""
    paid_until: str | None
    """The latest `end` that adds nothing to `bill`; null if all are released, or the rent is free."""
    sites: NotRequired[list[UnitsAt]]
    """With `transfer`: where they stand on the clock's step, or where they are to be delivered."""


class OnHire(TypedDict):
    clock: str | None
    currency: str
    units: int
    """Hired units that are out on the clock's step."""
    spend: str
    """All bills and moves, if everything went back as early as allowed."""
    hires: list[RunningHire]
    """What is out or on order, oldest first; at most 1,000."""
    hand_back: list[ListedRelease]
    """The releases that end on the clock's step or later, soonest first; at most 1,000."""
    own: NotRequired[list[OwnUnits]]
    """With `transfer`: your own leases and machines; at most 1,000."""
    move: NotRequired[list[Move]]
    """With `transfer`: the moves on the clock's step or later, soonest first; at most 1,000."""


class StatementLine(TypedDict):
    """What a supplier should invoice for one hire in a period."""

    portfolio: str
    resource: str
    lease: str
    reference: str | None
    quantity: int
    start: str
    """Of the hire."""
    currency: str
    rent: str
    """What its bill grew by."""
    delivery: str
    """In the period of its first day out."""
    collection: str
    """In the period of each unit's last day out."""
    total: str
