"""What the demand that is to come makes a lease worth.

A lease that is not bought now can be bought for a later demand. So it never saves that demand more than
its own net price, which is the part of its price that later savings do not repay:

    net price = price - demands expected during the lease × mean of min(saving, net price)

Where every saving is large, this is the price per use. Savings are counted against what is running and,
for later demand, the rest of the line-up: a resource earns nothing from demand that others will serve anyway.
"""

from collections.abc import Sequence

import numpy as np

from app.engine.learning.assigned.arrivals import Traffic
from app.engine.learning.assigned.cost_matrix import Rows
from app.engine.learning.assigned.local_search import line_up
from app.engine.learning.assigned.options import Option
from app.engine.learning.forecast import Floats
from app.engine.planning.choice import Reach
from app.engine.state.account import Account
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline

_SPARE_CANDIDATES = 23
"""Resources priced beyond those that the demand needs. With the next limit it bounds a decision's time."""
_MAX_RIVALS = 16
"""Resources that may be in the line-up although they are no candidates for this demand."""
_OVERLAP_ROWS = 64
"""Rivals are picked on this many rows at most, since that looks at the whole catalogue."""
_SOON = 3
"""About this many demands come before the rest of the line-up is leased."""
_MARGIN = 0.1
"""A lease for over half a season must beat shorter terms by this much, as waiting keeps the choice open."""
_NEWTON_STEPS = 3
"""The equation is concave and piecewise linear, so a few steps from zero come close to its root."""


