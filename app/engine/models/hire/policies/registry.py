"""Builds a policy of `hire` from its name."""

from app.engine.learning.pooled import LoadLearner
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.policies.adaptive import HireAdaptive
from app.engine.models.hire.policies.base import HirePolicy
from app.engine.models.hire.policies.baselines import BestRate, Shortest
from app.engine.models.hire.policies.primal_dual import HirePrimalDual
from app.engine.models.hire.stock import Stock
from app.engine.state.account import Account
from app.engine.state.load import Load


def hire_policy(
    name: str, account: Account, load: Load, fleet: Fleet, stock: Stock, learner: LoadLearner
) -> HirePolicy:
    match name:
        case "adaptive":
            return HireAdaptive(account, load, fleet, stock, learner)
        case "primal-dual":
            return HirePrimalDual(account, load, fleet, stock)
        case "shortest":
            return Shortest(account, load, fleet, stock)
        case "best_rate":
            return BestRate(account, load, fleet, stock)
    raise ValueError(f"no policy {name!r} for the model 'hire'")
