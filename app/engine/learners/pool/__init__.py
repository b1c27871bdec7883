"""The learner for `permit` and `units`.

`record` remembers demand, `forecast` turns it into the chance that a unit is needed on each coming step,
`programme` finds the terms that cost least under those chances, and `planner` does so for every missing
unit. `patience` decides how long a permit with slack waits.
"""

from app.engine.learners.pool.learner import LoadLearner

__all__ = ["LoadLearner"]
