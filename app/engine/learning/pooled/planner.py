"""Plans the purchases for all missing units by level decomposition: from the bottom up, a band at a time.

The next unit to buy is needed wherever the load passes what is held. The forecast gives the chances of that,
and the dynamic programme the best terms. The chances rise as running leases end, which is how a new lease is
credited with the renewals that it saves. Neighbouring units form a *band*, and share one decision.
"""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.engine import tuning
from app.engine.contracts.catalogue import Offer
from app.engine.learning.forecast import Floats, Forecast, Ints
from app.engine.learning.pooled.dynamic_programme import TIE, Solution, Term, solve
from app.engine.state.account import Account, Order, total_cost
from app.engine.state.load import Load
from app.engine.time.calendar import Calendar
from app.engine.time.timeline import Span

_BLOCK = 256
"""The ends of calendar terms are slow to work out, so they are cached for this many starts at a time."""


class OrderEvidence(NamedTuple):
    """The figures that speak for one order, for its reason."""

    order: Order
    unit: int
    """The unit that the order supplies on the first step that lacks one, counted from 1."""
    steps: int
    """The order's steps that were forecast."""
    booked: int
    """Those among them on which it is needed for what is booked."""
    expected: float
    """Those on which it is expected to be needed."""
    takes_over: bool
    """Whether it also stands in for leases that end before it does."""


