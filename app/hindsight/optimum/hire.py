"""The offline optimum of open-ended hire: a minimum-cost flow in a time-expanded network, with side
constraints.

Each supplier has a network whose nodes are steps. A hired unit is one unit of flow: it enters at its start
and pays the fees, moves forward along arcs that each buy a term, and leaves when it goes back. The cheapest
path between two steps costs the bill of that hire, so the program needs no variable for each pair of steps.
What is still out at the horizon goes back then.

    variables   f[a]     whole units on the arc a
                y[g, s]  how many of the n[g] equal demands with a choice of start, g, start on s
    minimise    Σ cost[a] × f[a]
    subject to  flow in = flow out                                  at each node
                Σ y[g, s] over s = n[g]                             for each g
                out[r, t] ≤ stock[r]                                for each t, and supplier r with a stock
                Σ out[r, t] − Σ quantity[g] × y[g, s] ≥ fixed[t]    for each step t

out[r, t] is the flow that has entered r's network by t and not left, the last sum is over the choices that
run on t, and fixed[t] is the quantity of the demands that have no choice of start, less the tenant's
own units.

The program is a relaxation, and its result a lower bound, where a term such as P1M3D meets hourly steps or
where exact pro rata rounding would take too many arcs. The bound that needs no solver is the lowest rate per
step of any supplier × the unit-steps demanded. With job sites, `sites` adds the moves, and the result is a
bound.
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
from app.engine.models.hire.rates import is_whole_months
from app.engine.models.hire.tariff import Tariff, tariff_of
from app.engine.time.calendar import Length
from app.engine.time.timeline import Timeline
from app.hindsight.optimum.accrual import horizon
from app.hindsight.optimum.highs import Optimum, lower_bound, minimise
from app.hindsight.optimum.program import LinearTerm, OverBudgetError, Program
from app.hindsight.optimum.sites import add_moves, needs_moves
from app.hindsight.optimum.supply import IntervalVariable, running_totals

_SHARE_FOR_WORK = 0.95
"""Of the time limit. The rest is for the solver to notice that its time is up."""
_MAX_ROUNDING_ARCS = 150_000

# Two layers of a `_Network`. A pro rata layer is numbered by the steps of its longest term, and a monthly
# layer is named by the day of the month and the time at which its hires start.
_BEST_RATE = 0
_LEAVING = -1

_Node = tuple[int | str, int]
"""A layer and a step."""


def solve_hire(
    catalogue: Catalogue, demands: Sequence[Demand], *, time_limit_s: float, own: Timeline | None = None
) -> Optimum:
    """The least sum of bills for these demands, none of which may start before it arrives."""
    if not demands:
        return Optimum(0, exact=True)
    tariffs = [tariff_of(catalogue, r) for r, given in enumerate(catalogue.resources) if not given.retired]
    if not tariffs:
        raise UnservableError("every supplier is retired")
    rate = min(rate for tariff in tariffs for _, rate in floors(tariff))
    own = own or Timeline()
    needed = sum(catalogue.calendar.fewest_steps(d.duration) * d.quantity for d in demands)
    free = own.parts(min(demand.start for demand in demands), horizon(catalogue, demands))
    floor = int(rate * max(0, needed - sum((end - start) * units for start, end, units in free)))
    program = Program(deadline=time.monotonic() + _SHARE_FOR_WORK * time_limit_s)
    try:
        exact = _formulate(program, catalogue, tariffs, demands, own)
    except OverBudgetError:
        return Optimum(floor, exact=False)
    found = lower_bound(program) if needs_moves(catalogue, demands) else minimise(program)
    return found if found.exact and exact else Optimum(max(found.cost, floor), exact=False)


def _formulate(
    program: Program,
    catalogue: Catalogue,
    tariffs: Sequence[Tariff],
    demands: Sequence[Demand],
    own: Timeline,
) -> bool:
    """Build the program. Returns whether its optimum is the true one, and not only a lower bound."""
    calendar = catalogue.calendar
    opening = min(demand.at for demand in demands)
    steps = range(min(demand.start for demand in demands), horizon(catalogue, demands))
    program.reserve(len(steps))
    most = sum(demand.quantity for demand in demands)
    certain = Counter[int]()
    intervals: list[IntervalVariable] = []
    movable = Counter((d.starts, d.duration, d.quantity) for d in demands if d.slack)
    for (starts, duration, quantity), count in movable.items():
        choices = {start: program.variable(count, integral=True) for start in starts}
        program.equal([(variable, 1) for variable in choices.values()], count)
        intervals += [
            IntervalVariable(s, calendar.add(s, duration), v, -quantity) for s, v in choices.items()
        ]
    networks = [_Network(program, tariff, steps, 2 * most) for tariff in tariffs]
    hired: list[IntervalVariable] = []
    for network in networks:
        out = network.build(opening)
        intervals += out
        hired += out
        if (stock := network.tariff.terms.stock) is not None:
            running_totals(program, steps, out, most=stock)

    for demand in demands:
        if not demand.slack:
            certain[demand.start] += demand.quantity
            certain[calendar.add(demand.start, demand.duration)] -= demand.quantity
    units = 0
    for step, available in running_totals(program, steps, intervals, most=2 * most).items():
        units += certain[step]
        program.lower[available] = units - own.at(step)
    if needs_moves(catalogue, demands):
        deliveries = defaultdict[int, list[int]](list)
        for start, _, variable, weight in hired:
            deliveries[start] += [variable] if weight > 0 else []
        add_moves(program, catalogue, demands, steps, hired, deliveries, own)
    return all(network.exact for network in networks)


class _Network:
    """One supplier's time-expanded network. It has a node for each step in each of these layers:

    - `_BEST_RATE`: the unit is paid for up to this step by whole terms, and may buy another.
    - `_LEAVING`: it buys nothing more. It may move back in time for free, to leave before its term is up.
    - With terms of whole months, one layer for each day of the month on which a hire can start. A unit buys
      its months there before any other term, so that they count from its start.
    - With pro rata billing, one layer for each number of steps that the longest term can have. A unit enters
      it by paying for its first longest term, and then pays a share of that term's price for each step.
    """

    def __init__(self, program: Program, tariff: Tariff, steps: range, most: int) -> None:
        self._program = program
        self.tariff = tariff
        self._steps = steps
        self._most = most
        self._balances = defaultdict[_Node, list[LinearTerm]](list)
        self._linked: set[_Node] = set()
        """The nodes of the monthly layers that have their arcs."""
        self._monthly = [term for term, length in tariff.lengths.items() if is_whole_months(length)]
        self._others = [term for term in tariff.lengths if term not in self._monthly]
        # On hour steps a month from an earlier start can end later, so terms may have to overlap.
        self._overlapping = tariff.calendar.step == "hour" and any(
            tariff.lengths[term].months for term in self._others
        )
        self.exact = not self._overlapping

    def build(self, opening: int) -> list[IntervalVariable]:
        """Add the arcs and the flow conservation. Returns the variables whose sum is the units out."""
        tariff = self.tariff
        last = self._steps.stop
        first_end = min(last, tariff.earliest_end(self._steps.start, opening))
        out = []
        layers = set[int]()
        for step in self._steps:
            entry = self._monthly_entry(step) if self._monthly else (_BEST_RATE, step)
            out.append(IntervalVariable(step, last, self._arc(None, entry, tariff.fees)))
            for term in self._others:
                end = min(last, tariff.term_end(step, term))
                self._arc((_BEST_RATE, step), (_BEST_RATE, end), tariff.prices[term])
            if tariff.terms.pro_rata and (end := tariff.term_end(step, tariff.longest)) < last:
                layers.add(layer := tariff.longest_steps(step))
                out.append(
                    IntervalVariable(step, last, self._arc(None, (layer, end), tariff.bill(step, end)))
                )
            self._arc((_BEST_RATE, step + 1), (_LEAVING, step + 1), 0)
            if self._overlapping:
                self._arc((_BEST_RATE, step + 1), (_BEST_RATE, step), 0)
            if step >= first_end:
                self._arc((_LEAVING, step + 1), (_LEAVING, step), 0)
            if step + 1 >= first_end:
                out.append(IntervalVariable(step + 1, last, self._arc((_LEAVING, step + 1), None, 0), -1))
        for layer in layers:
            for tail, head, cost in self._pro_rata(layer, len(layers)):
                self._arc(tail, head, cost)
        for terms in self._balances.values():
            self._program.equal(terms, 0)
        return out

    def _monthly_entry(self, start: int) -> _Node:
        """Where a hire from this step enters. The first hire of a layer adds the arcs that all share."""
        tariff = self.tariff
        calendar = tariff.calendar
        last = self._steps.stop
        layer = calendar.begin(start).strftime("%d %H:%M")
        months = 0
        step = start
        while step < last and (layer, step) not in self._linked:
            self._linked.add((layer, step))
            self._arc((layer, step), (_BEST_RATE, step), 0)
            for term in self._monthly:
                end = calendar.add(start, Length(months=months + tariff.lengths[term].months))
                head = (layer, end) if end < last else (_BEST_RATE, last)
                self._arc((layer, step), head, tariff.prices[term])
            months += 1
            step = calendar.add(start, Length(months=months))
        return layer, start

    def _pro_rata(self, layer: int, layers: int) -> Iterator[tuple[_Node, _Node, int | Fraction]]:
        """The arcs of one pro rata layer, as tail, head and cost.

        Rounding to the cent repeats after a period, so a unit buys whole periods and then leaves with the
        rest. If that takes too many arcs, it pays unrounded shares less half a cent, which is never more than
        the bill.
        """
        tariff = self.tariff
        last = self._steps.stop
        price = self.tariff.prices[self.tariff.longest]
        period = layer * tariff.cent // gcd(price, layer * tariff.cent)
        rounded = min(period, len(self._steps)) * len(self._steps) * layers <= _MAX_ROUNDING_ARCS
        self.exact &= rounded
        for step in self._steps:
            if rounded:
                for billed in range(1, period + 1):
                    end = min(last, tariff.charging.after(step, billed))
                    cost = tariff.pro_rata(billed, layer)
                    yield (layer, step), (_LEAVING, end), cost
                    if end == last:
                        break
                else:
                    yield (layer, step), (layer, end), cost
            else:
                end = min(last, tariff.charging.after(step, 1))
                share = Fraction(price, layer)
                yield (layer, step), (_LEAVING, end), share - Fraction(tariff.cent, 2)
                if end < last:
                    yield (layer, step), (layer, end), share

    def _arc(self, tail: _Node | None, head: _Node | None, cost: int | Fraction) -> int:
        """A new flow variable. With no tail it enters the network, and with no head it leaves."""
        variable = self._program.variable(self._most, cost=cost, integral=True)
        if tail:
            self._balances[tail].append((variable, -1))
        if head:
            self._balances[head].append((variable, 1))
        return variable
