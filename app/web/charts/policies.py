"""A backtest's policies as bars, cheapest first, against the optimum."""

from decimal import Decimal
from typing import NamedTuple

from app.answers import BacktestResult, PolicyResult
from app.hindsight.simple_rules import leading_simple_rule


class Bar(NamedTuple):
    policy: str
    result: PolicyResult
    width: Decimal
    cost: Decimal = Decimal()
    ratio: float | None = None
    savings: Decimal = Decimal()


class PolicyChart(NamedTuple):
    bars: list[Bar]
    optimum_width: Decimal
    optimum: Decimal = Decimal()
    exact: bool = True
    committed: bool = False
    """Whether every figure counts each lease at its full price."""
    baseline: Bar | None = None
    best_simple_rule: Bar | None = None


def policy_bars(result: BacktestResult) -> PolicyChart:
    """A result that the first release stored has no `best_rate`, and no committed optimum."""
    committed = result.get("lead_with") == "committed"
    policies = result["policies"]
    best = result["optimum"]
    costs = {name: Decimal(policy["committed" if committed else "cost"]) for name, policy in policies.items()}
    optimum = Decimal(best["committed"] if committed else best["cost"])
    dearest = max(optimum, *costs.values()) or Decimal(1)
    baseline = "best_rate" if "best_rate" in costs else "shortest"
    bars = {
        name: Bar(
            name,
            policies[name],
            round(100 * costs[name] / dearest, 2),
            costs[name],
            policies[name]["committed_ratio"] if committed else policies[name]["ratio"],
            costs[baseline] - costs[name],
        )
        for name in sorted(costs, key=costs.__getitem__)
    }
    exact = best["committed_exact"] if committed else best["exact"]
    simple_rule = leading_simple_rule(result)
    return PolicyChart(
        [*bars.values()],
        round(100 * optimum / dearest, 2),
        optimum,
        exact,
        committed,
        bars[baseline],
        bars[simple_rule] if simple_rule else None,
    )
