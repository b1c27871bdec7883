"""Brings units to the sites that lack them: by a move, or by a new hire.

Shortfalls are served in the order of their steps. So a unit that is taken from a site which needs it later
only makes a later shortfall, and that gets its own turn.

Every site can be served whenever the pool can. Where no supplier has room, a unit that is tied to its site by
a release is lent, and moved back in time.
"""

from collections.abc import Collection, Sequence
from functools import partial
from heapq import heappop, heappush

from app.engine.contracts.decision import Lease
from app.engine.models.hire.ordering import Layer, layers_of
from app.engine.models.hire.sites import reasons
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.instructions import Instructions
from app.engine.models.hire.sites.policies.base import Choice, NewHire, SitePolicy
from app.engine.models.hire.sites.site import Site, SiteKey, site_key
from app.engine.models.hire.sites.sources import Source, find_sources
from app.engine.models.hire.stock import UNLIMITED, Stock
from app.engine.state.account import Account
from app.engine.state.head import new_lease_number
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER


class Supply:
    """Serves shortfalls from the `allowed` suppliers and from idle units. The policy chooses between them."""

    def __init__(
        self,
        account: Account,
        load: Load,
        stock: Stock,
        policy: SitePolicy,
        instructions: Instructions,
        allowed: Collection[int] | None = None,
    ) -> None:
        self._account = account
        self._load = load
        self._stock = stock
        self._policy = policy
        self._fleet: SiteFleet = policy.fleet
        self._sites = policy.fleet.sites
        self._instructions = instructions
        self._suppliers = [resource for resource in stock.tariffs if allowed is None or resource in allowed]
        self.left_out: tuple[SiteKey, int] | None = None
        """A site and a lease: the user has just put those units there, so they are the last to be moved."""
        self._deprived: set[SiteKey] = set()

    @property
    def can_replace(self) -> bool:
        """Whether a site is sure to get another unit for one that it gives up."""
        stock = self._stock
        if any(stock.limits[resource] == UNLIMITED for resource in self._suppliers):
            return True
        is_any_supplier = len(self._suppliers) == len(stock.tariffs)
        available = stock.obtainable() if is_any_supplier else self._account.holdings.total
        return not available.shortfalls(self._load.needs(self._account.clock.now, FOREVER))

    def cover(self, until: int) -> None:
        """Serve every site's shortfalls before this step, as far as that can be done."""
        now = self._account.clock.now
        waiting = [(now, key) for key in self._sites.lacking(until)]
        while waiting:
            since, key = heappop(waiting)
            site = self._sites[key]
            step = next((start for start, _, spare in site.spare.spans(since, until) if spare < 0), None)
            if step is None:
                continue
            if step == since:
                self.serve(site, step)
                for other in sorted(self._deprived):
                    heappush(waiting, (step, other))
                self._deprived = set()
                step = step + 1 if site.spare.at(step) >= 0 else self._next_chance(site, step)
            heappush(waiting, (step, key))

    def serve(self, site: Site, step: int) -> None:
        """Bring the units that a site lacks on one step."""
        if (missing := -site.spare.at(step)) <= 0:
            return
        can_replace = self.can_replace
        for layer in layers_of(site.foreseen(step, self._load.foreseen_steps), step, missing):
            self._serve_layer(site, layer, can_replace)
        if site.spare.at(step) < 0:
            self._borrow(site, step)
        for resource in self._suppliers if site.spare.at(step) < 0 else ():
            self._hire_stopgaps(site, step, resource)

    def order(self, site: Site, resource: int, start: int, units: int) -> Lease:
        """Order units from a supplier that has room for them. The caller announces the lease."""
        tariff = self._stock.tariffs[resource]
        least = tariff.bill(start, tariff.earliest_end(start, self._account.clock.now))
        number = new_lease_number(self._account.memory)
        lease = Lease(number, resource, start, FOREVER, units, None, least, site=site.name)
        self._fleet.deliver(lease)
        self._sites.review_now(site.name)
        return lease

    def move(self, source: Source, site: Site, layer: Layer, units: int, new_hire: NewHire | None) -> None:
        """Move so many of a source's units, and give the cost of the `new_hire` that they stand in for."""
        wording = reasons.moving(self._account, self._fleet, source, layer, new_hire and new_hire.bill)
        self._fleet.undo(source.route, units)
        self._fleet.move(source.lease, units, source.site, site, layer.start, wording)
        self._deprived |= {source.site.key, *(site_key(move.destination) for move in source.route.moves)}
        self._sites.review_now(site.name)

    def new_hire(self, layer: Layer) -> NewHire | None:
        """What a hire for the layer would cost, if any supplier has room."""
        able = [resource for resource in self._suppliers if self._stock.room(resource, layer.start)]
        bills = {resource: self._policy.booked_bill(resource, layer.start, layer.end) for resource in able}
        return NewHire(able, min(bills.values())) if able else None

    def sources(self, site: Site, layer: Layer, can_replace: bool) -> list[Source]:
        found = find_sources(self._fleet, layer, self._account.clock.now, site.key, may_divert=can_replace)
        return [
            source
            for source in found
            if (can_replace or source.needed_on == FOREVER)
            and (source.site.key, source.lease) != self.left_out
            and not site.sent_by_user(source.lease, source.site, layer.start)
        ]

    def _serve_layer(self, site: Site, layer: Layer, can_replace: bool) -> None:
        while layer.units:
            new_hire = self.new_hire(layer)
            sources = self.sources(site, layer, can_replace)
            choice = (
                self._policy.choose(site, layer, sources, new_hire) if sources else Choice(None, layer.units)
            )
            units = min(layer.units, choice.units)
            if choice.source and not choice.hands_back:
                self.move(choice.source, site, layer, units, new_hire)
            elif new_hire:
                units = self._hire(site, layer._replace(units=units), new_hire, choice.why)
                if choice.source:
                    self._hand_back(choice.source, layer.start, units)
            else:
                return
            layer = layer._replace(units=layer.units - units)

    def _hire(self, site: Site, layer: Layer, new_hire: NewHire, why: str) -> int:
        """Returns how many units the suppliers have room for."""
        able: Sequence[int] = new_hire.suppliers
        ranked = self._policy.rank(layer, able) if len(able) > 1 else able
        sent = self._stock.spread(layer.start, layer.units, ranked)
        for resource, units in sent.items():
            lease = self.order(site, resource, layer.start, units)
            self._instructions.order(lease, reasons.hiring(self._account, lease, why))
        return sum(sent.values())

    def _hand_back(self, source: Source, step: int, units: int) -> None:
        release = self._fleet.release(source.lease, units, step, site=source.site.name)
        self._instructions.release([release], reasons.exchanging(self._account, self._fleet, release))
        self._deprived.add(source.site.key)

    def _borrow(self, site: Site, step: int) -> None:
        """Take any idle unit, except one that the user plans to take from this site on that very step."""
        for other in (self._sites[key] for key in self._sites.idle_by(step) if key != site.key):
            for lease in list(other.units):
                kept = site.sent_by_user(lease, other, step)
                while (units := min(-site.spare.at(step), other.units_on(lease, step) - kept)) > 0:
                    if other.spare.at(step) <= 0:
                        break
                    self._lend(other, lease, site, step, units)

    def _lend(self, home: Site, lease: int, site: Site, step: int, most: int) -> None:
        """The units are moved back for the step on which their site misses them, or they have to leave it."""
        end = self._fleet.lease(lease).end
        needed_on, free = home.needed_on(step)
        units = min(most, free)
        leaving = (span.start for span in home.units[lease].spans(step, end) if span.value < units)
        back = min(needed_on, next(leaving, end))
        self._fleet.move(lease, units, home, site, step, partial(reasons.lending, self._account))
        if back < end:
            self._fleet.move(lease, units, site, home, back, partial(reasons.returning, self._account))

    def _hire_stopgaps(self, site: Site, step: int, resource: int) -> None:
        while (missing := -site.spare.at(step)) > 0 and (room := self._stock.stopgap(resource, step)):
            lease = self.order(site, resource, step, min(missing, room.value))
            self._instructions.order(lease, reasons.hiring(self._account, lease, ""))
            release = self._fleet.release(
                lease.number, lease.quantity, room.end, is_final=True, site=site.name
            )
            self._instructions.release([release], reasons.stopgap(self._account, self._fleet, release))

    def _next_chance(self, site: Site, step: int) -> int:
        """The next step on which a site that cannot be served on this one might be."""
        holdings = self._account.holdings
        lines = [site.spare, self._load.promised, holdings.total, *map(holdings.of, self._suppliers)]
        return min(line.run(step)[1] for line in lines)
