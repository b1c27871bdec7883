"""The learner for `permit` and `units`: it buys the terms with the least expected cost.

`dynamic_programme` finds them for one unit, and `planner` applies that to every missing unit. `waiting`
decides how long a permit with slack waits. `learner` is the entry point.
"""

from app.engine.learning.pooled.learner import LoadLearner

__all__ = ["LoadLearner"]
