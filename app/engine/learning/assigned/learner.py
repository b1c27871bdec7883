"""Serves each demand at the lowest sum of connection cost and net price: a greedy rule with lookahead.

It never buys ahead of need. A lease can start on the step on which it is bought, so waiting costs nothing.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from app.engine import tuning
from app.engine.contracts.demand import Demand, Promise
from app.engine.learning.assigned import change_point
from app.engine.learning.assigned.arrivals import Arrivals
from app.engine.learning.assigned.cost_matrix import CostMatrix, DemandRows
from app.engine.learning.assigned.net_price import NetPricer
from app.engine.learning.assigned.options import Option, options
from app.engine.learning.assigned.sample import Sample, SampledDemand
from app.engine.learning.assigned.season_shares import SeasonShares, nearest
from app.engine.learning.assigned.state_upgrade import convert
from app.engine.learning.forecast import Booking, Floats, Forecast
from app.engine.learning.forecast.schedule_run import note_purchase
from app.engine.learning.reasons import caution
from app.engine.planning.choice import Choice, Reach, best_start, cheapest_choice
from app.engine.planning.wording import count
from app.engine.state.account import Account, Order


class SampleEvidence(NamedTuple):
    """What speaks for a purchase: each sampled demand's connection cost, or infinity if it is unserved."""

    running: Floats
    """With the leases that run."""
    bought: Floats
    """With the new ones alone."""
    resources_bought: int


class NetPriceLearner(ABC):
    """The `AssignedLearner` that both models share. A subclass words the reason and may weight the sample."""

    _matrix_rows = tuning.SAMPLE_SIZE

    def __init__(self, account: Account) -> None:
        self._account = account
        self._sample = Sample(account)
        self._season_shares = SeasonShares(account)

    def study(self, history: Sequence[Demand]) -> None:
        if history:
            bookings = [self._booking(demand) for demand in history]
            self._forecast.study(bookings, [(min(bookings).at, max(bookings).at + 1)])
            self._sample.merge(history)
            self._season_shares.add(history, live=False)

    def observe(self, demand: Demand) -> None:
        self._forecast.observe(self._booking(demand))
        self._sample.add(demand, self._account.clock.now)
        self._season_shares.add([demand], live=True)

    def forget(self, promise: Promise) -> None:
        self._forecast.forget(self._booking(promise.demand))
        self._sample.remove(promise.demand)

    def revise(self, old: Promise, new: Promise) -> None:
        booking = self._booking(new.demand)._replace(quantity=int(new.start < new.end))
        self._forecast.revise(self._booking(old.demand), booking)
        if booking.quantity:
            self._sample.replace(old.demand, new.demand, self._account.clock.now)

    def choices(self, demand: Demand, reach: Reach) -> Iterator[Choice]:
        if self._forecast.booking_history.bookings <= 1:
            yield from filter(None, [cheapest_choice(self._account, demand, reach)])
            return
        start, held = best_start(self._account, demand, reach)
        as_it_is = Choice(start, tuple(held[: demand.redundancy]))
        offers = self._account.catalogue.offers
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
    def _explain(self, evidence: SampleEvidence) -> str:
        """What the latest demands say for a purchase."""

    def _to_come(self, slots: Sequence[SampledDemand | None], reach: Reach) -> DemandRows:
        """The demand to expect, given the sample. It need only be right for the resources in `reach`."""
        return self._after_move(self._matrix.rows(slots).scaled(), reach)

    def _after_move(self, rows: DemandRows, reach: Reach) -> DemandRows:
        """The sample's rows, weighted anew if demand has moved to or from the nearest part of `reach`."""
        real = np.flatnonzero(rows.shares)
        at_place = self._matrix.falls_to(nearest(reach))[real]
        cycle = self._forecast.booking_history.rhythm.cycle
        shares = rows.shares.copy()
        shares[real] = change_point.reweighted(shares[real], self._matrix.arrivals[real], at_place, cycle)
        return rows._replace(shares=shares)

    def _share_of(self, resource: int, rows: DemandRows) -> float:
        """The share of the demand to come for which a resource is the nearest."""
        return float(rows.shares @ self._matrix.falls_to([resource])[: len(rows.shares)])

    @cached_property
    def _forecast(self) -> Forecast:
        forecast = Forecast(self._account)
        convert(self._account, self._sample, forecast)
        return forecast

    @cached_property
    def _matrix(self) -> CostMatrix:
        return CostMatrix(self._account.catalogue, self._sample, self._matrix_rows)

    def _purchases(self, demand: Demand, partial: Choice, reach: Reach, to_beat: float) -> Iterator[Choice]:
        """Ways to complete a choice with new leases: the best, then ever cheaper ones for the guard."""
        account = self._account
        slots = self._sample.slots()
        start = partial.start
        if not (waiting := self._sample.waiting(demand, slots)):
            note_purchase(account, start)
        arrivals = Arrivals(account, self._forecast, list(filter(None, slots)), waiting, demand, start)
        rows = self._to_come(slots, reach)
        pricer = NetPricer(account, self._matrix.prices, rows, arrivals)
        end = arrivals.end
        wanted = demand.redundancy - len(partial.resources)
        ways = [
            way for r in pricer.shortlist(reach, to_beat, wanted) for way in options(account, r, start, end)
        ]
        if not ways:
            return
        lasting = self._season_shares.lasting(ways, lambda resource: self._share_of(resource, rows))
        sizes = self._matrix.size(end - start) * np.array([way.missing for way in ways]) / (end - start)
        costs = pricer.net_prices(ways, sizes, lasting) + [reach[w.resource] for w in ways]
        ranked = [ways[index] for index in np.argsort(costs, kind="stable") if costs[index] < to_beat]
        while len(picked := _best_of_each_resource(ranked)[:wanted]) == wanted:
            bought = [way.resource for way in picked]
            orders = [order for way in picked for order in way.orders]
            record = self._explain(self._evidence(slots, pricer.running_until(end), bought))
            why = record + self._prospect(max(orders, key=lambda order: order.offer.steps), arrivals)
            yield Choice(start, (*partial.resources, *bought), orders, why)
            dearest = max(way.price for way in picked)
            ranked = [way for way in ranked if way.price < dearest]

    def _evidence(
        self, slots: Sequence[SampledDemand | None], running: list[int], bought: list[int]
    ) -> SampleEvidence:
        rows = self._matrix.rows(slots)
        present = rows._replace(fallback=np.full_like(rows.fallback, inf)).last_costs(running)
        real = rows.shares > 0
        after = rows.costs[:, bought].min(axis=1)
        return SampleEvidence(present[real], after[real], len(bought))

    def _prospect(self, order: Order, arrivals: Arrivals) -> str:
        """The clause of a reason that says why this term was taken."""
        offer = order.offer
        offers = self._account.catalogue.offers[order.offer.resource]
        if offer == offers[0]:
            return ", and a longer term is unlikely to pay off" if len(offers) > 1 else ""
        more = round(arrivals.during(order.start, order.end))
        age = self._forecast.predictor.age
        warning = caution(offer, offers, arrivals.end - order.start, age, self._account.calendar.step)
        scope = " in all" if len(self._account.catalogue.resources) > 1 else ""
        return f", and you can expect about {count(more, 'more booking')}{scope} while it runs{warning}"


def _best_of_each_resource(ranked: Sequence[Option]) -> list[Option]:
    best: dict[int, Option] = {}
    for option in ranked:
        best.setdefault(option.resource, option)
    return list(best.values())
