"""The report and backtests."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from .decisions import Lease
from .portfolios import Guard
from .sites import SiteCost


class IdleLease(Lease):
    idle_quantity: int
    """Units that no promise needs for the rest of the lease."""


class Report(TypedDict):
    currency: str
    clock: str | None
    horizon: str | None
    """The end of the last booked step that is due. Accrued figures count what lies before it, and all time up
    to the end of the clock's step. With prepaid terms it is never before that end."""
    demands: int
    """Bookings with a step that was used or is still to be. One that changed counts once."""
    committed: str
    """Leases, connections and moves, without void leases and demands cancelled before their start."""
    lease_cost: str
    connection_cost: str
    transfer_cost: NotRequired[str]
    """In `hire`: what the moves cost."""
    sites: NotRequired[list[SiteCost]]
    """In `hire`, with `transfer`: `committed`, shared out among the sites. The 10,000 dearest come first."""
    accrued: str
    best_rate_cost: str
    """What a careful dispatcher with no forecast would have accrued on the same demands."""
    best_rate_savings: str
    best_rate_savings_share: float | None
    best_rate_committed: str
    """What it would have committed, to set beside `committed`."""
    committed_best_rate_savings: str
    lead_with: Literal["cost", "committed"]
    """The figure to go by: `committed` while the demands span less than twice the longest term."""
    shortest_cost: str
    """What the policy `shortest` would have accrued on the same demands."""
    savings: str
    """Against `shortest`."""
    savings_share: float | None
    utilisation: float | None
    """The share of leased unit-steps before the horizon that a demand used."""
    idle: list[IdleLease]
    expiring: list[Lease]
    next_due: str | None
    guard: Guard | None


# A backtest that the first release ran lacks the fields that are not required, except those on the best
# simple rule, which are worked out when it is read.


class OptimumResult(TypedDict):
    cost: str
    exact: bool
    """If false, `cost` is a lower bound, and the ratios are upper bounds."""
    committed: NotRequired[str]
    """The least that a plan can cost with every lease at its full price."""
    committed_exact: NotRequired[bool]
    """If false, `committed` is a lower bound."""


class PolicyResult(TypedDict):
    cost: str
    """Accrued up to the end of the last demand."""
    committed: str
    ratio: float | None
    """To the optimum; null if only the optimum is free."""
    savings: str
    """Against `shortest`."""
    committed_ratio: NotRequired[float | None]
    """To the committed optimum."""
    best_rate_savings: NotRequired[str]
    """In `cost`, against `best_rate`."""
    committed_best_rate_savings: NotRequired[str]
    best_simple_rule_savings: NotRequired[str]
    """In `cost`, against the result's `best_simple_rule`. Negative if that rule is cheaper."""
    committed_best_simple_rule_savings: NotRequired[str]
    """In `committed`, against the result's `committed_best_simple_rule`."""
    at_risk: NotRequired[str]
    """The most that one answer staked beyond what was booked, to set beside a `risk_limit`."""


class BacktestResult(TypedDict):
    currency: str
    demands: int
    optimum: OptimumResult
    policies: dict[str, PolicyResult]
    best_simple_rule: NotRequired[str]
    """Of `best_rate`, `lookback`, `longest` and `shortest`, the one with the least `cost`. Not in `hire`."""
    committed_best_simple_rule: NotRequired[str]
    """The one with the least `committed`."""
    risk_limit: NotRequired[str | None]
    until: NotRequired[str | None]
    """The portfolio's two settings, with which `adaptive` ran."""
    lead_with: NotRequired[Literal["cost", "committed"]]
    """The figure to go by: `committed` where the demands span less than twice the longest term."""
    warnings: list[str]


class Backtest(TypedDict):
    id: str
    status: Literal["queued", "running", "done", "failed"]
    progress: float
    """From 0 to 1."""
    created_at: str
    result: BacktestResult | None
    error: str | None
