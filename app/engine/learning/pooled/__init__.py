"""The learner for `permit` and `units`.

`programme` finds the terms that cost least under the forecast's chances for one unit, and `planner` does so
for every missing unit. `patience` decides how long a permit with slack waits.
"""

from app.engine.learning.pooled.learner import LoadLearner

__all__ = ["LoadLearner"]
