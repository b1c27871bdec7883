"""What can be leased, for how long and at what price."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.engine.contracts.demand import Demand, Location
from app.engine.contracts.hire_terms import HireTerms
from app.engine.contracts.money import Currency
from app.engine.contracts.travel import Travel
from app.engine.registry import MODELS, Model, ModelSpec
from app.engine.time.calendar import FOREVER, Calendar, Length
from app.engine.time.windows import period_at

UNLIMITED = 2**36
"""The capacity of a lease that serves any weight."""


@dataclass(frozen=True, slots=True)
class Resource:
    """Something to lease: a supplier's machines, a crew or a site."""

    id: str
    prices: dict[str, int]
    """Micros by term."""
    serves: frozenset[str] = frozenset()
    location: Location | None = None
    retired: bool = False
    """No new lease is bought of a retired resource, but its running ones still serve."""
    capacity: int | None = None
    """The weight that one lease serves on a step; None for any."""
    hire: HireTerms | None = None


class Offer(NamedTuple):
    """One term of one resource, at its price in micros."""

    resource: int
    term: str
    length: Length
    steps: float
    """The term's mean length; FOREVER if it is bought outright."""
    price: int
    anchor: int | None = None
    """If given, the term is sold only in fixed periods, which lie back to back around this step."""

    def end(self, calendar: Calendar, start: int) -> int:
        """When a lease that starts on this step ends."""
        if self.anchor is None:
            return calendar.add(start, self.length)
        return period_at(calendar, self.anchor, self.length, start)[1]

    def opening(self, calendar: Calendar, start: int) -> int:
        """The earliest start that ends when this one does, and so covers more for the same price."""
        if self.anchor is not None:
            return period_at(calendar, self.anchor, self.length, start)[0]
        return -FOREVER if self.length.forever else start


@dataclass(frozen=True)
class Catalogue:
    """A portfolio's model, calendar, terms, resources and options. It does not change during a call.

    The engine knows a resource by its position in `resources`, which stays the same for good.
    """

    model: Model
    calendar: Calendar
    currency: Currency
    terms: dict[str, Length]
    resources: tuple[Resource, ...]
    buy_ahead: Length | None = None
    distinct_repeats: bool = False
    cost_per_km: int | None = None
    term_starts: dict[str, int] = field(default_factory=dict)
    """The anchors of the terms that are sold in fixed periods."""
    risk_limit: int | None = None
    """The most that one answer of `adaptive` may spend beyond what is booked, in micros."""
    until: int | None = None
    """The step from which `adaptive` expects no demand."""
    had_capacities: bool = False
    """Leases with a capacity may still run, though no resource has one now."""
    transfer: int | None = None
    """The cost of carrying one unit to another site, in micros. Without it, units serve at any site."""

    @cached_property
    def spec(self) -> ModelSpec:
        """The description of its model."""
        return MODELS[self.model]

    @property
    def pooled(self) -> bool:
        """Whether any lease serves any demand, as against each demand being assigned its resources."""
        return self.spec.pooled

    @property
    def uses_quantity(self) -> bool:
        """Whether a demand's quantity matters: as a number of units, or as its weight on a capacity."""
        return self.spec.counts_units or self.has_capacities

    @property
    def has_sites(self) -> bool:
        """Whether each unit stands at one site, and serves only there."""
        return self.transfer is not None

    @cached_property
    def has_capacities(self) -> bool:
        return self.had_capacities or any(resource.capacity is not None for resource in self.resources)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {resource.id: position for position, resource in enumerate(self.resources)}

    @cached_property
    def offers(self) -> tuple[tuple[Offer, ...], ...]:
        """Each resource's offers, shortest first. A retired resource has none."""
        steps = {term: self.calendar.mean_steps(length) for term, length in self.terms.items()}
        return tuple(
            _shortest_first(
                Offer(position, term, self.terms[term], steps[term], price, self.term_starts.get(term))
                for term, price in resource.prices.items()
                if not resource.retired
            )
            for position, resource in enumerate(self.resources)
        )

    @cached_property
    def all_on_offer(self) -> bool:
        """Whether every resource can still be leased."""
        return all(self.offers)

    @cached_property
    def is_plain(self) -> bool:
        """Whether all is on offer and bought on arrival, with no capacity and no `distinct_repeats`."""
        special = self.has_capacities or self.distinct_repeats or self.buy_ahead is not None
        return self.all_on_offer and not special

    @cached_property
    def lowest_prices(self) -> tuple[int, ...]:
        """The least that a lease of each resource costs."""
        return tuple(min((offer.price for offer in offers), default=0) for offers in self.offers)

    @cached_property
    def best_offers(self) -> tuple[Offer, ...]:
        """The cheapest offer of each term, shortest first: all that matters in a pooled model."""
        return self.best_offers_of(range(len(self.resources)))

    def best_offers_of(self, resources: Iterable[int]) -> tuple[Offer, ...]:
        best: dict[str, Offer] = {}
        for resource in resources:
            for offer in self.offers[resource]:
                if offer.term not in best or offer.price < best[offer.term].price:
                    best[offer.term] = offer
        return _shortest_first(best.values())

    def offer(self, resource: int, term: str) -> Offer | None:
        return next((offer for offer in self.offers[resource] if offer.term == term), None)

    @cached_property
    def servers(self) -> dict[str, tuple[int, ...]]:
        """The resources that serve each item."""
        servers = defaultdict(list)
        for position, resource in enumerate(self.resources):
            for item in resource.serves:
                servers[item].append(position)
        return {item: tuple(positions) for item, positions in servers.items()}

    def reach(self, demand: Demand) -> dict[int, int]:
        """The resources that could serve a demand, each with its connection cost in micros."""
        if demand.connection_costs is not None:
            return dict(sorted(demand.connection_costs.items()))
        if demand.location is not None:
            return self._travel.reach(demand.location)
        if demand.item is not None:
            return dict.fromkeys(self.servers.get(demand.item, ()), 0)
        return dict.fromkeys(range(len(self.resources)), 0)

    def travel_costs(self, locations: Sequence[Location]) -> NDArray[np.float64]:
        """Whole micros from each location (row) to each site; infinite where a site has no location."""
        return self._travel.table(locations)

    @cached_property
    def _travel(self) -> Travel:
        return Travel([resource.location for resource in self.resources], self.cost_per_km or 0)


def _shortest_first(offers: Iterable[Offer]) -> tuple[Offer, ...]:
    return tuple(sorted(offers, key=lambda offer: (offer.steps, offer.price, offer.term)))
