"""The expected cost of having one hired unit whenever it is needed: a Markov decision process.

The need is a Markov chain of two states, busy and idle, around the forecast's chances. Each morning a unit
that is out may be kept, for what its next step adds to its bill, or handed back. If it is then needed, a new
hire starts: both fees again, and rent from the dearest rate down. Backward induction solves

    V(t, hire) = min(charge(t, hire) + E V(t + 1, hire), V(t, none))
    V(t, none) = P(busy) · (charge(t, new) + V(t + 1, new)) + P(idle) · V(t + 1, none)

where each value also depends on whether the step before was busy.
"""

from typing import NamedTuple

import numpy as np

from app.engine.models.hire.rates import Floats


class Costs(NamedTuple):
    """The expected costs over the horizon, with a row for each level of load."""

    keeping: Floats
    """If the unit of each candidate (column) is kept for the first step."""
    without: Floats
    """If there is no unit on the first morning."""


def expected_costs(chances: Floats, persistence: Floats, charges: Floats) -> Costs:
    """The cost of keeping each candidate hire, and of doing without.

    `chances` is by level and step. `charges` holds what each step (row) adds to each bill (column): first to
    that of a new hire from each step, and then to those of the candidates.
    """
    levels, steps = chances.shape
    transitions = _transitions(chances, persistence)
    # What is still to be spent, by level, by whether the step before was busy, and by the hire that is held.
    # The last column is for holding none.
    charges = np.concatenate((charges, np.zeros((steps, 1))), axis=1)
    to_spend = np.zeros((levels, 2, charges.shape[1]))
    fresh = charges.diagonal().tolist()
    for step in reversed(range(steps)):
        to_spend[:, 1, -1] = to_spend[:, 1, step] + fresh[step]
        keeping = transitions[step] @ to_spend
        keeping += charges[step]
        to_spend = np.minimum(keeping, keeping[:, :, -1:])
    return Costs(keeping[:, 0, steps:-1], keeping[:, 0, -1])


def _transitions(chances: Floats, persistence: Floats) -> Floats:
    """The transition matrices: by step, level and the state of the step before, the chances of idle and busy.

    They average to the forecast's chances, which already allow for the present spell.
    """
    before = np.concatenate((np.zeros((len(chances), 1)), chances[:, :-1]), axis=1)
    covariance = persistence[:, None] * np.sqrt(chances * (1 - chances) * before * (1 - before))
    covariance = np.minimum(covariance, np.minimum(chances, before) - chances * before)
    transitions = np.empty((chances.shape[1], len(chances), 2, 2))
    transitions[..., 0, 1] = (chances - covariance / np.maximum(1 - before, 1e-9)).T
    transitions[..., 1, 1] = (chances + covariance / np.maximum(before, 1e-9)).T
    transitions[..., 0] = 1 - transitions[..., 1]
    return transitions
