"""The report and backtests."""

from typing import Literal

from typing_extensions import TypedDict

from .decisions import Lease
from .portfolios import Guard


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
