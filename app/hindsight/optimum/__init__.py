"""The least cost at which known demands could have been served."""

from app.hindsight.optimum.accrual import accrued, horizon, overlong_term
from app.hindsight.optimum.highs import Optimum
from app.hindsight.optimum.search import solve

__all__ = ["Optimum", "accrued", "horizon", "overlong_term", "solve"]
