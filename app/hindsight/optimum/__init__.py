"""The offline optimum: the least cost at which demands could have been served, had all been known in advance.

It is found as a mixed-integer linear program (MIP). Where that is too large or too slow, the result is a
proved lower bound. `search.solve` is the entry point.

- `units`, `shared` and `hire` each state the program for some models.
- `supply`, `sources` and `capacities` are parts of those programs, and `accrual` says what a lease costs.
- `program` holds the matrix, `highs` solves it, and `rate_bound` is the bound that needs no solver.
"""

from app.hindsight.optimum.accrual import accrued, horizon, overlong_term
from app.hindsight.optimum.highs import Optimum
from app.hindsight.optimum.search import solve

__all__ = ["Optimum", "accrued", "horizon", "overlong_term", "solve"]