class PurchasePlanner:
    """Works out one plan. Its arrays begin at the step `_start`, and a *gap* is an index that lacks units."""

    def __init__(
        self, account: Account, load: Load, forecast: Forecast, shortfalls: Sequence[Span], holes: list[int]
    ) -> None:
        self._account = account
        self._forecast = forecast
        self._offers = account.catalogue.best_offers
        self._one_serves_all = account.catalogue.spec.one_lease_serves_all
        self._reach = int(min(tuning.MAX_FORECAST_STEPS, tuning.REACH_TERMS * self._offers[-1].steps + 1))
        self._start = start = max(account.clock.now, shortfalls[0].start - self._reach)
        end = shortfalls[-1].end + self._reach
        self._booked = load.promised.array(start, end)
        self._held = account.holdings.total.array(start, end)
        self._missing: dict[int, int] = {}
        """The units missing on each step that lacks any, in order."""
        for first, last, units in shortfalls:
            self._missing |= dict.fromkeys(range(first - start, last - start), units)
        self._tail = max(0, min(tuning.TAIL_AGES * forecast.predictor.age, forecast.end - end))
        now = account.clock.now
        self._lasting: list[float] = forecast.lasting(np.arange(start - now, end + 1 - now)).tolist()
        self._holes = holes
        self._terms = [
            Term(offer.price, offer.steps, _ends(account.calendar, offer, start, end, end + self._tail))
            for offer in self._offers
        ]

    def plan(self, budget: int | None = None) -> tuple[list[Order], OrderEvidence]:
        """The orders, and the evidence for the longest. A budget goes to the surest units first."""
        orders: list[Order] = []
        evidence: OrderEvidence | None = None
        bands = min(
            tuning.MAX_UNIT_BANDS,
            max(tuning.MIN_UNIT_BANDS, tuning.MAX_PLAN_WORK // (len(self._held) * len(self._terms))),
        )
        while gaps := list(self._missing):
            units = _band_size(self._missing.values(), bands)
            chances, persistence = self._chances(gaps, units)
            leases = self._leases(gaps, chances, persistence)
            if all(order.end - order.start == 1 for order in leases):
                units = max(self._missing.values())  # The units above are needed less still.
            if budget is not None:
                units = self._ration(leases, units, budget - total_cost(orders))
            if units:
                for order in leases:
                    if evidence is None or order.offer.steps > evidence.order.offer.steps:
                        evidence = self._evidence(order, gaps, chances)
                orders += self._take(leases, gaps, units)
                bands = max(1, bands - 1)
        assert evidence is not None
        return orders, evidence

    def _ration(self, leases: list[Order], units: int, budget: int) -> int:
        """How many units can have these leases. If not all, the others must do with cheaper terms."""
        # Keep back the lowest price for each missing unit and step, which is sure to cover them.
        lowest = min(offer.price for offer in self._offers)
        spare = max(0, budget - lowest * sum(self._missing.values()))
        extra = total_cost(leases) - lowest * len(self._missing)
        if extra * units <= spare:
            return units
        dearest = max(order.offer.price for order in leases)
        self._offers = tuple(offer for offer in self._offers if offer.price < dearest)
        self._terms = [term for term in self._terms if term.price < dearest]
        return spare // extra

    def _chances(self, gaps: list[int], units: int) -> tuple[Floats, float]:
        """The chances of the band's middle unit, and their persistence."""
        wanted = np.ones_like(self._held) if self._one_serves_all else self._held + (units + 1) // 2
        chances, persistence = self._forecast.need(self._start, self._booked, wanted, gaps[0])
        chances[gaps] = 1
        if self._one_serves_all:
            chances[self._held > 0] = 0
        return chances, persistence

    def _leases(self, gaps: list[int], chances: Floats, persistence: float) -> list[Order]:
        """One unit's leases for all the gaps."""
        first = gaps[0]
        values = chances.tolist()
        rate = self._tail_rate(chances)
        certain = len(values) - values[::-1].index(1)
        lasting = [1.0] * certain + self._lasting[certain:]
        rate *= lasting[-1]
        terms = [self._bridging(term, chances) for term in self._terms] if self._holes else self._terms
        solution = solve(values, terms, persistence, rate, lasting, first)
        start = first
        choice = solution.choices[first]
        if first:
            start, choice = self._first_lease(values[:first], terms, solution, persistence, rate)
        leases = [self._account.order(self._offers[choice], self._start + start)]
        for gap in gaps:
            if self._start + gap >= leases[-1].end:
                leases.append(self._account.order(self._offers[solution.choices[gap]], self._start + gap))
        return leases

    def _bridging(self, term: Term, chances: Floats) -> Term:
        """The term at a discount, for demands with holes between their allowed starts.

        The history holds what one-step leases would need. A longer lease also spans holes, and so serves
        more demands for its price.
        """
        chance = float(chances.mean())
        bridged = sum(min(term.steps - 1, hole) for hole in self._holes)
        uses = 1 + chance * (term.steps - 1)
        return term._replace(price=round(term.price * uses / (uses + chance * bridged)))

    def _first_lease(
        self, before: list[float], terms: list[Term], solution: Solution, persistence: float, tail_rate: float
    ) -> tuple[int, int]:
        """The start and term for a gap that lies ahead.

        An earlier start also covers the steps that lead up to the gap. Their expected cost comes from the
        same dynamic programme, run backward in time.
        """
        gap = len(before)
        count = len(self._held)
        mirrored = [Term(price, steps, range(round(steps), round(steps) + gap)) for price, steps, _ in terms]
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
        """The cost of a step in the long run, if the last quarter of the reach is typical.

        With the chance p of a need, it is p · min over the terms of price / (1 + p · (steps − 1)).
        """
        last = chances[-(self._reach // 4 + 1) :]
        chance = float(np.add.reduce(last)) / len(last)
        tail = max(1, self._tail)
        return chance * min(
            [price / (1 + chance * (min(steps, tail) - 1)) for price, steps, _ in self._terms]
        )

    def _take(self, leases: list[Order], gaps: list[int], most: int) -> list[Order]:
        """Each lease in as many units as are missing while it runs, up to `most`."""
        missing = self._missing
        taken = []
        for order in leases:
            start, end = order.start - self._start, order.end - self._start
            its_gaps = gaps[bisect_left(gaps, start) : bisect_left(gaps, end)]
            units = min(most, max([missing[gap] for gap in its_gaps]))
            self._held[start:end] += units
            for gap in its_gaps:
                if missing[gap] > units:
                    missing[gap] -= units
                else:
                    del missing[gap]
            taken.append(order.of(units))
        return taken

    def _evidence(self, order: Order, gaps: list[int], chances: Floats) -> OrderEvidence:
        period = slice(order.start - self._start, order.end - self._start)
        held = self._held[period]
        covered = chances[period]
        unit = self._held.item(gaps[bisect_left(gaps, period.start)]) + 1
        booked = int(np.count_nonzero(self._booked[period] > held))
        return OrderEvidence(
            order, unit, len(covered), booked, float(covered.sum()), held.item(-1) < unit - 1
        )


def _band_size(depths: Collection[int], bands: int) -> int:
    """An even share of the missing units, cut short where the number missing changes."""
    share = -(-max(depths) // bands)
    return 1 if share == 1 else max((depth for depth in depths if depth <= share), default=share)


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
