"""The idle units that could be moved to a site that lacks one, with what each would cost there."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from app.engine import tuning
from app.engine.contracts.decision import Move
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.ordering import Layer
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.routes import Route
from app.engine.models.hire.sites.site import Site, SiteKey
from app.engine.time.calendar import FOREVER


class Source(NamedTuple):
    """Units of one lease that are idle at another site on a layer's first step."""

    site: Site
    lease: int
    hire: Hire | None
    """None for a lease of the tenant's own."""
    route: Route
    """Its units, and the later moves that they are planned for."""
    needed_on: int
    """When a booking at their site, or at the end of their next move, would miss them."""
    rent: int
    """What the layer adds to each one's bill."""
    lasts_until: int = FOREVER

    def is_missed(self, layer: Layer) -> bool:
        """Whether some booking loses these units, or the layer outlasts them."""
        return min(self.needed_on, self.lasts_until) < layer.end


def find_sources(fleet: SiteFleet, layer: Layer, now: int, but: SiteKey, *, may_divert: bool) -> list[Source]:
    """Those of a few sites, so that the work does not grow with the number of sites.

    With `may_divert`, they include units that are planned for a later move.
    """
    others = (fleet.sites[key] for key in fleet.sites.idle_by(layer.start) if key != but)
    by_site = (list(sources_at(fleet, site, layer, now, may_divert=may_divert)) for site in others)
    return [source for found in islice(filter(None, by_site), tuning.WEIGHED_SITES) for source in found]


def sources_at(fleet: SiteFleet, site: Site, layer: Layer, now: int, *, may_divert: bool) -> Iterator[Source]:
    step = layer.start
    if (idle := site.spare.at(step)) <= 0:
        return
    needed_on, free = site.needed_on(step)
    idle_since = site.idle_since(step, now)

    def may_undo(move: Move) -> bool:
        return may_divert and move.on > step and fleet.may_withdraw(move)

    for lease in site.units:
        route = fleet.route(site, lease, step, may_undo)
        if not route.units:
            continue
        units = min(route.units, idle if route.moves else free)
        missed_on = route.moves[0].on if route.moves else needed_on
        route = Route(units, route.moves)
        if hire := fleet.find(lease):
            yield Source(site, lease, hire, route, missed_on, _added_rent(fleet, hire, idle_since, layer.end))
        else:
            yield Source(site, lease, None, route, missed_on, 0, fleet.own[lease].end)


def _added_rent(fleet: SiteFleet, hire: Hire, idle_since: int, end: int) -> int:
    """What a unit costs more if it stays until this end, than if it went back as soon as it could."""
    if end <= fleet.paid_until(hire):
        return 0
    bill = fleet.tariff_of(hire).bill
    back = max(fleet.earliest_end(hire), idle_since)
    return bill(hire.start, max(back, end)) - bill(hire.start, back)
