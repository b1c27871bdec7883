"""The description of each model: its rules, policies, request fields, baselines and traits.

Code that all models share asks a description what a model does (`catalogue.spec.billed_on_return`), and
never which model it is. This module holds data alone, so that every layer can import it.
"""

from dataclasses import dataclass
from typing import Literal

from app.engine import limits

Model = Literal["permit", "units", "cover", "facility", "hire"]

RequestKind = Literal["portfolio", "resource", "demand"]


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """What sets one model apart from the others."""

    name: Model
    rules: str
    """The `module:callable` that builds its `ModelRules` from an account, a policy and a seed."""
    policies: tuple[str, ...]
    """Those that a live portfolio may use."""
    thesis_policy: str = "primal-dual"
    """The policy with a proven bound, by which the guard limits `adaptive`."""
    baselines: tuple[str, ...] = ("best_rate",)
    """The simple rules that only backtests run, beside `policies`."""

    fields: dict[RequestKind, tuple[str, ...]]
    """The fields that it takes in each kind of request, beside those that every model takes."""
    required_fields: tuple[str, ...] = ()
    """Those among `fields` that must be given."""
    default_buy_ahead: str | None = None
    """Without one, a lease is bought as soon as its demand arrives."""
    max_resources: int = limits.MAX_RESOURCES

    pooled: bool
    """Any lease serves any demand. Otherwise each demand is assigned its own resources."""
    counts_units: bool = False
    """A leased unit serves one unit of demand at a time. Otherwise all demands can share a lease."""
    billed_on_return: bool = False
    """A lease runs until it is released, and is billed then. Otherwise it is paid for in advance."""
    has_connection_costs: bool = False
    """Each demand also pays to reach the resource that serves it."""

    @property
    def one_lease_serves_all(self) -> bool:
        """Whether a step needs just one lease, however much is booked on it."""
        return self.pooled and not self.counts_units

    def takes(self, request: RequestKind, field: str) -> bool:
        """Whether it uses a field that not every model does."""
        return field in self.fields.get(request, ())


_PREPAID_FIELDS = ("term_starts", "risk_limit")

PERMIT = ModelSpec(
    name="permit",
    rules="app.engine.models.pooled:PooledRules",
    policies=("adaptive", "primal-dual", "randomized", "shortest", "longest"),
    baselines=("best_rate", "lookback"),
    fields={"portfolio": ("buy_ahead", *_PREPAID_FIELDS)},
    pooled=True,
)
"""The parking permit problem: while any lease runs, it serves every demand."""

UNITS = ModelSpec(
    name="units",
    rules="app.engine.models.pooled:PooledRules",
    policies=("adaptive", "primal-dual", "randomized", "shortest", "longest"),
    baselines=("best_rate", "lookback"),
    fields={"portfolio": ("buy_ahead", *_PREPAID_FIELDS), "demand": ("quantity",)},
    pooled=True,
    counts_units=True,
)
"""Interchangeable units, of which each step needs as many as are booked on it."""

COVER = ModelSpec(
    name="cover",
    rules="app.engine.models.assigned:AssignedRules",
    policies=("adaptive", "randomized", "shortest", "longest"),
    thesis_policy="randomized",
    fields={
        "portfolio": (*_PREPAID_FIELDS, "distinct_repeats"),
        "resource": ("capacity", "serves"),
        "demand": ("quantity", "item", "redundancy"),
    },
    required_fields=("serves", "item"),
    pooled=False,
)
"""Set multicover leasing: a demand names an item, and needs resources that serve that item."""

FACILITY = ModelSpec(
    name="facility",
    rules="app.engine.models.assigned:AssignedRules",
    policies=("adaptive", "primal-dual", "shortest", "longest"),
    fields={
        "portfolio": (*_PREPAID_FIELDS, "cost_per_km"),
        "resource": ("capacity", "location"),
        "demand": ("quantity", "location", "connection_costs"),
    },
    max_resources=limits.MAX_SITES,
    pooled=False,
    has_connection_costs=True,
)
"""Facility leasing: a demand is connected to a leased site, at a cost that grows with the distance."""

HIRE = ModelSpec(
    name="hire",
    rules="app.engine.models.hire.selection:hire_rules",
    policies=("adaptive", "primal-dual", "shortest"),
    fields={
        "portfolio": ("buy_ahead", "transfer"),
        "resource": (
            "delivery",
            "collection",
            "pro_rata",
            "charged_days",
            "holidays",
            "notice",
            "stock",
            "call_off",
        ),
        "demand": ("quantity", "open_ended", "site"),
    },
    default_buy_ahead="P0D",
    pooled=True,
    counts_units=True,
    billed_on_return=True,
)
"""Open-ended hire: a unit stays until it is handed back, and is billed at the best rate for that time."""

MODELS: dict[Model, ModelSpec] = {spec.name: spec for spec in (PERMIT, UNITS, COVER, FACILITY, HIRE)}


def models_by_field(*requests: RequestKind) -> dict[str, tuple[str, ...]]:
    """For each field of these requests that not every model takes, the models that do, pooled ones first."""
    pooled_first = sorted(MODELS.values(), key=lambda spec: not spec.pooled)
    return {
        field: tuple(other.name for other in pooled_first if other.takes(request, field))
        for spec in MODELS.values()
        for request in requests
        for field in spec.fields.get(request, ())
    }
