"""The default policy with sites: it follows `SitePlanner` while `SiteGuard` allows, else `primal-dual`."""

from collections.abc import Sequence
from math import inf
from operator import itemgetter

from app.engine.contracts.decision import Lease, Release
from app.engine.learning.pooled import LoadLearner
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.ordering import Layer
from app.engine.models.hire.policies.adaptive import STEPPED_IN, GuardedPolicy
from app.engine.models.hire.rehiring import Rehire
from app.engine.models.hire.review import FleetReview
from app.engine.models.hire.sites import reasons
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.planner import SitePlanner
from app.engine.models.hire.sites.policies.base import Choice, NewHire, SitePolicy
from app.engine.models.hire.sites.policies.guard import SiteGuard
from app.engine.models.hire.sites.policies.primal_dual import SitePrimalDual
from app.engine.models.hire.sites.review import SiteReview
from app.engine.models.hire.sites.site import Site
from app.engine.models.hire.sites.sources import Source
from app.engine.models.hire.stock import Stock
from app.engine.state.account import Account
from app.engine.state.load import Load


class SiteAdaptive(SitePolicy, GuardedPolicy):
    """Its spend is at most three times the chosen cost of `primal-dual` with sites."""

    _shadow: SitePrimalDual
    _guard: SiteGuard

    def __init__(
        self, account: Account, load: Load, fleet: SiteFleet, stock: Stock, learner: LoadLearner
    ) -> None:
        super().__init__(account, load, fleet, stock)
        self._shadow = SitePrimalDual(account, load, fleet, stock)
        self._guard = SiteGuard(self._shadow)
        self._planner = SitePlanner(account, load, fleet, stock, learner)

    def note_entry(self, lease: Lease) -> None:
        self._guard.leave_out(lease)

    def choose(self, site: Site, layer: Layer, sources: Sequence[Source], new_hire: NewHire | None) -> Choice:
        """`primal-dual` might make any move, but a hire while a unit is idle needs the guard's leave."""
        source, cost = self._cheapest(sources, layer)
        if new_hire is None or self._move_pays(cost, sources, layer, new_hire):
            return Choice(source, self._planner.alike(source, layer))
        dearest = max(self._guard.count_unit(resource, layer.start) for resource in new_hire.suppliers)
        if not self._guard.allows(layer.units * dearest):
            return self._shadow.choose(site, layer, sources, new_hire)
        if self.booked_cost(source, layer) < new_hire.bill:
            return Choice(None, layer.units, reasons.likely_needed(self.account, source))
        return Choice(None, layer.units, reasons.not_moving(self.account, source, layer))

    def rank(self, layer: Layer, suppliers: Sequence[int]) -> Sequence[int]:
        ranked = self._planner.rank(layer, super().rank(layer, suppliers))
        units = self.stock.spread(layer.start, layer.units, ranked)
        more = sum(n * self._guard.count_unit(resource, layer.start) for resource, n in units.items())
        if units.keys() <= {*self._shadow.ceiling.suppliers} or self._guard.allows(more):
            return ranked
        return self._shadow.rank(layer, suppliers)

    def accepts(self, plan: Sequence[Rehire]) -> bool:
        """The bills that the plan closes are counted already, so it adds at most its new hires."""
        self._shadow.catch_up()
        count = self._guard.count_unit
        more = sum(r.units * count(r.supplier, r.start) for r in plan if r.supplier is not None)
        return self._guard.allows(more) and self._planner.agrees(plan[-1])

    def takes_back(self, hire: Hire, release: Release, needed_on: int) -> bool:
        staying = release.quantity * self._guard.count_unit(hire.resource, hire.start) - release.cost
        return self._guard.allows(staying) or self._shadow.takes_back(hire, release, needed_on)

    def relieves(self) -> bool:
        """A hire's count includes the move that takes its place, so this only needs the guard's leave."""
        return self._guard.allows()

    def reviews_every_step(self) -> bool:
        return bool(self._other_suppliers())

    def review(self, review: FleetReview) -> None:
        assert isinstance(review, SiteReview)
        self._shadow.catch_up()
        if self._guard.allows():
            self._planner.review(review)
            return
        review.is_compulsory = True
        review.to_replace = self._other_suppliers()
        self._shadow.review(review)
        review.why_back = review.why_kept = STEPPED_IN

    def _other_suppliers(self) -> list[int]:
        """Those that have units out, and that `primal-dual` would not hire from."""
        others = self.stock.tariffs.keys() - {*self._shadow.ceiling.suppliers}
        return [resource for resource, out in self.fleet.out.items() if out.units and resource in others]

    def _move_pays(self, cost: float, sources: Sequence[Source], layer: Layer, new_hire: NewHire) -> bool:
        """If every idle unit is called for meanwhile, the move has only put the hire off."""
        saving = new_hire.bill - cost
        at_stake = new_hire.bill - self.fleet.transfer
        return saving > 0 and not self._planner.is_likely_to_run_out(sources, layer, saving / at_stake)

    def _cheapest(self, sources: Sequence[Source], layer: Layer) -> tuple[Source, float]:
        """The source of least expected cost. That is never below the booked cost, so few are weighed."""
        best, least = sources[0], inf
        booked = [(self.booked_cost(source, layer), source) for source in sources]
        for cost, source in sorted(booked, key=itemgetter(0)):
            if cost >= least:
                break
            expected = (
                cost if source.is_missed(layer) else cost + self._planner.cost_of_missing(source, layer)
            )
            if expected < least:
                best, least = source, expected
        return best, least
