"""Finds the *line-up*: the resources that would serve the sample most cheaply if they were kept leased.

This is uncapacitated facility location: choose the set S that minimises

    Σ over S of upkeep + Σ over the sampled demands of share × cheapest connection within S

It is solved by local search, which adds, drops or swaps one resource at a time. Starting from what is running
takes few moves, and keeps the line-up steady between choices that are equally good.
"""

import numpy as np

from app.engine import tuning
from app.engine.learning.assigned.cost_matrix import DemandRows
from app.engine.learning.forecast import Floats

_NOISE = 1e-4
"""A gain below this part of the costs involved may be a rounding error."""


def line_up(rows: DemandRows, upkeep: Floats, running: list[int]) -> list[int]:
    """The columns of the line-up. `upkeep` is what keeping each leased costs for each demand that arrives."""
    members = list(running)
    least_gain = _NOISE * float(rows.shares @ rows.fallback)
    for _ in range(tuning.MAX_SEARCH_MOVES):
        last, spare = rows.marginal_costs(members)
        costs = rows.costs[:, members].T
        used = costs <= last
        # A line for each member that might leave, and a last one on which all stay.
        without = np.vstack([np.where(used, spare, last), last])
        losses = np.append(np.where(used, spare - costs, 0) @ rows.shares - upkeep[members], 0)
        lines = np.append(np.argsort(losses[:-1], kind="stable")[: tuning.MAX_SWAP_CANDIDATES], len(members))
        gains = rows.shares @ np.maximum(without[lines, :, None] - rows.costs, 0) - upkeep
        gains[:, members] = -np.inf
        moves = np.column_stack([gains, np.zeros(len(lines))]) - losses[lines, None]
        line, joining = divmod(int(moves.argmax()), len(upkeep) + 1)
        if moves[line, joining] <= least_gain:
            break
        del members[lines[line] : lines[line] + 1]
        if joining < len(upkeep):
            members.append(joining)
    return members
