"""Which policies each model has, and how each is built."""

from functools import partial

from app.engine.contracts.catalogue import Model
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

POLICIES: dict[Model, tuple[str, ...]] = {
    "permit": ("adaptive", "primal-dual", "randomized", "shortest", "longest"),
    "units": ("adaptive", "primal-dual", "randomized", "shortest", "longest"),
    "cover": ("adaptive", "randomized", "shortest", "longest"),
    "facility": ("adaptive", "primal-dual", "shortest", "longest"),
}
"""Those of the prepaid models."""


def policies_of(model: Model) -> tuple[str, ...]:
    """What a live portfolio may use. Backtests also run `best_rate`, and in some models `lookback`."""
    return ("adaptive", "primal-dual", "shortest") if model == "hire" else POLICIES[model]


def thesis_policy(model: Model) -> str:
    """The policy that guards `adaptive`."""
    return "randomized" if model == "cover" else "primal-dual"


def pool_policy(name: str, account: Account, seed: int, learner: PoolLearner) -> PoolPolicy:
    load = Load(account)
    match name:
        case "adaptive":
            thesis = partial(pool_policy, thesis_policy(account.catalogue.model), seed=seed, learner=learner)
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
    model = account.catalogue.model
    match name:
        case "adaptive":
            thesis = partial(assigned_policy, thesis_policy(model), seed=seed, learner=learner)
            return AssignedAdaptive(account, learner, thesis)
        case "randomized" if model == "cover":
            return SetMulticover(account, seed)
        case "primal-dual" if model == "facility":
            return FacilityPrimalDual(account)
        case "shortest" | "longest":
            return AssignedFixedTerm(account, name)
        case "best_rate":
            return AssignedBestRate(account)
    raise ValueError(f"no policy {name!r} for the model {model!r}")
