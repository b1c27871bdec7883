"""Serve each demand at the lowest sum of connection cost and net price.

`cover` is `facility` with connections that are either free or impossible, so one learner does both. It
takes the latest demands as a picture of those to come (`sample`, `table`), estimates how many a lease
will meet (`pace`, `forecast`), works out which resources are worth keeping (`lineup`), and from those the
net price of each way to lease (`options`, `outlook`). It never buys ahead of need: a lease can start on
the step it is bought, so waiting costs nothing.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from app.engine.account import Account
from app.engine.choice import Choice, Reach, best_start, cheapest_choice
from app.engine.demand import Demand, Promise
from app.engine.learners.assigned.forecast import Forecast
from app.engine.learners.assigned.options import Option, options
from app.engine.learners.assigned.outlook import Outlook
from app.engine.learners.assigned.pace import Pace
from app.engine.learners.assigned.sample import SIZE, Sample, Seen
from app.engine.learners.assigned.table import Floats, Rows, Table


class Evidence(NamedTuple):
    """The sampled demands' connection costs, infinite where they would not be served."""

    running: Floats
    bought: Floats
    resources_bought: int
    demands_per_day: float


class NetPriceLearner(ABC):
    _table_rows = SIZE

    def __init__(self, account: Account) -> None:
        self._account, self._sample, self._pace = account, Sample(account), Pace(account)

    def study(self, history: Sequence[Demand]) -> None:
        if history:
            self._sample.merge(history)
            self._pace.merge(history)

    def forget(self, promise: Promise) -> None:
        self._sample.remove(promise.demand)
        self._pace.remove(promise.demand)

    def observe(self, demand: Demand) -> None:
        self._sample.add(demand, self._account.clock.now)
        self._pace.add(demand, self._account.clock.now)

    def revise(self, old: Promise, new: Promise) -> None:
        if new.start < new.end:
            self.forget(old)
            self.observe(new.demand)

    def choices(self, demand: Demand, reach: Reach) -> Iterator[Choice]:
        if self._pace.demands <= 1:
            yield from filter(None, [cheapest_choice(self._account, demand, reach)])
            return
        start, held = best_start(self._account, demand, reach)
        as_it_is, offers = Choice(start, tuple(held[: demand.redundancy])), self._account.catalogue.offers
        if len(held) < demand.redundancy:
            others = {r: cost for r, cost in reach.items() if offers[r] and r not in held}
            yield from self._purchases(demand, as_it_is, others, to_beat=inf)
            return
        to_beat = as_it_is.connection_cost(reach)
        if nearer := {r: cost for r, cost in reach.items() if cost < to_beat and offers[r]}:
            yield from self._purchases(demand, Choice(start, ()), nearer, to_beat)
            as_it_is = as_it_is._replace(why="no site that is cheaper to reach is expected to repay a lease")
        yield as_it_is

    @abstractmethod
    def _explain(self, evidence: Evidence) -> str:
        """The `why` of a purchase."""

    def _to_come(self, slots: Sequence[Seen | None], reach: Reach) -> Rows:
        """The demand to expect, given the sample. It need only be right for the resources in `reach`."""
        return self._table.rows(slots).in_equal_shares()

    @cached_property
    def _table(self) -> Table:
        return Table(self._account.catalogue, self._sample, self._table_rows)

    def _purchases(self, demand: Demand, partial: Choice, reach: Reach, to_beat: float) -> Iterator[Choice]:
        """Ways to complete a choice with new leases: the best, then ever cheaper ones for the guard."""
        account, slots, start = self._account, self._sample.slots(), partial.start
        end, wanted = account.calendar.add(start, demand.duration), demand.redundancy - len(partial.resources)
        sample = list(filter(None, slots))
        forecast = Forecast(self._pace, account.clock.now, sample, waiting=self._sample.seen_since(demand))
        outlook = Outlook(account, self._table.prices, self._to_come(slots, reach), forecast, start)
        ways = [
            way for r in outlook.shortlist(reach, to_beat, wanted) for way in options(account, r, start, end)
        ]
        if not ways:
            return
        costs = outlook.net_prices(ways, self._table.size(end - start)) + [reach[w.resource] for w in ways]
        ranked = [ways[index] for index in np.argsort(costs, kind="stable") if costs[index] < to_beat]
        while len(picked := _best_of_each_resource(ranked)[:wanted]) == wanted:
            bought = [way.resource for way in picked]
            orders = [order for way in picked for order in way.orders]
            why = self._explain(self._evidence(self._table.rows(slots), outlook.running_until(end), bought))
            yield Choice(start, (*partial.resources, *bought), orders, why)
            dearest = max(way.price for way in picked)
            ranked = [way for way in ranked if way.price < dearest]

    def _evidence(self, rows: Rows, running: list[int], bought: list[int]) -> Evidence:
        present, _ = rows._replace(fallback=np.full_like(rows.fallback, inf)).marginal_costs(running)
        real, after = rows.shares > 0, rows.costs[:, bought].min(axis=1)
        return Evidence(present[real], after[real], len(bought), self._pace.per_day)


def _best_of_each_resource(ranked: Sequence[Option]) -> list[Option]:
    best: dict[int, Option] = {}
    for option in ranked:
        best.setdefault(option.resource, option)
    return list(best.values())