class Outlook:
    """Holds for one decision. `prices` is by resource and term."""

    def __init__(self, account: Account, prices: Floats, rows: Rows, traffic: Traffic) -> None:
        start = traffic.start
        self._prices, self._rows, self._traffic, self._start = prices, rows, traffic, start
        ends = [account.calendar.add(start, length) for length in account.catalogue.terms.values()]
        self._demands_by_term = np.array([traffic.during(start, end) for end in ends])
        leased = account.holdings.leased()
        self._lease_ends = {r: until for r, units in leased if (until := _leased_until(units, start)) > start}
        self._running = self.running_until(start)
        self._present_costs = rows.last_costs(self._running)

    def running_until(self, end: int) -> list[int]:
        """The resources that are leased from the start until at least `end`."""
        return sorted(resource for resource, until in self._lease_ends.items() if until >= end)

    def shortlist(self, reach: Reach, to_beat: float, wanted: int) -> list[int]:
        """The most promising of the resources that could beat a cost if nothing else were ever leased."""
        resources, connections = list(reach), np.array(list(reach.values()), dtype=np.float64)
        savings, prices, shares = (
            self._savings(resources),
            self._prices.take(resources, axis=0),
            self._rows.shares,
        )
        at_best = prices - (shares @ savings)[:, None] * self._demands_by_term
        hopeful = (connections + np.minimum.reduce(at_best, axis=1) < to_beat).nonzero()[0]
        if len(hopeful) > (most := wanted + _SPARE_CANDIDATES):
            per_use = prices / (1 + np.outer(shares @ (savings > 0), self._demands_by_term))
            hopeful = hopeful[_lowest((connections + per_use.min(axis=1))[hopeful], most)]
        return [resources[index] for index in hopeful]

    def net_prices(self, options: Sequence[Option], size: float) -> Floats:
        """`size` is that of the demand at hand: a later one that is twice as dear can save twice as much."""
        candidates = list(dict.fromkeys(option.resource for option in options))
        resources = candidates + self._rivals(candidates)
        rows = self._narrowed(resources)
        columns = [candidates.index(o.resource) for o in options]
        running = [column for column, resource in enumerate(resources) if resource in self._lease_ends]
        kept = line_up(rows, self._upkeep(rows, resources), running)
        prices = np.array([option.price for option in options], dtype=np.float64)
        demands = np.array([self._traffic.during(option.begin, option.end) for option in options])
        # A later demand finds what is running, or the whole line-up, or with capacities no room in either.
        soon = _SOON / (_SOON + demands)
        full = self._traffic.overflow([resources[c] for c in {*kept, *running}], rows.shares.sum())
        finds = [(running, soon * (1 - full)), (kept + running, (1 - soon) * (1 - full))]
        finds += [([], np.full_like(soon, full))] if full else []
        savings = np.vstack([_own_savings(rows, members)[:, columns] for members, _ in finds])
        uses = np.vstack([np.outer(rows.shares, demands * chance) for _, chance in finds])
        uses *= self._traffic.fitting(options, (uses * (savings > 0)).sum(axis=0))
        sizes, net = np.tile(rows.sizes / size, len(finds)), np.zeros(len(options))
        for _ in range(_NEWTON_STEPS):
            capped = savings > np.outer(sizes, net)
            net = (prices - (uses * savings * ~capped).sum(axis=0)) / (1 + sizes @ (uses * capped))
        # As a season ends, a year may cost less for each use than a month does now. But later demand could
        # be served on shorter terms at their usual price for each use, so it is worth no more than that.
        repaying = np.where(net > 0, prices / net.clip(1) - 1, 0).clip(0)
        usual = self._per_use_on_shorter_terms(options, repaying / demands.clip(1e-9), size)
        net += repaying * (net - usual).clip(0)
        return net

    def _per_use_on_shorter_terms(self, options: Sequence[Option], shares: Floats, size: float) -> Floats:
        """`shares` are the part of all demand that uses each option."""
        uses = self._rows.shares @ self._rows.sizes / size + np.outer(shares, self._traffic.usual())
        per_use = self._prices[[option.resource for option in options]] / uses.clip(1e-9)
        steps = np.array([[option.orders[-1].offer.steps] for option in options])
        per_use *= 1 - _MARGIN * (2 * steps > self._traffic.season)
        lowest: Floats = per_use.min(axis=1, where=steps > self._traffic.terms, initial=np.inf)
        return lowest

    def _savings(self, resources: list[int]) -> Floats:
        """What each resource would save each row, against what is running."""
        return np.maximum(self._present_costs[:, None] - self._rows.costs[:, resources], 0)

    def _upkeep(self, rows: Rows, resources: list[int]) -> Floats:
        """What keeping each resource leased costs for each demand that arrives.

        A lease is renewed only when it is next needed, so its price is spread over that wait as well.
        The part of the longest term for which a resource is already leased costs nothing.
        """
        used = (rows.shares @ (rows.costs < rows.fallback[:, None]))[:, None]
        upkeep: Floats = (self._prices[resources] / (self._demands_by_term + 1 / used.clip(1e-6))).min(axis=1)
        horizon = self._demands_by_term.max()
        if horizon:
            paid = [
                self._traffic.during(self._start, self._lease_ends.get(r, self._start)) for r in resources
            ]
            upkeep *= np.maximum(0, 1 - np.array(paid) / horizon)
        return upkeep

    def _rivals(self, candidates: list[int]) -> list[int]:
        """The other resources that serve most of the candidates' demand for their price."""
        rates = (self._prices / (1 + self._demands_by_term)).min(axis=1)
        rates[candidates] = np.inf
        others = np.flatnonzero(rates < np.inf)
        if len(others) > _MAX_RIVALS:
            helped = np.flatnonzero(self._rows.shares * self._savings(candidates).any(axis=1))
            rows = self._rows.take(helped[:: 1 + len(helped) // _OVERLAP_ROWS])
            overlap = rows.shares @ (rows.costs < rows.fallback[:, None])
            others = others[_lowest(-overlap[others] / (1 + rates[others]), _MAX_RIVALS)]
        return [int(resource) for resource in others]

    def _narrowed(self, resources: list[int]) -> Rows:
        """The rows that these resources can help, with a column for each, if all others stay as they are."""
        shares, costs, needs, fallback, sizes = self._rows
        if outside := sorted(set(self._running) - set(resources)):
            needs = np.maximum(1, needs - (costs[:, outside] < np.inf).sum(axis=1))
            fallback = self._rows.last_costs(outside)
        rows = Rows(shares, costs[:, resources], needs, fallback, sizes)
        return rows.take(np.flatnonzero(shares * (rows.costs < fallback[:, None]).any(axis=1)))


def _leased_until(units: Timeline, step: int) -> int:
    while (run := units.run(step))[0] > 0 and step < FOREVER:
        step = run[1]
    return step


def _lowest(values: Floats, count: int) -> list[int]:
    return [int(index) for index in np.argsort(values, kind="stable")[:count]]


def _own_savings(rows: Rows, members: list[int]) -> Floats:
    """What each resource saves each row that none of the other members would save it."""
    kept = np.zeros(rows.costs.shape[1], dtype=bool)
    kept[members] = True
    last, spare = (costs[:, None] for costs in rows.marginal_costs(np.flatnonzero(kept)))
    return np.maximum(np.where(kept & (rows.costs <= last), spare, last) - rows.costs, 0)
