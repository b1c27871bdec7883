"""The net price of a lease: the part of its price that savings on later demand do not repay.

A lease that is not bought now can be bought for a later demand. So it never saves that demand more than its
own net price, which gives a fixed-point equation that is solved by Newton's method:

    net price = price − demands expected during the lease × mean of min(saving, net price)

Where every saving is large, this is the price per use. Savings are counted against what is running and,
for later demand, the rest of the line-up: a resource earns nothing from demand that others will serve anyway.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.engine import tuning
from app.engine.learning.assigned.arrivals import Arrivals
from app.engine.learning.assigned.cost_matrix import DemandRows
from app.engine.learning.assigned.local_search import line_up
from app.engine.learning.assigned.options import Option
from app.engine.learning.forecast import Floats
from app.engine.planning.choice import Reach
from app.engine.state.account import Account
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline

_TINY = 1e-9
"""Stands in for 0 in a divisor."""


class _Prospects(NamedTuple):
    """Later demand, with a row for each sampled demand in each situation that it may find."""

    savings: Floats
    """By row and option, what the option saves one such demand."""
    uses: Floats
    """By row and option, how many such demands come while the option runs and fit into it."""
    sizes: Floats
    """By row."""


class NetPricer:
    """Values the ways to lease for one decision. `prices` is by resource and term."""

    def __init__(self, account: Account, prices: Floats, rows: DemandRows, arrivals: Arrivals) -> None:
        start = arrivals.start
        self._has_capacities = account.holdings.weighted
        self._prices = prices
        self._rows = rows
        self._arrivals = arrivals
        self._start = start
        ends = [account.calendar.add(start, length) for length in account.catalogue.terms.values()]
        self._demands_by_term = np.array([arrivals.during(start, end) for end in ends])
        leased = account.holdings.leased()
        self._lease_ends = {r: until for r, units in leased if (until := _leased_until(units, start)) > start}
        self._running = self.running_until(start)
        self._present_costs = rows.last_costs(self._running)

    def running_until(self, end: int) -> list[int]:
        """The resources that are leased from the start until at least `end`."""
        return sorted(resource for resource, until in self._lease_ends.items() if until >= end)

    def shortlist(self, reach: Reach, to_beat: float, wanted: int) -> list[int]:
        """The most promising of the resources that could beat a cost if nothing else were ever leased."""
        resources = list(reach)
        connections = np.array(list(reach.values()), dtype=np.float64)
        savings = self._savings(resources)
        prices = self._prices.take(resources, axis=0)
        shares = self._rows.shares
        at_best = prices - (shares @ savings)[:, None] * self._demands_by_term
        hopeful = (connections + np.minimum.reduce(at_best, axis=1) < to_beat).nonzero()[0]
        if len(hopeful) > (most := wanted + tuning.SPARE_CANDIDATES):
            per_use = prices / (1 + np.outer(shares @ (savings > 0), self._demands_by_term))
            hopeful = hopeful[_lowest((connections + per_use.min(axis=1))[hopeful], most)]
        return [resources[index] for index in hopeful]

    def net_prices(
        self, options: Sequence[Option], size: Floats | float, lasting: Floats | int = 1
    ) -> Floats:
        """The net price of each option.

        `size` is that of the steps which the demand at hand lacks: a later demand that is twice as dear can
        save twice as much. Each option counts on only the `lasting` part of its demand.
        """
        prices = np.array([option.price for option in options], dtype=np.float64)
        demands = np.array([self._arrivals.during(option.begin, option.end) for option in options])
        savings, uses, sizes = self._prospects(options, demands)
        uses *= lasting
        sizes = sizes[:, None] / size
        net = np.zeros(len(options))
        for _ in range(tuning.NEWTON_STEPS):
            capped = savings > sizes * net
            repaid = (uses * savings * ~capped).sum(axis=0)
            net = (prices - repaid) / (1 + (uses * sizes * capped).sum(axis=0))

        # As a season ends, a year may cost less for each use than a month does now. But later demand could
        # be served on shorter terms at their usual price for each use, so it is worth no more than that.
        repaying = np.where(net > 0, prices / net.clip(1) - 1, 0).clip(0)
        typical_size = np.full(len(options), self._rows.shares @ self._rows.sizes / size).clip(_TINY)
        shares = repaying / (demands * lasting * typical_size).clip(_TINY)
        usual = self._per_demand_on_shorter_terms(options, shares) / typical_size
        net += repaying * (net - usual).clip(0)
        return net

    def _prospects(self, options: Sequence[Option], demands: Floats) -> _Prospects:
        """What each option would save the `demands` that come while it runs."""
        candidates = list(dict.fromkeys(option.resource for option in options))
        resources = candidates + self._rivals(candidates)
        rows = self._narrowed(resources)
        columns = [candidates.index(o.resource) for o in options]
        running = [column for column, resource in enumerate(resources) if resource in self._lease_ends]
        kept = line_up(rows, self._upkeep(rows, resources), running)

        # A later demand finds what is running, or the whole line-up.
        soon = tuning.EARLY_DEMANDS / (tuning.EARLY_DEMANDS + demands)
        savings = np.vstack([_own_savings(rows, found)[:, columns] for found in (running, kept + running)])
        uses = np.vstack([np.outer(rows.shares, demands * chance) for chance in (soon, 1 - soon)])
        if not self._has_capacities:
            return _Prospects(savings, uses, np.tile(rows.sizes, 2))

        # With capacities only some of those fit, and the option also takes what overflows from its rivals.
        capacity = self._arrivals.capacity(options, demands)
        own = (uses * (savings > 0)).sum(axis=0)
        own_fitting = capacity.fitting(own / demands.clip(_TINY))
        alone = _own_savings(rows, [])
        serves = alone > 0
        shares = (rows.shares @ serves).clip(_TINY)
        elsewhere = np.zeros((len(options), 1))
        for rival in {*kept, *running}:
            overlap = (rows.shares * serves[:, rival]) @ serves / shares[rival]
            overlap[rival] = 0
            room = capacity.room_of(resources[rival], renewed=rival in kept)
            elsewhere = elsewhere + overlap[columns, None] * room
        fitting = demands * capacity.fitting(shares[columns], elsewhere)
        overflow = (fitting - own * own_fitting / shares[columns]).clip(0)
        return _Prospects(
            np.vstack([savings, alone[:, columns]]),
            np.vstack([uses * own_fitting, np.outer(rows.shares, overflow)]),
            np.tile(rows.sizes, 3),
        )

    def _per_demand_on_shorter_terms(self, options: Sequence[Option], shares: Floats) -> Floats:
        """The least that a typical demand usually costs on a shorter term than each option's.

        `shares` are the parts of all demand that use the options.
        """
        resources = [option.resource for option in options]
        per_demand = self._prices[resources] / self._arrivals.served(shares, resources)
        steps = np.array([[option.orders[-1].offer.steps] for option in options])
        per_demand *= 1 - tuning.LONG_LEASE_MARGIN * (2 * steps > self._arrivals.season)
        lowest: Floats = per_demand.min(axis=1, where=steps > self._arrivals.terms, initial=np.inf)
        return lowest

    def _savings(self, resources: list[int]) -> Floats:
        """What each resource would save each row, against what is running."""
        return np.maximum(self._present_costs[:, None] - self._rows.costs[:, resources], 0)

    def _upkeep(self, rows: DemandRows, resources: list[int]) -> Floats:
        """What keeping each resource leased costs for each demand that arrives.

        A lease is renewed only when it is next needed, so its price is spread over that wait as well.
        The part of the longest term for which a resource is already leased costs nothing.
        """
        used = (rows.shares @ (rows.costs < rows.fallback[:, None]))[:, None]
        upkeep: Floats = (self._prices[resources] / (self._demands_by_term + 1 / used.clip(1e-6))).min(axis=1)
        horizon = self._demands_by_term.max()
        if horizon:
            paid = [
                self._arrivals.during(self._start, self._lease_ends.get(r, self._start)) for r in resources
            ]
            upkeep *= np.maximum(0, 1 - np.array(paid) / horizon)
        return upkeep

    def _rivals(self, candidates: list[int]) -> list[int]:
        """The other resources that serve most of the candidates' demand for their price."""
        rates = (self._prices / (1 + self._demands_by_term)).min(axis=1)
        rates[candidates] = np.inf
        others = np.flatnonzero(rates < np.inf)
        if len(others) > tuning.MAX_RIVALS:
            helped = np.flatnonzero(self._rows.shares * self._savings(candidates).any(axis=1))
            rows = self._rows.take(helped[:: 1 + len(helped) // tuning.RIVAL_SAMPLE])
            overlap = rows.shares @ (rows.costs < rows.fallback[:, None])
            others = others[_lowest(-overlap[others] / (1 + rates[others]), tuning.MAX_RIVALS)]
        return [int(resource) for resource in others]

    def _narrowed(self, resources: list[int]) -> DemandRows:
        """The rows that these resources can help, with a column for each, if all others stay as they are."""
        shares, costs, needs, fallback, sizes = self._rows
        if outside := sorted(set(self._running) - set(resources)):
            needs = np.maximum(1, needs - (costs[:, outside] < np.inf).sum(axis=1))
            fallback = self._rows.last_costs(outside)
        rows = DemandRows(shares, costs[:, resources], needs, fallback, sizes)
        return rows.take(np.flatnonzero(shares * (rows.costs < fallback[:, None]).any(axis=1)))


def _leased_until(units: Timeline, step: int) -> int:
    while (run := units.run(step))[0] > 0 and step < FOREVER:
        step = run[1]
    return step


def _lowest(values: Floats, count: int) -> list[int]:
    return [int(index) for index in np.argsort(values, kind="stable")[:count]]


def _own_savings(rows: DemandRows, members: list[int]) -> Floats:
    """What each resource saves each row that none of the other members would save it."""
    kept = np.zeros(rows.costs.shape[1], dtype=bool)
    kept[members] = True
    last, spare = (costs[:, None] for costs in rows.marginal_costs(np.flatnonzero(kept)))
    return np.maximum(np.where(kept & (rows.costs <= last), spare, last) - rows.costs, 0)
