"""Places the units of a running portfolio when it first gets `transfer`. That is free, and moves nothing.

Until then nobody knew where a unit stood. So each goes to the first booking that it would serve. One that
serves none stays at the site that it was entered with, or else at that of a booking which has just ended.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from app.engine import tuning
from app.engine.contracts.decision import Lease
from app.engine.contracts.demand import Promise, PromiseLookup
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.site import SiteKey, site_key
from app.engine.state.account import NEVER, Account
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span, Timeline


@dataclass(slots=True)
class _Lot:
    """Units of one lease that begin and end together, and have yet to be placed."""

    lease: int
    start: int
    end: int
    units: int
    label: str | None


def place_units(
    account: Account, load: Load, fleet: SiteFleet, promises: PromiseLookup, own: Sequence[Lease]
) -> None:
    now = account.clock.now
    own = [lease for lease in own if lease.end > now]
    lookback = tuning.PLACEMENT_LOOKBACK_DAYS * account.calendar.steps_per_day
    known = () if now == NEVER else promises(now - lookback, FOREVER)
    fleet.count_existing(own)
    _add_loads(fleet, load, known, now)
    lots = [lot for lot in _lots(fleet, own, now) if lot.units]
    rises = [(span.start, site.key) for site in fleet.sites for span in site.load.parts(now, FOREVER)]
    for step, key in sorted(rises):
        _serve(fleet, lots, key, step, load.due_end)
    ended = sorted((p for p in known if p.start < p.end <= now), key=lambda p: (-p.end, p.demand.id))
    last_used = _last_used(fleet, ended, now)
    name, wanted = None, 0
    for lot in lots:
        while lot.units and lot.label is None and lot.start <= now:
            if not wanted:
                name, wanted = next(last_used, (None, lot.units))
            wanted -= _place(fleet, lot, name, wanted)
        _place(fleet, lot, lot.label, lot.units)


def _add_loads(fleet: SiteFleet, load: Load, promises: Sequence[Promise], now: int) -> None:
    """What no promise with a site accounts for is booked at "no site"."""
    with_ends = load.ending_after(now, 0).copy()
    open_ended = load.open_ended.copy()
    for promise in promises:
        if promise.demand.site is not None and max(now, promise.start) < promise.end:
            span = Span(max(now, promise.start), promise.end, promise.demand.quantity)
            fleet.sites.add_load(promise.demand.site, span)
            (open_ended if span.end == FOREVER else with_ends).add(span.start, span.end, -span.value)
    for span in with_ends.parts(now, FOREVER):
        fleet.sites.add_load(None, span)
    before = 0
    for start, _, units in open_ended.spans(now, FOREVER):
        if units != before:
            fleet.sites.add_load(None, Span(start, FOREVER, units - before))
        before = units


def _lots(fleet: SiteFleet, own: Sequence[Lease], now: int) -> Iterator[_Lot]:
    for lease in own:
        yield _Lot(lease.number, max(now, lease.start), lease.end, lease.quantity, lease.site)
    for hire in fleet.hires():
        for end, units in ((FOREVER, hire.open), *hire.leaving.items()):
            if end > now:
                yield _Lot(hire.number, max(now, hire.start), end, units, hire.site)


def _serve(fleet: SiteFleet, lots: Sequence[_Lot], key: SiteKey, step: int, due_end: int) -> None:
    """Give a site what it lacks on a step: first what was entered for it, then what fits its booking best."""
    site = fleet.sites[key]
    if site.spare.at(step) >= 0:
        return
    needed_until = next((span.start for span in site.spare.spans(step, FOREVER) if span.value >= 0), FOREVER)

    def fit(lot: _Lot) -> tuple[bool, bool, bool, int, int]:
        is_labelled_here = lot.label is not None and site_key(lot.label) == key
        lasts = lot.end >= needed_until
        return (
            not is_labelled_here,
            lot.label is not None,
            not lasts,
            lot.end if lasts else -lot.end,
            -lot.start,
        )

    for lot in sorted((lot for lot in lots if lot.units and lot.start <= step < lot.end), key=fit):
        # A unit that was entered for another site stays there, unless it is needed now.
        if lot.label is None or site_key(lot.label) == key or step < due_end:
            _place(fleet, lot, site.name, -site.spare.at(step))


def _last_used(fleet: SiteFleet, ended: Sequence[Promise], now: int) -> Iterator[tuple[str | None, int]]:
    """The sites at which bookings have left units, latest first, each with how many more it had."""
    loads: dict[SiteKey, Timeline] = {}
    most: dict[SiteKey, int] = {}
    for promise in ended:
        key = site_key(promise.demand.site)
        line = loads.setdefault(key, Timeline())
        line.add(promise.start, promise.end, promise.demand.quantity)
        site = fleet.sites.find(promise.demand.site)
        counted = most.setdefault(key, max(0, site.spare.at(now)) if site else 0)
        if (peak := max(line.values)) > counted:
            most[key] = peak
            yield promise.demand.site, peak - counted


def _place(fleet: SiteFleet, lot: _Lot, name: str | None, most: int) -> int:
    if (units := min(most, lot.units)) <= 0:
        return 0
    lot.units -= units
    fleet.sites.add_units(name, lot.lease, Span(lot.start, lot.end, units))
    return units
