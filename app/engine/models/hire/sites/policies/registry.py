"""Builds a policy of `hire` with sites from its name."""

from app.engine.learning.pooled import LoadLearner
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.policies.adaptive import SiteAdaptive
from app.engine.models.hire.sites.policies.base import SitePolicy
from app.engine.models.hire.sites.policies.baselines import SiteBestRate, SiteShortest
from app.engine.models.hire.sites.policies.primal_dual import SitePrimalDual
from app.engine.models.hire.stock import Stock
from app.engine.state.account import Account
from app.engine.state.load import Load


def site_policy(
    name: str, account: Account, load: Load, fleet: SiteFleet, stock: Stock, learner: LoadLearner
) -> SitePolicy:
    match name:
        case "adaptive":
            return SiteAdaptive(account, load, fleet, stock, learner)
        case "primal-dual":
            return SitePrimalDual(account, load, fleet, stock)
        case "shortest":
            return SiteShortest(account, load, fleet, stock)
        case "best_rate":
            return SiteBestRate(account, load, fleet, stock)
    raise ValueError(f"no policy {name!r} for the model 'hire'")
