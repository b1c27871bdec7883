"""The shape of every answer. The server builds these and documents them; the client returns them.

Money is a decimal string. A step is a date, or for hour steps a timestamp with the local offset.
"""

from typing import Generic, Literal, NotRequired, TypeVar

from typing_extensions import TypedDict

T = TypeVar("T")

DemandStatus = Literal["covered", "scheduled", "unserved", "missed", "cancelled"]
LeaseStatus = Literal["upcoming", "active", "expired", "void"]


class Page(TypedDict, Generic[T]):
    items: list[T]
    next_cursor: str | None
    """Pass as `cursor` for the next page; null on the last."""


class FieldError(TypedDict):
    pointer: str
    """A JSON pointer into the body, or `/query/NAME` or `/path/NAME`."""
    detail: str
    row: NotRequired[int]
    column: NotRequired[str]


class Problem(TypedDict):
    """RFC 9457 problem details."""

    type: str
    title: str
    status: int
    code: str
    """Stable, for programs to act on."""
    detail: str
    errors: NotRequired[list[FieldError]]
    demand_id: NotRequired[str]
    """The demand of a batch that was refused."""
    index: NotRequired[int]


class Health(TypedDict):
    status: Literal["ok"]


class Tenant(TypedDict):
    id: str
    name: str
    created_at: str


class NewTenant(Tenant):
    api_key: str
    """Shown only here."""


class Key(TypedDict):
    id: str
    created_at: str
    revoked_at: str | None


class NewKey(Key):
    api_key: str
    """Shown only here."""


class Location(TypedDict):
    lat: float
    lon: float


class Resource(TypedDict):
    id: str
    prices: dict[str, str]
    serves: NotRequired[list[str]]
    location: NotRequired[Location]
    retired: bool


class Guarantee(TypedDict):
    bound: str
    factor: float | None
    """The bound as a number, where it has a known constant."""
    against: Literal["optimum", "thesis_policy"] | None
    applies_when: list[str]
    caveats: list[str]
    """What changes to this portfolio have done to the bound."""


class Portfolio(TypedDict):
    id: str
    model: str
    policy: str
    currency: str
    timezone: str
    step: str
    terms: dict[str, str]
    resources: list[Resource]
    seed: int
    buy_ahead: NotRequired[str | None]
    distinct_repeats: NotRequired[bool]
    cost_per_km: NotRequired[str | None]
    clock: str | None
    next_due: str | None
    """The earliest clock at which something promised has to be bought."""
    guarantee: Guarantee
    created_at: str


class Lease(TypedDict):
    id: str
    """Unique in its portfolio and never changed: order once for each id."""
    resource: str
    term: str | None
    quantity: int
    start: str
    end: str | None
    """Exclusive; null if bought outright."""
    cost: str | None
    """For all its units; null for a lease that was already held."""


class ListedLease(Lease):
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
    status: DemandStatus
    at: str
    start: str
    end: str
    quantity: NotRequired[int]
    item: NotRequired[str]
    redundancy: NotRequired[int]
    location: NotRequired[Location]
    buy: list[Lease]
    """What to order now; empty where running leases suffice."""
    served_by: list[str]
    lease_cost: str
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
    lease_cost: str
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
    """The id of the lease."""


class HistoryImport(TypedDict):
    imported: int
    already_known: int
    warnings: list[str]


class Window(TypedDict):
    resource: str
    term: str
    start: str
    end: str | None
    chosen: bool
    bought: bool
    levels: NotRequired[list[int]]
    """The first and last level of load for which this holds."""
    dual: NotRequired[str]
    """What demands have paid toward its price."""
    fraction: NotRequired[float]
    threshold: NotRequired[float]


class Guard(TypedDict):
    """The books behind the bound of `adaptive`, since that policy took effect."""

    thesis_spend: str
    history_credit: str
    spend: str
    reserve: str
    """The price of the thesis policy's running leases, kept back in case they have to be copied."""
    headroom: str
    """What the learner may still spend."""
    bound: str
    """What total spend cannot pass."""


class State(TypedDict):
    policy: str
    clock: str | None
    currency: str
    chosen_cost: str | None
    """The price of all that the thesis algorithm has chosen; null under a yardstick."""
    windows: list[Window]
    next_cursor: str | None
    guard: Guard | None


class IdleLease(Lease):
    idle_quantity: int
    """Units that no promise needs for the rest of the lease."""


class Report(TypedDict):
    currency: str
    clock: str | None
    horizon: str | None
    """Accrued figures count what lies before this: the end of the last demand that is due."""
    demands: int
    committed: str
    """Leases and connections together, without void leases and cancelled demands."""
    lease_cost: str
    connection_cost: str
    accrued: str
    shortest_cost: str
    """What the policy `shortest` would have accrued on the same demands."""
    savings: str
    savings_share: float | None
    utilisation: float | None
    """The share of leased unit-steps before the horizon that a demand used."""
    idle: list[IdleLease]
    expiring: list[Lease]
    next_due: str | None
    guard: Guard | None


class OptimumResult(TypedDict):
    cost: str
    exact: bool
    """If false, `cost` is a lower bound, and the ratios are upper bounds."""


class PolicyResult(TypedDict):
    cost: str
    """Accrued up to the end of the last demand."""
    committed: str
    ratio: float | None
    """To the optimum; null if only the optimum is free."""
    savings: str
    """Against `shortest`."""


class BacktestResult(TypedDict):
    currency: str
    demands: int
    optimum: OptimumResult
    policies: dict[str, PolicyResult]
    warnings: list[str]


class Backtest(TypedDict):
    id: str
    status: Literal["queued", "running", "done", "failed"]
    progress: float
    """From 0 to 1."""
    created_at: str
    result: BacktestResult | None
    error: str | None
