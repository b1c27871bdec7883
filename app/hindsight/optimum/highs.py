"""Solves a program with the HiGHS solver, and returns either a proved optimum or a proved lower bound.

1. Solve the linear relaxation by the interior-point method. If the solution is whole, it is the optimum.
2. Otherwise run branch and bound with a gap of zero, if time is left and the program is small enough.
3. If that does not finish either, return the higher of its dual bound and the Lagrangian bound of step 1.
"""

import math
import time
from dataclasses import dataclass

import highspy
import numpy as np
from highspy import HighsModelStatus
from numpy.typing import NDArray

from app.engine.errors import UnservableError
from app.hindsight.optimum.program import Program

_SMALLEST_SCALED_COST = 1e2
_LARGEST_SCALED_COST = 1e9
_MAX_ENTRIES_TO_BRANCH = 200_000
"""Branching takes several times the relaxation's memory, and on larger programs gains next to nothing."""
_WHOLE_TOLERANCE = 1e-6
_BOUND_MARGIN = 1e-9
"""Taken off a bound, as a share of it, for rounding in floating point."""


@dataclass(frozen=True, slots=True)
class Optimum:
    """The least possible cost, or a lower bound on it."""

    cost: int
    """In micros."""
    exact: bool
    """If not, `cost` is a lower bound."""


def minimise(program: Program) -> Optimum:
    """The program's optimum or a bound on it. Raises UnservableError if it proves to have no solution."""
    costs, scale = _scaled_costs(program)
    relaxed = _run(program, costs, integral=False)
    if (cost := _optimal_cost(program, relaxed)) is not None:
        return Optimum(cost, exact=True)
    bound = _dual_bound(program, costs, np.array(relaxed.getSolution().row_dual))
    del relaxed  # Frees its memory before the search takes more.

    if time.monotonic() < program.deadline and len(program.entry_values) <= _MAX_ENTRIES_TO_BRANCH:
        branched = _run(program, costs, integral=True)
        if (cost := _optimal_cost(program, branched)) is not None:
            return Optimum(cost, exact=True)
        proved = branched.getInfo().mip_dual_bound
        if branched.getModelStatus() == HighsModelStatus.kTimeLimit and math.isfinite(proved):
            bound = max(bound, proved)
    return Optimum(math.floor(bound * scale * (1 - _BOUND_MARGIN)), exact=False)


def lower_bound(program: Program) -> Optimum:
    """The bound of the linear relaxation alone, for a program that is itself a relaxation."""
    costs, scale = _scaled_costs(program)
    relaxed = _run(program, costs, integral=False)
    bound = _dual_bound(program, costs, np.array(relaxed.getSolution().row_dual))
    return Optimum(math.floor(bound * scale * (1 - _BOUND_MARGIN)), exact=False)


def _scaled_costs(program: Program) -> tuple[NDArray[np.float64], float]:
    """The solver's tolerances are absolute, so the currency must not set the scale."""
    costs = np.zeros(len(program.upper))
    costs[list(program.costs)] = [float(cost) for cost in program.costs.values()]
    priced = costs[costs > 0] if program.costs else np.ones(1)
    scale = max(priced.min() / _SMALLEST_SCALED_COST, priced.max() / _LARGEST_SCALED_COST)
    return costs / scale, scale


def _run(program: Program, costs: NDArray[np.float64], *, integral: bool) -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    options: dict[str, bool | int | float | str] = {"output_flag": False, "threads": 1}
    if integral:
        options |= {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    else:
        # Interior point is far quicker here than simplex. With no presolve, a cut-off run still has duals.
        options |= {"solver": "ipm", "presolve": "off"}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    status = highs.passModel(
        len(costs),
        len(program.row_lower),
        len(program.entry_values),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        costs,
        np.asarray(program.lower),
        np.asarray(program.upper),
        np.asarray(program.row_lower),
        np.asarray(program.row_upper),
        np.asarray(program.row_starts),
        np.asarray(program.entry_variables),
        np.asarray(program.entry_values),
        np.asarray(program.integral) * np.int32(integral),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the program")
    highs.setOptionValue("time_limit", max(0.0, program.deadline - time.monotonic()))
    highs.run()
    if highs.getModelStatus() == HighsModelStatus.kInfeasible:
        raise UnservableError("no choice of leases serves all these demands")
    return highs


def _optimal_cost(program: Program, highs: highspy.Highs) -> int | None:
    """The exact cost of the solution, if it is optimal and whole."""
    if highs.getModelStatus() != HighsModelStatus.kOptimal:
        return None
    values = np.array(highs.getSolution().col_value)
    whole = np.rint(values)
    if np.abs(values - whole)[np.asarray(program.integral, dtype=bool)].max() > _WHOLE_TOLERANCE:
        return None
    return round(sum(program.costs.get(v, 0) * int(whole[v]) for v in np.flatnonzero(whole).tolist()))


def _dual_bound(program: Program, costs: NDArray[np.float64], duals: NDArray[np.float64]) -> float:
    """The Lagrangian lower bound, which holds for any duals y, and so also for those of an unfinished solve.

        L(y) = Σ y[i] × b[i] + Σ min over lower[j] ≤ x ≤ upper[j] of (c − Aᵀy)[j] × x

    b[i] is the lower side of row i where y[i] > 0, and otherwise its upper side. If that is infinite, y[i] is
    taken as 0.
    """
    if len(duals) != len(program.row_lower) or not np.isfinite(duals).all():
        return 0.0
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    bounded = np.isfinite(sides)
    duals = np.where(bounded, duals, 0.0)
    weights = np.repeat(duals, np.diff(program.row_starts)) * program.entry_values
    reduced = costs - np.bincount(program.entry_variables, weights, minlength=len(costs))
    best_values = np.where(reduced > 0, program.lower, program.upper)
    return math.fsum(duals[bounded] * sides[bounded]) + math.fsum(reduced * best_values)
