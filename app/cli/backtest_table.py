"""A backtest's result for the terminal: the savings in words, then every policy."""

from decimal import Decimal
from typing import NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table

from app.answers import BacktestResult
from app.contract.definition import Definition
from app.engine.policies.baselines.best_rate import BEST_RATE
from app.hindsight.simple_rules import leading_simple_rule


class _Row(NamedTuple):
    cost: Decimal
    """The figure to go by, committed or accrued."""
    other_cost: Decimal
    ratio: float | None


def print_result(result: BacktestResult, definition: Definition) -> None:
    def money(amount: Decimal) -> str:
        return f"{amount:,.{definition.currency.decimals}f}"

    optimum = result["optimum"]
    committed = result["lead_with"] == "committed"
    rows = {
        name: _row(committed, p["cost"], p["committed"], p["committed_ratio" if committed else "ratio"])
        for name, p in result["policies"].items()
    }
    best = _row(committed, optimum["cost"], optimum["committed"], None)
    exact = optimum["committed_exact" if committed else "exact"]
    proved = optimum["exact"] and optimum["committed_exact"]
    table = Table(
        "Policy",
        title=f"{result['demands']:,} demands, in {result['currency']}",
        caption=None if proved else _why_a_bound(definition),
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    first, other = ("Committed", "Accrued") if committed else ("Cost", "Committed")
    for heading in (first, "Saved against\nbest_rate", "Ratio", "Saved against\nshortest", other):
        table.add_column(heading, justify="right", overflow="fold")
    table.add_row(
        "optimum" if exact else "lower bound",
        money(best.cost),
        "",
        "",
        "",
        money(best.other_cost),
        style="dim",
    )
    for name, row in sorted(rows.items(), key=lambda item: item[1].cost):
        table.add_row(
            name,
            money(row.cost),
            money(rows[BEST_RATE].cost - row.cost),
            "-" if row.ratio is None else f"{row.ratio:.3f}",
            money(rows["shortest"].cost - row.cost),
            money(row.other_cost),
        )
    ours = rows[definition.policy].cost

    def against(rule: str) -> str:
        theirs = rows[rule].cost
        if ours == theirs:
            return f"the same as {rule}"
        share = f" ({abs(1 - ours / theirs):.0%})" if theirs else ""
        return f"{money(abs(theirs - ours))}{share} {'less' if ours < theirs else 'more'} than {rule}"

    console = Console(highlight=False, markup=False)
    console.print(
        f"{definition.policy} would have {'committed' if committed else 'cost'} {money(ours)} "
        f"{result['currency']}: {against(BEST_RATE)}, a careful dispatcher with no forecast."
    )
    simple_rule = leading_simple_rule(result)
    if simple_rule == definition.policy:
        console.print(f"{simple_rule} is itself the best simple rule on these bookings.")
    elif simple_rule:
        console.print(f"That is {against(simple_rule)}, the best simple rule on these bookings.")
    console.print()
    console.print(table)
    if staked := Decimal(result["policies"][definition.policy]["at_risk"]):
        limit = (
            ""
            if result["risk_limit"] is None
            else f", under a risk_limit of {money(Decimal(result['risk_limit']))}"
        )
        console.print(
            f"In one answer {definition.policy} staked at most {money(staked)} beyond what was booked{limit}."
        )


def _why_a_bound(definition: Definition) -> str:
    if definition.transfer is not None:
        return "With job sites, a lower bound stands in for the optimum."
    return "An optimum was not proved in time, so a lower bound stands in for it."


def _row(by_committed: bool, accrued: str, committed: str, ratio: float | None) -> _Row:
    first, other = (committed, accrued) if by_committed else (accrued, committed)
    return _Row(Decimal(first), Decimal(other), ratio)
