"""Chooses which units to return, and which supplier to hire from, by expected cost.

A unit is kept while the expected cost with it is below that without it. `expected_cost` works both out, from
the chances of `need_forecast` and the bills of the tariffs. The horizon is cut into periods, whose boundaries
are called *edges* here.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby
from math import ceil, floor

import numpy as np

from app.engine import tuning
from app.engine.contracts.decision import Release
from app.engine.learning.pooled import LoadLearner
from app.engine.models.hire import reasons
from app.engine.models.hire.expected_cost import Costs, expected_costs
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.need_forecast import by_period, need_of
from app.engine.models.hire.ordering import Layer
from app.engine.models.hire.rates import Floats, Ints
from app.engine.models.hire.rehiring import Rehire
from app.engine.models.hire.review import FleetReview
from app.engine.models.hire.stock import Stock
from app.engine.models.hire.tariff import Tariff
from app.engine.state.account import NEVER, Account
from app.engine.state.load import Load


class FleetPlanner:
    """The learner of `adaptive` in `hire`. It proposes, and `HireGuard` decides whether that is followed."""

    def __init__(
        self, account: Account, load: Load, fleet: Fleet, stock: Stock, learner: LoadLearner
    ) -> None:
        self._account = account
        self._load = load
        self._fleet = fleet
        self._stock = stock
        self._learner = learner
        self._rehires: dict[tuple[tuple[Tariff, ...], int], Floats] = {}

    def review(self, review: FleetReview) -> None:
        """Hand back the idle units that are expected to lose by staying. Those paid for always stay."""
        paying = sorted(review.paying, key=self._fleet.earliest_end)
        for end, group in groupby(paying, key=self._fleet.earliest_end):
            hires = list(group)
            if (spare := min(review.spare(hires[0]), sum(hire.open for hire in hires))) > 0:
                self._hand_back(review, hires, end + self._offsets, spare)

    def rank(self, layer: Layer, ranked: Sequence[int]) -> Sequence[int]:
        """The suppliers, with the one of least expected cost first.

        `ranked` is by the cost for what is booked. A unit that may be kept on can be cheaper from another.
        """
        edges = layer.start + self._offsets
        tariffs = [self._stock.tariffs[resource] for resource in ranked]
        bills = [bills_by(tariff, layer.start, np.maximum(edges, layer.end)) for tariff in tariffs]
        rivals = sorted({0, *np.argmin(bills, axis=0).tolist()})
        if len(rivals) == 1 or layer.end - self._account.clock.now >= self._offsets[-1]:
            return ranked
        candidates = [_new_hires(tariffs[index], edges, layer.start)[:, 0] for index in rivals]
        costs = self._costs(edges, [1 + layer.units // 2], np.diff(candidates, prepend=0), tariffs)
        best = ranked[rivals[int(costs.keeping[0].argmin())]]
        return [best, *(resource for resource in ranked if resource != best)]

    def agrees(self, rehire: Rehire) -> bool:
        """Whether a rehire that the bookings pay for is also expected to pay with what is not yet booked.

        More work only favours a supplier whose rate is lower in the long run, so that needs no forecast.
        """
        hire = rehire.hire
        tariff = self._fleet.tariff_of(hire)
        tariffs = self._stock.tariffs
        if rehire.supplier is not None and tariffs[rehire.supplier].lowest_rate < tariff.lowest_rate:
            return True
        return self._loses_by_staying(hire, rehire.end, rehire.depth + rehire.units // 2)

    def would_keep(self, hire: Hire, release: Release) -> bool:
        """Whether these released units are now expected to cost no more if they stay."""
        return not self._loses_by_staying(hire, release.end, -1 - release.quantity // 2)

    def _loses_by_staying(self, hire: Hire, end: int, depth: int) -> bool:
        """A unit that is not held on `end` has a negative depth."""
        edges = end + self._offsets
        charges = np.diff([bills_by(self._fleet.tariff_of(hire), hire.start, edges)])
        costs = self._costs(edges, [-depth], charges, self._available([hire], end))
        return bool(costs.keeping[0, 0] > costs.without[0])

    def _available(self, hires: Sequence[Hire], step: int) -> list[Tariff]:
        """The contracts under which units of these hires could be hired again."""
        owners = {hire.resource for hire in hires}
        available = [
            tariff
            for resource, tariff in self._stock.tariffs.items()
            if resource in owners or self._stock.room(resource, step)
        ]
        return available or [self._fleet.tariff_of(hires[0])]

    def _hand_back(self, review: FleetReview, hires: Sequence[Hire], edges: Ints, spare: int) -> None:
        """Release the hires that lose most by staying, for as long as any loses.

        A unit's *depth* is the number that have gone before it. The deeper it lies, the likelier it is
        needed.
        """
        alike: dict[tuple[Tariff, int], list[Hire]] = {}
        for hire in hires:
            alike.setdefault((self._fleet.tariff_of(hire), hire.start), []).append(hire)
        groups = list(alike.items())
        available = self._available(hires, int(edges[0]))
        depths = weighed_depths(spare)
        charges = np.diff([bills_by(tariff, start, edges) for tariff, start in alike])
        costs = self._costs(edges, (-depths).tolist(), charges, available)
        losses = costs.keeping - costs.without[:, None]
        gone = 0
        while groups and gone < spare:
            here = at_depth(depths, losses, gone)
            worst = int(here.argmax())
            _, group = groups.pop(worst)
            if here[worst] <= 0:
                fees = {tariff.fees for tariff in available}
                quoted = fees.pop() if len(fees) == 1 else 0  # Otherwise they depend on the supplier.
                review.why_kept = reasons.weighing(self._account, -here[worst], quoted)
                return
            last = gone + losing_units(depths, losses[:, worst], gone)
            for hire in group:
                gone += review.hand_back(hire, last - gone)
            losses = np.delete(losses, worst, axis=1)

    def _costs(
        self, edges: Ints, above: Sequence[int], candidates: Floats, tariffs: Sequence[Tariff]
    ) -> Costs:
        """The expected costs of the units that lie so far `above` the top of the fleet."""
        return self._solve(*self._need(edges, above), self._rehire(tuple(tariffs), edges), candidates)

    def _need(self, edges: Ints, above: Sequence[int]) -> tuple[Floats, Floats]:
        """The chances of those units on each step of the horizon, and their persistence."""
        now = self._account.clock.now
        held = self._account.holdings.total.array(now, int(edges[-1]))
        units = np.maximum(1, held + np.array(above)[:, None])
        chances, persistence = need_of(self._account, self._load, self._learner, units)
        return chances[:, int(edges[0]) - now :], persistence

    def _solve(self, chances: Floats, persistence: Floats, rehire: Floats, candidates: Floats) -> Costs:
        charges = np.concatenate((rehire, candidates.T), axis=1)
        # A sharp horizon would favour whichever hire happens to end a term there, so the second half fades.
        weights = np.minimum(1, 2 * (1 - self._offsets[:-1, None] / self._offsets[-1]))
        return expected_costs(by_period(chances, persistence, self._offsets), persistence, charges * weights)

    def _rehire(self, tariffs: tuple[Tariff, ...], edges: Ints) -> Floats:
        """What each period (row) adds to a hire that starts in each period (column), at the best supplier."""
        clock = self._account.clock
        typical_start = (
            clock.now if clock.origin == NEVER else clock.origin
        )  # A hire may precede all bookings.
        if (tariffs, typical_start) in self._rehires:
            return self._rehires[tariffs, typical_start]
        bills = np.min([_new_hires(tariff, edges, typical_start) for tariff in tariffs], axis=0)
        charges: Floats = np.diff(bills, axis=0, prepend=0)
        if all(tariff.charging.always for tariff in tariffs):
            self._rehires = {(tariffs, typical_start): charges}
        return charges

    @cached_property
    def _offsets(self) -> Ints:
        """Where the periods of the horizon begin and end, counted from its first step."""
        calendar = self._account.calendar
        terms = self._account.catalogue.terms
        least, most = tuning.HIRE_HORIZON_STEPS[calendar.step]
        wanted = (
            calendar.mean_steps(terms[term])
            * max(tuning.HIRE_HORIZON_TERMS, tuning.HIRE_HORIZON_FEES * tariff.fees / (price or 1))
            for tariff in self._stock.tariffs.values()
            for term, price in tariff.prices.items()
        )
        steps = round(min(most, max([least, *wanted])))
        single = steps if steps <= tuning.HIRE_PERIODS else tuning.HIRE_PERIODS // 2
        growing = np.geomspace(single, steps, tuning.HIRE_PERIODS - single + 1).round().astype(np.int64)
        return np.union1d(np.arange(single), growing)


def _billed(tariff: Tariff, start: int, ends: Ints) -> Ints:
    if tariff.charging.always:
        return ends - start
    return np.array([tariff.charging.between(start, end) for end in ends.tolist()])


def bills_by(tariff: Tariff, start: int, ends: Ints) -> Floats:
    """A unit's bill by each of these steps, as an estimate."""
    return tariff.estimates(start, _billed(tariff, start, ends))


