"""Covers shortfalls from the bottom up, one band of units at a time.

The next unit to buy is needed wherever the load passes what is held. Its chances therefore rise as running
leases end, which is how a new lease is credited with the renewals it saves.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.engine.account import Account, Order, total_cost
from app.engine.calendar import Calendar
from app.engine.catalogue import Offer
from app.engine.learners.forecast import MOST_REACH, Floats, Forecast, Ints
from app.engine.learners.pool.programme import TIE, Solution, Term, solve
from app.engine.load import Load
from app.engine.timeline import Span

REACH_TERMS = 1.25
"""The programme looks this many of the longest term beyond the shortfalls, to see what follows a lease."""

TAIL_AGES = 4
"""Past the reach, demand goes on for this many times as long as it was watched, which `forever` is worth."""

MOST_BANDS, FEWEST_BANDS = 12, 4
"""More missing units than this share their decisions, so that the quantity does not slow one."""

MOST_WORK = 1_000_000
"""Steps times terms times bands, about a third of a second. Long demands get fewer bands."""

_BLOCK = 256
"""The ends of calendar terms are slow to work out, so they are cached for this many starts at a time."""


class Evidence(NamedTuple):
    """What speaks for one order."""

    order: Order
    unit: int
    """The unit that the order supplies on the first step that lacks one, counted from 1."""
    steps: int
    """The order's steps that were forecast."""
    booked: int
    expected: float
    takes_over: bool
    """Whether it also stands in for leases that end before it does."""


