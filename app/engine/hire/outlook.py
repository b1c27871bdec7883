"""What it is expected to cost to have one unit whenever it is needed, by dynamic programming over the steps.

The unit's need is a chain of two states around the forecast's chances. Each morning a unit that is out may be
kept, for what its next step adds to its bill, or handed back. If it is then needed, a new hire starts: both
fees again, and rent from the dearest rate down.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Costs(NamedTuple):
    """Expected over the horizon, for each level (row)."""

    keeping: Floats
    """If the unit of each candidate (column) is kept for the first step."""
    without: Floats
    """If there is no unit on the first morning."""


def expected_costs(chances: Floats, persistence: Floats, candidates: Floats, fresh: Floats) -> Costs:
    """`chances` is by level and step. The others hold what each step (row) adds to a bill: `candidates` for
    the units in question, and `fresh` for a hire that starts on each step (column)."""
    levels, steps = chances.shape
    after_idle, after_busy = _transitions(chances, persistence)
    charges = np.concatenate((fresh, candidates), axis=1)
    # For each step, level and state of the step before: the chances of idle and of busy.
    moves = np.empty((steps, levels, 2, 2))
    moves[..., 0, 1], moves[..., 1, 1] = after_idle.T, after_busy.T
    moves[..., 0] = 1 - moves[..., 1]
    holding = np.zeros((levels, 2, charges.shape[1]))
    without = np.zeros((levels, 2, 1))
    for step in reversed(range(steps)):
        without[:, 1, 0] = holding[:, 1, step] + fresh[step, step]
        without = moves[step] @ without
        keeping = moves[step] @ holding + charges[step]
        holding = np.minimum(keeping, without)
    return Costs(keeping[:, 0, steps:], without[:, 0, 0])


def _transitions(chances: Floats, persistence: Floats) -> tuple[Floats, Floats]:
    """The chances of a need after an idle step and after a busy one, which average to the forecast's."""
    before = np.concatenate((np.zeros((len(chances), 1)), chances[:, :-1]), axis=1)
    spread, spread_before = chances * (1 - chances), before * (1 - before)
    covariance = persistence[:, None] * np.sqrt(spread * spread_before)
    covariance = np.minimum(covariance, np.minimum(chances, before) - chances * before)
    after_idle = chances - np.divide(covariance, 1 - before, out=np.zeros_like(chances), where=before < 1)
    after_busy = chances + np.divide(covariance, before, out=np.zeros_like(chances), where=before > 0)
    return after_idle, after_busy
