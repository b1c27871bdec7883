"""Ends hires whose units are at work, where other units are to take over from them."""

from collections.abc import Collection, Iterator
from functools import partial

from app.engine.models.hire.hires import Hire
from app.engine.models.hire.ordering import Layer, layers_of
from app.engine.models.hire.sites import reasons
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.instructions import Instructions
from app.engine.models.hire.sites.site import Site
from app.engine.models.hire.sites.supply import Supply
from app.engine.models.hire.stock import Stock
from app.engine.state.account import Account
from app.engine.state.load import Load


class Relief:
    """Each release comes in one answer with the move or the order that takes its place."""

    def __init__(
        self, account: Account, load: Load, fleet: SiteFleet, stock: Stock, instructions: Instructions
    ) -> None:
        self._account = account
        self._load = load
        self._fleet = fleet
        self._stock = stock
        self._instructions = instructions

    def where_it_pays(self) -> None:
        """Send idle machines of the tenant's own where the booked rent that they save exceeds the move."""
        if not (idle := self._with_idle_own()):
            return
        for site, hire in self._at_work():
            end = self._fleet.earliest_end(hire)
            if self._fleet.paid_until(hire) > end:
                continue
            units = min(self._fleet.staying(site, hire.number, end), site.load.at(end))
            if units <= 0 or site.spare.at(end) != 0:
                continue
            bill = self._fleet.tariff_of(hire).bill
            for layer in layers_of(site.foreseen(end, self._load.foreseen_steps), end, units):
                if bill(hire.start, layer.end) - bill(hire.start, end) > self._fleet.transfer:
                    self._relieve(site, hire, layer, idle)

    def whatever_it_costs(self, units: int) -> None:
        """Replace so many hired units by idle ones of the tenant's own, the newest first."""
        idle = self._with_idle_own() if units > 0 else []
        for site, hire in self._at_work() if idle else ():
            end = self._fleet.earliest_end(hire)
            most = min(units, self._fleet.staying(site, hire.number, end))
            units -= self._relieve(site, hire, Layer(end, end + 1, most), idle)

    def replace_suppliers(self, suppliers: Collection[int], supply: Supply, why: str) -> None:
        """Hand back all units of these suppliers, on the first step that is still open to orders."""
        for site, hire in self._at_work() if suppliers else ():
            end = max(self._fleet.earliest_end(hire), self._load.due_end - 1)
            units = self._fleet.staying(site, hire.number, end) if hire.resource in suppliers else 0
            if units := min(units, self._stock.dispensable(hire.resource, end)):
                release = self._fleet.release(hire.number, units, end, site=site.name)
                going = reasons.going(self._account, self._fleet, [release])
                self._instructions.release([release], f"{going}: {why}.")
                supply.serve(site, end)

    def _with_idle_own(self) -> list[Site]:
        fleet = self._fleet
        if not (fleet.own and fleet.notices):
            return []
        latest = max(self._account.calendar.add(self._account.clock.now, notice) for notice in fleet.notices)
        sites = (fleet.sites[key] for key in fleet.sites.idle_by(latest))
        return [site for site in sites if not fleet.own.keys().isdisjoint(site.units)]

    def _at_work(self) -> Iterator[tuple[Site, Hire]]:
        """Every hire that could get its notice now, with each of its sites. Newest first."""
        fleet = self._fleet
        now = self._account.clock.now
        found = [(site, hire) for site in fleet.sites for hire in fleet.hires_at(site)]
        for site, hire in sorted(found, key=lambda pair: -pair[1].number):
            end = fleet.earliest_end(hire)
            can_go = hire.start < self._account.calendar.add(now, fleet.tariff_of(hire).notice)
            if can_go and fleet.grace_end(hire) <= now and (hire.number, end) not in self._instructions.kept:
                yield site, hire

    def _relieve(self, site: Site, hire: Hire, layer: Layer, idle: list[Site]) -> int:
        """Own units that are free for all of the layer take over. Returns how many."""
        fleet = self._fleet
        step = layer.start
        until = max(layer.end, self._load.due_end)
        left = min(layer.units, self._stock.dispensable(hire.resource, step))
        relieved = 0
        for other in (other for other in idle if other is not site):
            for own in [fleet.own[lease] for lease in other.units if lease in fleet.own]:
                free = min(other.idle(step, until), fleet.staying(other, own.number, step))
                if own.end >= until and (units := min(left - relieved, free)) > 0:
                    fleet.move(
                        own.number, units, other, site, step, partial(reasons.relieving, self._account)
                    )
                    relieved += units
        if relieved:
            release = fleet.release(hire.number, relieved, step, site=site.name)
            self._instructions.release([release], reasons.relieved(self._account, fleet, release))
        return relieved
