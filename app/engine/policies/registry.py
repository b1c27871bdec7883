"""Builds a policy of a prepaid model from its name. `app.engine.registry` says which ones each model has."""

from functools import partial

from app.engine.learning.base import AssignedLearner, PoolLearner
from app.engine.policies.adaptive import AssignedAdaptive, PoolAdaptive
from app.engine.policies.base import AssignedPolicy, PoolPolicy
from app.engine.policies.baselines.best_rate import AssignedBestRate, PoolBestRate
from app.engine.policies.baselines.fixed_term import AssignedFixedTerm, PoolFixedTerm
from app.engine.policies.baselines.lookback import Lookback
from app.engine.policies.thesis.facility.policy import FacilityPrimalDual
from app.engine.policies.thesis.permit_primal_dual import PermitPrimalDual
from app.engine.policies.thesis.permit_randomized import PermitRandomized
from app.engine.policies.thesis.set_multicover import SetMulticover
from app.engine.state.account import Account
from app.engine.state.load import Load


def pool_policy(name: str, account: Account, seed: int, learner: PoolLearner) -> PoolPolicy:
    """A policy for `permit` or `units`."""
    load = Load(account)
    match name:
        case "adaptive":
            thesis = partial(pool_policy, account.catalogue.spec.thesis_policy, seed=seed, learner=learner)
            return PoolAdaptive(account, load, learner, thesis)
        case "primal-dual":
            return PermitPrimalDual(account, load)
        case "randomized":
            return PermitRandomized(account, load, seed)
        case "shortest" | "longest":
            return PoolFixedTerm(account, load, name)
        case "best_rate":
            return PoolBestRate(account, load)
        case "lookback":
            return Lookback(account, load)
    raise ValueError(f"no policy {name!r} for the model {account.catalogue.model!r}")


def assigned_policy(name: str, account: Account, seed: int, learner: AssignedLearner) -> AssignedPolicy:
    """A policy for `cover` or `facility`."""
    spec = account.catalogue.spec
    match name:
        case "adaptive":
            thesis = partial(assigned_policy, spec.thesis_policy, seed=seed, learner=learner)
            return AssignedAdaptive(account, learner, thesis)
        case "randomized" if name in spec.policies:
            return SetMulticover(account, seed)
        case "primal-dual" if name in spec.policies:
            return FacilityPrimalDual(account)
        case "shortest" | "longest":
            return AssignedFixedTerm(account, name)
        case "best_rate":
            return AssignedBestRate(account)
    raise ValueError(f"no policy {name!r} for the model {spec.name!r}")
