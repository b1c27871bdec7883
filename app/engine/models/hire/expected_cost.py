"""What it is expected to cost to have one unit whenever it is needed, by dynamic programming over the steps.

The unit's need is a chain of two states around the forecast's chances. Each morning a unit that is out may be
kept, for what its next step adds to its bill, or handed back. If it is then needed, a new hire starts: both
fees again, and rent from the dearest rate down.
"""

from typing import NamedTuple

import numpy as np

from app.engine.models.hire.rates import Floats


class Costs(NamedTuple):
    """Expected over the horizon, for each level (row)."""

    keeping: Floats
    """If the unit of each candidate (column) is kept for the first step."""
    without: Floats
    """If there is no unit on the first morning."""


def expected_costs(chances: Floats, persistence: Floats, charges: Floats) -> Costs:
    """`chances` is by level and step. `charges` holds what each step (row) adds to each bill (column): first
    to that of a new hire from each step, and then to those of the candidates."""
    levels, steps = chances.shape
    moves = _moves(chances, persistence)
    # What is still to be spent, by level, by whether the step before was busy, and by the hire that is held.
    # The last column is for holding none.
    charges = np.concatenate((charges, np.zeros((steps, 1))), axis=1)
    to_spend, fresh = np.zeros((levels, 2, charges.shape[1])), charges.diagonal().tolist()
    for step in reversed(range(steps)):
        to_spend[:, 1, -1] = to_spend[:, 1, step] + fresh[step]
        keeping = moves[step] @ to_spend
        keeping += charges[step]
        to_spend = np.minimum(keeping, keeping[:, :, -1:])
    return Costs(keeping[:, 0, steps:-1], keeping[:, 0, -1])


def _moves(chances: Floats, persistence: Floats) -> Floats:
    """By step, level and the state of the step before, the chances of idle and of busy.

    They average to the forecast's, which already allow for the present spell.
    """
    before = np.concatenate((np.zeros((len(chances), 1)), chances[:, :-1]), axis=1)
    covariance = persistence[:, None] * np.sqrt(chances * (1 - chances) * before * (1 - before))
    covariance = np.minimum(covariance, np.minimum(chances, before) - chances * before)
    moves = np.empty((chances.shape[1], len(chances), 2, 2))
    moves[..., 0, 1] = (chances - covariance / np.maximum(1 - before, 1e-9)).T
    moves[..., 1, 1] = (chances + covariance / np.maximum(before, 1e-9)).T
    moves[..., 0] = 1 - moves[..., 1]
    return moves
