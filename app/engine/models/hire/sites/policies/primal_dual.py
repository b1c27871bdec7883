"""Keeps no more units than there are levels with a chosen window, and hands back the newest idle ones.

Its spend is at most the chosen cost of `bound`: a multiple of the optimum, plus one move for each unit of
each booking.
"""

from collections.abc import Sequence
from functools import cached_property
from math import ceil

from msgspec import Struct

from app.engine.contracts.decision import Release
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.ordering import Layer
from app.engine.models.hire.policies.primal_dual import HirePrimalDual
from app.engine.models.hire.rehiring import Rehire
from app.engine.models.hire.review import FleetReview
from app.engine.models.hire.sites.bound import SiteBound
from app.engine.models.hire.sites.policies.base import Choice, NewHire, SitePolicy
from app.engine.models.hire.sites.review import SiteReview
from app.engine.models.hire.sites.site import Site
from app.engine.models.hire.sites.sources import Source
from app.engine.policies.base import PREFIX
from app.engine.time.timeline import Span

_KEY = f"{PREFIX}allowances"


class _Allowances(Struct):
    total: int = 0
    """Of all the units that have been booked."""


class SitePrimalDual(SitePolicy, HirePrimalDual):
    @cached_property
    def bound(self) -> SiteBound:
        return SiteBound(self.catalogue, self.ceiling)

    @property
    def chosen_cost(self) -> int:
        allowances = self.account.memory.read(_KEY, _Allowances).total
        return ceil(self.bound.stretch * super().chosen_cost) + allowances

    def note(self, change: Span) -> None:
        super().note(change)
        if change.value > 0:
            self.account.memory.edit(_KEY, _Allowances).total += change.value * self.bound.allowance

    def choose(self, site: Site, layer: Layer, sources: Sequence[Source], new_hire: NewHire | None) -> Choice:
        """Where a hire is cheaper than a move, it needs a chosen window, or an idle unit that goes back."""
        choice = super().choose(site, layer, sources, new_hire)
        if choice.source or new_hire is None:
            return choice
        if (room := -self._surplus()) > 0:
            return choice._replace(units=room)
        for source in sources:
            is_dearer = self.fleet.transfer + source.rent >= new_hire.bill
            if is_dearer and (units := self._exchangeable(source, layer.start)):
                return Choice(source, units, choice.why, hands_back=True)
        return super().choose(site, layer, sources, None)

    def accepts(self, plan: Sequence[Rehire]) -> bool:
        return False

    def takes_back(self, hire: Hire, release: Release, needed_on: int) -> bool:
        """Only where the units stand in for a new hire, since the whole pool lacks them on that very step."""
        lacks = self.stock.idle(needed_on, needed_on + 1) + release.quantity <= 0
        return needed_on == release.end and lacks and hire.resource in self.ceiling.suppliers

    def relieves(self) -> bool:
        """Only as far as its review asks for it."""
        return False

    def review(self, review: FleetReview) -> None:
        assert isinstance(review, SiteReview)
        self.catch_up()
        followed = self.ceiling.suppliers
        surplus = self._surplus()
        for hire in sorted(review.hires, key=lambda hire: (hire.resource in followed, -hire.number)):
            if hire.resource in followed:
                surplus -= review.hand_back(hire, min(surplus, review.spare(hire)))
            else:
                review.hand_back(hire, review.spare(hire))
        review.to_relieve = surplus
        if all(hire.resource in followed for hire in review.open):
            review.why_back = "recent bookings do not add up to the cost of waiting for more"
            review.why_kept = "" if surplus > 0 else "recent bookings add up to the cost of waiting for more"

    def _surplus(self) -> int:
        """The units that are out beyond the levels with a chosen window."""
        followed = self.ceiling.suppliers
        out = sum(out.units for resource, out in self.fleet.out.items() if resource in followed)
        return out - self._windows.chosen_levels()

    def _exchangeable(self, source: Source, step: int) -> int:
        """The units that can go back on this step, for at most a transfer beyond their rent so far."""
        hire = source.hire
        fleet = self.fleet
        if hire is None or source.route.moves or source.needed_on < self.load.due_end:
            return 0
        if fleet.earliest_end(hire) > step or fleet.grace_end(hire) > self.account.clock.now:
            return 0
        beyond_rent = fleet.tariff_of(hire).bill(hire.start, step) - self.bound.line.rate * (
            step - hire.start
        )
        fits = beyond_rent <= fleet.transfer
        return min(source.route.units, self.stock.dispensable(hire.resource, step)) if fits else 0
