"""A backtest's policies as bars, cheapest first, against the optimum."""

from decimal import Decimal
from typing import NamedTuple

from app.answers import BacktestResult, PolicyResult


class Bar(NamedTuple):
    policy: str
    result: PolicyResult
    width: Decimal


class PolicyChart(NamedTuple):
    bars: list[Bar]
    optimum_width: Decimal


def policy_bars(result: BacktestResult) -> PolicyChart:
    costs = {name: Decimal(policy["cost"]) for name, policy in result["policies"].items()}
    optimum = Decimal(result["optimum"]["cost"])
    dearest = max(optimum, *costs.values()) or Decimal(1)
    return PolicyChart(
        [
            Bar(name, result["policies"][name], round(100 * costs[name] / dearest, 2))
            for name in sorted(costs, key=costs.__getitem__)
        ],
        round(100 * optimum / dearest, 2),
    )
