"""Which promises have their units at their own site, and which go without."""

from collections import Counter

from app.engine.contracts.demand import Gap, Promise, PromiseLookup
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.site import Site, SiteKey, site_key
from app.engine.models.hire.sites.site_map import SiteMap
from app.engine.models.hire.stock import Stock
from app.engine.state.load import gaps_in
from app.engine.time.timeline import Span


def shortfalls(site: Site, start: int, end: int) -> list[Span]:
    """Where in a period a site lacks units, and how many."""
    return [Span(first, last, -spare) for first, last, spare in site.spare.spans(start, end) if spare < 0]


def is_covered(sites: SiteMap, promise: Promise, now: int, due_end: int) -> bool:
    """A unit that will stand idle before its step is due may yet be moved or go back, so it is no cover."""
    start = max(promise.start, now)
    if start >= promise.end:
        return True
    site = sites.find(promise.demand.site)
    if site is None or site.idle(start, promise.end) < 0:
        return False
    busy = site.load.at(due_end - 1)
    for _, end, load in site.load.spans(due_end, promise.end):
        if end > start and load > busy:
            return False
        busy = min(busy, load)
    return True


def gaps(sites: SiteMap, start: int, end: int, promises: PromiseLookup) -> list[Gap]:
    """The promises that the shortfalls hit. A site's units go to its oldest promises first."""
    lacking = {key: found for key in sites.lacking(end) if (found := shortfalls(sites[key], start, end))}
    if not lacking:
        return []
    first = min(found[0].start for found in lacking.values())
    last = max(found[-1].end for found in lacking.values())
    by_site: dict[SiteKey, list[Promise]] = {key: [] for key in lacking}
    for promise in promises(first, last):
        by_site.get(site_key(promise.demand.site), []).append(promise)
    return [gap for key, here in by_site.items() for gap in gaps_in(sites[key].held(), here, first, last)]


def idle_by_lease(fleet: SiteFleet, now: int) -> Counter[int]:
    """The units that stay at a site which has no more work for them, from the newest lease on."""
    idle = Counter[int]()
    for site in fleet.sites:
        spare = site.spare.copy()
        for lease in map(fleet.lease, sorted(site.units, reverse=True)):
            start = max(now, lease.start)
            if (units := min(spare.least(start, lease.end), fleet.staying(site, lease.number, start))) > 0:
                spare.add(start, lease.end, -units)
                idle[lease.number] += units
    return idle


def cost_of_missed(sites: SiteMap, stock: Stock, start: int, end: int) -> int:
    """What hires would have cost for the units that sites lacked in a period, although the pool had enough.

    The report sees only the pool's shortfalls. Going without a move must not count as a saving either.
    """
    cost = 0
    for key in sites.lacking(end):
        before = 0
        missed = shortfalls(sites[key], start, end)
        for first, last, units in missed:
            in_pool = max(span.value for span in stock.spare(first, last))
            stranded = min(units, units + in_pool)
            bills = (tariff.bill(first, missed[-1].end) for tariff in stock.tariffs.values())
            cost += max(0, stranded - before) * min(bills, default=0)
            before = max(before, stranded)
    return cost
