"""A portfolio and its state."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from .hire import HireTerms


class Location(TypedDict):
    lat: float
    lon: float


class Resource(HireTerms):
    id: str
    prices: dict[str, str]
    serves: NotRequired[list[str]]
    location: NotRequired[Location]
    capacity: NotRequired[int]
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
    transfer: NotRequired[str | None]
    distinct_repeats: NotRequired[bool]
    cost_per_km: NotRequired[str | None]
    term_starts: NotRequired[dict[str, str]]
    risk_limit: str | None
    until: str | None
    auto_advance: bool
    clock: str | None
    next_due: str | None
    """The earliest clock at which something has to be bought, moved or handed back."""
    guarantee: Guarantee
    created_at: str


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
