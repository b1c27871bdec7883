"""The optimum of open-ended hire, as a flow of units through time.

A unit enters a supplier's network for the fees, moves forward by buying terms, and leaves. The cheapest path
between two steps is the bill of that hire, so the program needs no variable for each pair of steps. What is
still out at the horizon goes back then.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import gcd

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand
from app.engine.errors import UnservableError
from app.engine.models.hire.bound import floors
from app.engine.models.hire.tariff import Tariff, tariff_of
from app.hindsight.optimum.accrual import horizon
from app.hindsight.optimum.highs import Optimum, minimise
from app.hindsight.optimum.program import LinearTerm, OverBudgetError, Program
from app.hindsight.optimum.supply import IntervalVariable, running_totals

_SHARE_FOR_WORK = 0.95
_MAX_ROUNDING_ARCS = 150_000
_BEST_RATE, _LEAVING = 0, -1
"""Lines of the network. Each length that the longest term can have names a line for pro rata."""

_Node = tuple[int, int]
"""A line and a step."""


def solve_hire(catalogue: Catalogue, demands: Sequence[Demand], *, time_limit_s: float) -> Optimum:
    """The least sum of bills for demands that are clipped to the clock, all known at the first arrival."""
    if not demands:
        return Optimum(0, exact=True)
    tariffs = [tariff_of(catalogue, r) for r, given in enumerate(catalogue.resources) if not given.retired]
    if not tariffs:
        raise UnservableError("every supplier is retired")
    rate = min(rate for tariff in tariffs for _, rate in floors(tariff))
    floor = int(rate * sum(catalogue.calendar.fewest_steps(d.duration) * d.quantity for d in demands))
    program = Program(deadline=time.monotonic() + _SHARE_FOR_WORK * time_limit_s)
    try:
        exact = _formulate(program, catalogue, tariffs, demands)
    except OverBudgetError:
        return Optimum(floor, exact=False)
    found = minimise(program)
    return found if found.exact and exact else Optimum(max(found.cost, floor), exact=False)


def _formulate(
    program: Program, catalogue: Catalogue, tariffs: Sequence[Tariff], demands: Sequence[Demand]
) -> bool:
    """Returns whether the program's optimum is the true one, and not only a bound on it."""
    calendar, opening = catalogue.calendar, min(demand.at for demand in demands)
    steps = range(min(demand.start for demand in demands), horizon(catalogue, demands))
    program.reserve(len(steps))
    most, certain = sum(demand.quantity for demand in demands), Counter[int]()
    stretches: list[IntervalVariable] = []
    movable = Counter((d.starts, d.duration, d.quantity) for d in demands if d.slack)
    for (starts, duration, quantity), count in movable.items():
        choices = {start: program.variable(count, integral=True) for start in starts}
        program.equal([(variable, 1) for variable in choices.values()], count)
        stretches += [
            IntervalVariable(s, calendar.add(s, duration), v, -quantity) for s, v in choices.items()
        ]
    networks = [_Network(program, tariff, steps, 2 * most) for tariff in tariffs]
    for network in networks:
        out = network.build(opening)
        stretches += out
        if (stock := network.tariff.terms.stock) is not None:
            running_totals(program, steps, out, most=stock)

    for demand in demands:
        if not demand.slack:
            certain[demand.start] += demand.quantity
            certain[calendar.add(demand.start, demand.duration)] -= demand.quantity
    units = 0
    for step, left_over in running_totals(program, steps, stretches, most=2 * most).items():
        units += certain[step]
        program.lower[left_over] = units
    return all(network.exact for network in networks)


class _Network:
    """One supplier's."""

    def __init__(self, program: Program, tariff: Tariff, steps: range, most: int) -> None:
        self._program, self.tariff, self._steps, self._most = program, tariff, steps, most
        self._balances = defaultdict[_Node, list[LinearTerm]](list)
        # On hour steps a month from an earlier start can end later, so terms may have to overlap.
        self._overlapping = tariff.calendar.step == "hour" and any(t.months for t in tariff.lengths.values())
        self.exact = not self._overlapping

    def build(self, opening: int) -> list[IntervalVariable]:
        """Returns what adds up to the units that are out."""
        tariff, last = self.tariff, self._steps.stop
        first_end = min(last, tariff.earliest_end(self._steps.start, opening))
        out, lines = [], set[int]()
        for step in self._steps:
            out.append(IntervalVariable(step, last, self._arc(None, (_BEST_RATE, step), tariff.fees)))
            for term, price in tariff.prices.items():
                self._arc((_BEST_RATE, step), (_BEST_RATE, min(last, tariff.term_end(step, term))), price)
            if tariff.terms.pro_rata and (end := tariff.term_end(step, tariff.longest)) < last:
                lines.add(line := tariff.longest_steps(step))
                out.append(IntervalVariable(step, last, self._arc(None, (line, end), tariff.bill(step, end))))
            self._arc((_BEST_RATE, step + 1), (_LEAVING, step + 1), 0)
            if self._overlapping:
                self._arc((_BEST_RATE, step + 1), (_BEST_RATE, step), 0)
            if step >= first_end:
                self._arc((_LEAVING, step + 1), (_LEAVING, step), 0)
            if step + 1 >= first_end:
                out.append(IntervalVariable(step + 1, last, self._arc((_LEAVING, step + 1), None, 0), -1))
        for line in lines:
            for tail, head, cost in self._pro_rata(line, len(lines)):
                self._arc(tail, head, cost)
        for terms in self._balances.values():
            self._program.equal(terms, 0)
        return out

    def _pro_rata(self, line: int, lines: int) -> Iterator[tuple[_Node, _Node, int | Fraction]]:
        """Rounding repeats after a period, so a unit buys whole periods and then leaves with the rest."""
        tariff, last, price = self.tariff, self._steps.stop, self.tariff.prices[self.tariff.longest]
        period = line * tariff.cent // gcd(price, line * tariff.cent)
        rounded = min(period, len(self._steps)) * len(self._steps) * lines <= _MAX_ROUNDING_ARCS
        self.exact &= rounded
        for step in self._steps:
            if rounded:
                for billed in range(1, period + 1):
                    end = min(last, tariff.charging.after(step, billed))
                    cost = tariff.pro_rata(billed, line)
                    yield (line, step), (_LEAVING, end), cost
                    if end == last:
                        break
                else:
                    yield (line, step), (line, end), cost
            else:
                end, share = min(last, tariff.charging.after(step, 1)), Fraction(price, line)
                yield (line, step), (_LEAVING, end), share - Fraction(tariff.cent, 2)
                if end < last:
                    yield (line, step), (line, end), share

    def _arc(self, tail: _Node | None, head: _Node | None, cost: int | Fraction) -> int:
        variable = self._program.variable(self._most, cost=cost, integral=True)
        if tail:
            self._balances[tail].append((variable, -1))
        if head:
            self._balances[head].append((variable, 1))
        return variable
