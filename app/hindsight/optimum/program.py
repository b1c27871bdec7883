"""A sparse mixed-integer linear program, built row by row within a budget of size and time."""

import math
import time
from array import array
from collections.abc import Iterable
from fractions import Fraction

MAX_ENTRIES = 1_000_000
"""Keeps the solver's memory well under a gigabyte."""

LinearTerm = tuple[int, int]
"""One term of a linear expression: a variable's index and its coefficient."""


class OverBudgetError(Exception):
    """The program is too big to build, or to build in time."""


class Program:
    """Minimise c·x subject to row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper, with some x whole.

    A is kept in compressed sparse row form. Adding to it raises OverBudgetError once it is too big or too
    late.
    """

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        """On the `time.monotonic` clock."""
        self.costs: dict[int, int | Fraction] = {}
        self.lower = array("d")
        self.upper = array("d")
        self.integral = array("i")
        self.row_lower = array("d")
        self.row_upper = array("d")
        self.row_starts = array("i", [0])
        self.entry_variables = array("i")
        self.entry_values = array("d")

    def variable(self, upper: int, *, cost: int | Fraction = 0, integral: bool = False) -> int:
        """Add a variable between 0 and `upper`, and return its index."""
        index = len(self.upper)
        self.reserve(index - len(self.entry_variables))
        self.lower.append(0)
        self.upper.append(upper)
        self.integral.append(integral)
        if cost:
            self.costs[index] = cost
        return index

    def at_least(self, terms: Iterable[LinearTerm], bound: int) -> None:
        self._row(terms, bound, math.inf)

    def at_most(self, terms: Iterable[LinearTerm], bound: int) -> None:
        self._row(terms, -math.inf, bound)

    def equal(self, terms: Iterable[LinearTerm], value: int) -> None:
        self._row(terms, value, value)

    def reserve(self, entries: int) -> None:
        """Raise OverBudgetError if this many more matrix entries would not fit, or if the time is up."""
        if len(self.entry_variables) + entries > MAX_ENTRIES or time.monotonic() > self.deadline:
            raise OverBudgetError

    def _row(self, terms: Iterable[LinearTerm], lower: float, upper: float) -> None:
        for variable, value in terms:
            self.entry_variables.append(variable)
            self.entry_values.append(value)
        self.row_starts.append(len(self.entry_variables))
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        self.reserve(0)
