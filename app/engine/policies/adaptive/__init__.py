"""The default policy: follow the learner as far as the guard and the tenant's `risk_limit` allow.

Spend is at most three times that of the model's thesis policy; `guard` has the argument.
"""

from app.engine.policies.adaptive.assigned import AssignedAdaptive
from app.engine.policies.adaptive.base import Adaptive
from app.engine.policies.adaptive.pooled import PoolAdaptive

__all__ = ["Adaptive", "AssignedAdaptive", "PoolAdaptive"]
