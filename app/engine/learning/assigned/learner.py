"""Serve each demand at the lowest sum of connection cost and net price.

`cover` is `facility` with connections that are either free or impossible, so one learner does both. It
takes the latest demands as a picture of where those to come will fall (`sample`, `table`), asks the
forecast how many a lease will meet (`traffic`), works out which resources are worth keeping (`lineup`), and
from those the net price of each way to lease (`options`, `outlook`). It never buys ahead of need: a lease
can start on the step it is bought, so waiting costs nothing.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from app.engine.contracts.demand import Demand, Promise
from app.engine.learning.assigned.arrivals import Traffic
from app.engine.learning.assigned.cost_matrix import Rows, Table
from app.engine.learning.assigned.net_price import Outlook
from app.engine.learning.assigned.options import Option, options
from app.engine.learning.assigned.sample import SIZE, Sample, Seen
from app.engine.learning.assigned.state_upgrade import convert
from app.engine.learning.forecast import Booking, Floats, Forecast
from app.engine.learning.forecast.schedule_run import note_purchase
from app.engine.learning.reasons import caution
from app.engine.planning.choice import Choice, Reach, best_start, cheapest_choice
from app.engine.planning.wording import count
from app.engine.state.account import Account, Order


class Evidence(NamedTuple):
    """The sampled demands' connection costs, infinite where they would not be served."""

    running: Floats
    bought: Floats
    resources_bought: int


class NetPriceLearner(ABC):
    _table_rows = SIZE

    def __init__(self, account: Account) -> None:
        self._account, self._sample = account, Sample(account)

    def study(self, history: Sequence[Demand]) -> None:
        if history:
            bookings = [self._booking(demand) for demand in history]
            self._forecast.study(bookings, [(min(bookings).at, max(bookings).at + 1)])
            self._sample.merge(history)

    def observe(self, demand: Demand) -> None:
        self._forecast.observe(self._booking(demand))
        self._sample.add(demand, self._account.clock.now)

    def forget(self, promise: Promise) -> None:
        self._forecast.forget(self._booking(promise.demand))
        self._sample.remove(promise.demand)

    def revise(self, old: Promise, new: Promise) -> None:
        booking = self._booking(new.demand)._replace(quantity=int(new.start < new.end))
        self._forecast.revise(self._booking(old.demand), booking)
        if booking.quantity:
            self._sample.replace(old.demand, new.demand, self._account.clock.now)

    def choices(self, demand: Demand, reach: Reach) -> Iterator[Choice]:
        if self._forecast.record.bookings <= 1:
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
            as_it_is = as_it_is._replace(why="no nearer site is likely to repay a lease")
        yield as_it_is

    def _booking(self, demand: Demand) -> Booking:
        end = self._account.calendar.add(demand.start, demand.duration)
        return Booking(min(demand.at, demand.start), demand.start, end)

    @abstractmethod
    def _explain(self, evidence: Evidence) -> str:
        """What the latest demands say for a purchase."""

    def _to_come(self, slots: Sequence[Seen | None], reach: Reach) -> Rows:
        """The demand to expect, given the sample. It need only be right for the resources in `reach`."""
        return self._table.rows(slots).scaled()

    @cached_property
    def _forecast(self) -> Forecast:
        forecast = Forecast(self._account)
        convert(self._account, self._sample, forecast)
        return forecast

    @cached_property
    def _table(self) -> Table:
        return Table(self._account.catalogue, self._sample, self._table_rows)

    def _purchases(self, demand: Demand, partial: Choice, reach: Reach, to_beat: float) -> Iterator[Choice]:
        """Ways to complete a choice with new leases: the best, then ever cheaper ones for the guard."""
        account, slots, start = self._account, self._sample.slots(), partial.start
        if not (waiting := self._sample.waiting(demand, slots)):
            note_purchase(account, start)
        traffic = Traffic(account, self._forecast, list(filter(None, slots)), waiting, demand, start)
        outlook = Outlook(account, self._table.prices, self._to_come(slots, reach), traffic)
        end, wanted = traffic.end, demand.redundancy - len(partial.resources)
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
            record = self._explain(self._evidence(slots, outlook.running_until(end), bought))
            why = record + self._prospect(max(orders, key=lambda order: order.offer.steps), traffic)
            yield Choice(start, (*partial.resources, *bought), orders, why)
            dearest = max(way.price for way in picked)
            ranked = [way for way in ranked if way.price < dearest]

    def _evidence(self, slots: Sequence[Seen | None], running: list[int], bought: list[int]) -> Evidence:
        rows = self._table.rows(slots)
        present = rows._replace(fallback=np.full_like(rows.fallback, inf)).last_costs(running)
        real, after = rows.shares > 0, rows.costs[:, bought].min(axis=1)
        return Evidence(present[real], after[real], len(bought))

    def _prospect(self, order: Order, traffic: Traffic) -> str:
        offer, offers = order.offer, self._account.catalogue.offers[order.offer.resource]
        if offer == offers[0]:
            return ", and a longer term is unlikely to pay off" if len(offers) > 1 else ""
        more, age = round(traffic.during(order.start, order.end)), self._forecast.lookback.age
        warning = caution(offer, offers, traffic.end - order.start, age, self._account.calendar.step)
        return f", and you can expect about {count(more, 'more booking')} while it runs{warning}"


def _best_of_each_resource(ranked: Sequence[Option]) -> list[Option]:
    best: dict[int, Option] = {}
    for option in ranked:
        best.setdefault(option.resource, option)
    return list(best.values())
