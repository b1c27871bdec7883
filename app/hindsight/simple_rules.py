"""Compares each policy of a backtest with the best simple rule in the same table.

`best_rate` has no forecast, so on steady demand a rule as plain as "always the longest term" can beat it
by far. A saving against `best_rate` alone would then flatter.
"""

from decimal import Decimal
from typing import Literal

from app.answers import BacktestResult
from app.engine.contracts.money import Currency, to_micros
from app.engine.registry import ModelSpec

SIMPLE_RULES = ("best_rate", "lookback", "longest", "shortest")
"""Of several that cost the same, the first is named."""


def add_best_simple_rule(result: BacktestResult, spec: ModelSpec, currency: Currency) -> None:
    """Add the comparison, if leases are prepaid. It needs only the costs, which every release has stored."""
    if spec.billed_on_return:
        return
    accrued = _costs(result, "cost")
    committed = _costs(result, "committed")
    rules = [name for name in SIMPLE_RULES if name in result["policies"]]
    best = min(rules, key=accrued.__getitem__)
    best_committed = min(rules, key=committed.__getitem__)
    result["best_simple_rule"] = best
    result["committed_best_simple_rule"] = best_committed
    for name, policy in result["policies"].items():
        policy["best_simple_rule_savings"] = currency.format(accrued[best] - accrued[name])
        policy["committed_best_simple_rule_savings"] = currency.format(
            committed[best_committed] - committed[name]
        )


def leading_simple_rule(result: BacktestResult) -> str | None:
    """The best simple rule by the figure that the result leads with."""
    if result.get("lead_with") == "committed":
        return result.get("committed_best_simple_rule")
    return result.get("best_simple_rule")


def _costs(result: BacktestResult, kind: Literal["cost", "committed"]) -> dict[str, int]:
    return {name: to_micros(Decimal(policy[kind])) for name, policy in result["policies"].items()}