class Planner:
    """Works out one plan, on arrays that begin at step `_start`."""

    def __init__(
        self, account: Account, load: Load, forecast: Forecast, shortfalls: Sequence[Span], holes: list[int]
    ) -> None:
        self._account, self._forecast, self._offers = account, forecast, account.catalogue.best_offers
        self._shared = account.catalogue.model == "permit"
        self._reach = int(min(MOST_REACH, REACH_TERMS * self._offers[-1].steps + 1))
        self._start = start = max(account.clock.now, shortfalls[0].start - self._reach)
        end = shortfalls[-1].end + self._reach
        self._booked, self._held = load.promised.array(start, end), account.holdings.total.array(start, end)
        self._missing = np.zeros(end - start, np.int64)
        for first, last, units in shortfalls:
            self._missing[first - start : last - start] = units
        self._tail = max(0, min(TAIL_AGES * forecast.lookback.age, forecast.end - end))
        self._lasting = forecast.lasting(np.arange(start, end + 1) - account.clock.now)
        self._holes = holes
        self._terms = [
            Term(offer.price, offer.steps, _ends(account.calendar, offer, start, end, end + self._tail))
            for offer in self._offers
        ]

    def plan(self, budget: int | None = None) -> tuple[list[Order], Evidence]:
        """The orders, and the evidence for the longest. A budget goes to the surest units first."""
        orders: list[Order] = []
        evidence: list[Evidence] = []
        bands = min(MOST_BANDS, max(FEWEST_BANDS, MOST_WORK // (len(self._missing) * len(self._terms))))
        while len(gaps := self._missing.nonzero()[0]):
            units = _band_size(self._missing[gaps], bands)
            chances, persistence = self._chances(gaps, units)
            leases = self._leases(gaps.tolist(), chances, persistence)
            if all(order.end - order.start == 1 for order in leases):
                units = int(self._missing.max())  # The units above are needed less still.
            if budget is not None:
                units = self._ration(leases, units, budget - total_cost(orders))
            if units:
                evidence.append(self._evidence(max(leases, key=lambda order: order.offer.steps), chances))
                orders += [self._take(order, units) for order in leases]
                bands = max(1, bands - 1)
        return orders, max(evidence, key=lambda item: item.order.offer.steps)

    def _ration(self, leases: list[Order], units: int, budget: int) -> int:
        """How many units can have these leases. If not all, the others must do with cheaper terms."""
        # Keep back the lowest price for each missing unit and step, which is sure to cover them.
        lowest = min(offer.price for offer in self._offers)
        spare = max(0, budget - lowest * int(self._missing.sum()))
        extra = total_cost(leases) - lowest * int(np.count_nonzero(self._missing))
        if extra * units <= spare:
            return units
        dearest = max(order.offer.price for order in leases)
        self._offers = tuple(offer for offer in self._offers if offer.price < dearest)
        self._terms = [term for term in self._terms if term.price < dearest]
        return spare // extra

    def _chances(self, gaps: Ints, units: int) -> tuple[Floats, float]:
        """The chances of the band's middle unit, and their persistence."""
        wanted = np.ones_like(self._held) if self._shared else self._held + (units + 1) // 2
        chances, persistence = self._forecast.need(self._start, self._booked, wanted, gaps[0])
        chances[gaps] = 1
        if self._shared:
            chances[self._held > 0] = 0
        return chances, persistence

    def _leases(self, gaps: list[int], chances: Floats, persistence: float) -> list[Order]:
        """One unit's leases for all the gaps."""
        first, values, rate = gaps[0], chances.tolist(), self._tail_rate(chances)
        lasting = self._lasting.copy()
        lasting[: np.flatnonzero(chances == 1)[-1] + 1] = 1
        rate *= lasting[-1]
        terms = [self._bridging(term, chances) if self._holes else term for term in self._terms]
        solution = solve(values, terms, persistence, rate, lasting.tolist())
        start, choice = first, solution.choices[first]
        if first:
            start, choice = self._first_lease(values[:first], terms, solution, persistence, rate)
        leases = [self._account.order(self._offers[choice], self._start + start)]
        for gap in gaps:
            if self._start + gap >= leases[-1].end:
                leases.append(self._account.order(self._offers[solution.choices[gap]], self._start + gap))
        return leases

    def _bridging(self, term: Term, chances: Floats) -> Term:
        """The record holds what one-step leases would need. A longer one serves more, as if it cost less."""
        chance, bridged = float(chances.mean()), sum(min(term.steps - 1, hole) for hole in self._holes)
        uses = 1 + chance * (term.steps - 1)
        return term._replace(price=round(term.price * uses / (uses + chance * bridged)))

    def _first_lease(
        self, before: list[float], terms: list[Term], solution: Solution, persistence: float, tail_rate: float
    ) -> tuple[int, int]:
        """The start and term for a gap that lies ahead. Starting early may close the stretch before it."""
        gap, count = len(before), len(self._missing)
        mirrored = [t._replace(ends=range(round(t.steps), round(t.steps) + gap)) for t in terms]
        lead_up = solve(before[::-1], mirrored, persistence, 0.0, [1.0] * gap).costs
        best, lowest = (gap, 0), float("inf")
        for choice, (price, _, ends) in enumerate(terms):
            for start in range(gap + 1):
                if (end := ends[start]) > gap:
                    after = solution.costs[end] if end < count else tail_rate * (count - end)
                    if (total := lead_up[gap - start] + price + after) <= lowest + price * TIE:
                        best, lowest = (start, choice), total
        return best

    def _tail_rate(self, chances: Floats) -> float:
        """The cost of a step in the long run, if the last quarter of the reach is typical."""
        last = chances[-(self._reach // 4 + 1) :]
        chance, tail = float(last.sum()) / len(last), max(1, self._tail)
        return chance * min(t.price / (1 + chance * (min(t.steps, tail) - 1)) for t in self._terms)

    def _take(self, order: Order, units: int) -> Order:
        period = slice(order.start - self._start, order.end - self._start)
        units = min(units, int(self._missing[period].max()))
        self._held[period] += units
        self._missing[period] = np.maximum(0, self._missing[period] - units)
        return order._replace(quantity=units)

    def _evidence(self, order: Order, chances: Floats) -> Evidence:
        period = slice(order.start - self._start, order.end - self._start)
        held, covered = self._held[period], chances[period]
        unit = int(held[self._missing[period].nonzero()[0][0]]) + 1
        booked = int(np.count_nonzero(self._booked[period] > held))
        return Evidence(order, unit, len(covered), booked, float(covered.sum()), bool(held[-1] < unit - 1))


def _band_size(depths: Ints, bands: int) -> int:
    """An even share of the missing units, cut short where the number missing changes."""
    share = -(-int(depths.max()) // bands)
    if share == 1:
        return 1
    shallower = depths[depths <= share]
    return int(shallower.max()) if len(shallower) else share


def _ends(calendar: Calendar, offer: Offer, start: int, end: int, limit: int) -> Sequence[int]:
    """For each start in [start, end), the end of a lease, at most `limit`. All count from `start`."""
    steps = calendar.fixed_steps(offer.length)
    if steps is not None and offer.anchor is None and end + steps <= limit:
        return range(steps, steps + end - start)
    blocks = [_block_ends(calendar, offer, n) for n in range(start // _BLOCK, (end - 1) // _BLOCK + 1)]
    ends: list[int] = (np.minimum(np.concatenate(blocks)[start % _BLOCK :], limit) - start).tolist()
    return ends


@lru_cache(maxsize=1024)
def _block_ends(calendar: Calendar, offer: Offer, block: int) -> Ints:
    return np.array([offer.end(calendar, step) for step in range(block * _BLOCK, (block + 1) * _BLOCK)])
