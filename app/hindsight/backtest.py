"""Runs every policy through the live engine on past demands, and compares each with the optimum."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from app.answers import BacktestResult, PolicyResult
from app.engine.catalogue import Catalogue
from app.engine.decision import Lease
from app.engine.demand import Demand
from app.engine.errors import RefusalError
from app.engine.policies.registry import POLICIES
from app.engine.portfolio import Portfolio
from app.hindsight.optimum import accrued, horizon, solve
from app.hindsight.playback import as_arrived, calls

OPTIMUM_LIMIT_S = 30.0

Progress = Callable[[str, float], None]
"""Told what is running, and how much of the whole backtest is done, from 0 to 1."""

_DEMANDS_PER_REPORT = 100


class Spend(NamedTuple):
    accrued: int
    committed: int


def spend(leases: Iterable[Lease], connection_cost: int, until: int) -> Spend:
    leases = list(leases)
    so_far = sum(accrued(lease.cost, lease.start, lease.end, until) for lease in leases)
    return Spend(round(so_far) + connection_cost, sum(lease.cost for lease in leases) + connection_cost)


def play(
    catalogue: Catalogue, policy: str, seed: int, demands: Sequence[Demand], on_share: Callable[[float], None]
) -> Spend:
    """Posts the demands one at a time, so that no decision sees a later one."""
    portfolio, leases, connection_cost, posted = Portfolio(catalogue, policy, seed), list[Lease](), 0, 0
    for step, index in calls(catalogue, demands):
        if index is None:
            leases += portfolio.advance(step).buy
            continue
        try:
            (decision,) = portfolio.post([demands[index]])
        except RefusalError as error:
            error.index = index
            raise
        leases += decision.buy
        connection_cost += decision.promise.connection_cost
        if posted % _DEMANDS_PER_REPORT == 0:
            on_share(posted / len(demands))
        posted += 1
    return spend(leases, connection_cost, horizon(catalogue, demands))


def run_backtest(
    catalogue: Catalogue,
    seed: int,
    demands: Sequence[Demand],
    *,
    optimum_limit_s: float = OPTIMUM_LIMIT_S,
    progress: Progress = lambda stage, share: None,
) -> BacktestResult:
    """A refusal's `index` names the demand."""
    demands, policies = as_arrived(catalogue, demands), list(POLICIES[catalogue.model])
    if catalogue.pooled and not any(demand.slack for demand in demands):
        policies.append("lookback")
    stages = len(policies) + 1

    def report(stage: int, share: float) -> None:
        progress([*policies, "optimum"][stage], (stage + share) / stages)

    spends = {
        name: play(catalogue, name, seed, demands, partial(report, i)) for i, name in enumerate(policies)
    }
    report(len(policies), 0)
    optimum = solve(catalogue, sorted(demands, key=lambda demand: demand.at), time_limit_s=optimum_limit_s)
    money = catalogue.currency.format
    return {
        "currency": catalogue.currency.code,
        "demands": len(demands),
        "optimum": {"cost": money(optimum.cost), "exact": optimum.exact},
        "policies": {
            name: PolicyResult(
                cost=money(spent.accrued),
                committed=money(spent.committed),
                ratio=_ratio(spent.accrued, optimum.cost),
                savings=money(spends["shortest"].accrued - spent.accrued),
            )
            for name, spent in spends.items()
        },
        "warnings": [],
    }


def _ratio(cost: int, optimum: int) -> float | None:
    if optimum == 0:
        return 1.0 if cost == 0 else None
    return round(cost / optimum, 4)
