"""A sparse integer program, built row by row within a budget of size and time."""

import math
import time
from array import array
from collections.abc import Iterable
from fractions import Fraction

MAX_ENTRIES = 1_000_000
"""Keeps the solver's memory well under a gigabyte."""

LinearTerm = tuple[int, int]
"""A variable and its coefficient."""


class OverBudgetError(Exception):
    """The program is too big to build, or to build in time."""


class Program:
    """Minimise the cost of variables that each lie between finite bounds, subject to linear rows."""

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        """On the `time.monotonic` clock."""
        self.costs: dict[int, int | Fraction] = {}
        self.lower, self.upper = array("d"), array("d")
        self.integral = array("i")
        self.row_lower, self.row_upper = array("d"), array("d")
        self.row_starts, self.entry_variables, self.entry_values = array("i", [0]), array("i"), array("d")

    def variable(self, upper: int, *, cost: int | Fraction = 0, integral: bool = False) -> int:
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
        """Give up now if this many more entries would not fit, or if the time is up."""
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
