"""Finds the planned moves that have to be undone before a unit can be taken from where it stands."""

from collections.abc import Callable
from typing import NamedTuple

from app.engine.contracts.decision import Move
from app.engine.models.hire.sites.site import Site, site_key
from app.engine.models.hire.sites.site_map import SiteMap


class Route(NamedTuple):
    """Units of one lease that would stay at a site for good, were it not for these moves."""

    units: int
    moves: tuple[Move, ...] = ()
    """In the order in which they happen."""


NO_ROUTE = Route(0)


def find_route(
    sites: SiteMap,
    site: Site,
    lease: int,
    period: tuple[int, int],
    may_undo: Callable[[Move], bool],
    *,
    after_moves: bool = False,
) -> Route:
    """A depth-first search for units that are at the site when the period begins, and are never released.

    The period ends with the lease. Units that a planned move brings on its first step count only
    `after_moves`.
    """
    step, end = period
    if not site.moves:
        return Route(site.least_units(lease, step, end))
    seen = set[int]()
    waiting = [(site, step, Route(site.units_on(lease, step, after_moves=after_moves)))]
    while waiting:
        here, since, route = waiting.pop()
        if (staying := min(route.units, here.least_units(lease, since, end))) > 0:
            return route._replace(units=staying)
        for move in here.moves.values():
            leaves = move.lease == lease and move.on >= since and site_key(move.origin) == here.key
            if leaves and move.number not in seen and may_undo(move):
                waits = here.least_units(lease, since, move.on) if since < move.on else move.quantity
                if (units := min(route.units, move.quantity, waits)) > 0:
                    seen.add(move.number)
                    onward = Route(units, (*route.moves, move))
                    waiting.append((sites[site_key(move.destination)], move.on, onward))
    return NO_ROUTE