def _new_hires(tariff: Tariff, edges: Ints, typical_start: int) -> Floats:
    """The bill by the end of each period (row) of a hire that starts with each period (column)."""
    billed = _billed(tariff, int(edges[0]), edges)
    notice = tariff.charging.between(typical_start, tariff.earliest_end(typical_start, typical_start))
    return np.tril(tariff.estimates(typical_start, np.maximum(notice, billed[1:, None] - billed[:-1])))


def weighed_depths(spare: int) -> Ints:
    """Those to price, of so many idle units."""
    return np.linspace(0, spare - 1, min(spare, tuning.HIRE_WEIGHED_UNITS)).round().astype(np.int64)


def at_depth(depths: Ints, losses: Floats, depth: int) -> Floats:
    """Interpolates between the rows of the depths that were weighed."""
    place = float(np.interp(depth, depths, np.arange(len(depths))))
    between: Floats = losses[floor(place)] * (1 - place % 1) + losses[ceil(place)] * (place % 1)
    return between


def losing_units(depths: Ints, losses: Floats, gone: int) -> int:
    """How many units in a row, from this depth on, lose by staying."""
    return bisect_left(
        range(gone, depths[-1] + 1), True, key=lambda depth: float(np.interp(depth, depths, losses)) <= 0
    )
