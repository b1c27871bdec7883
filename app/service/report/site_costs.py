"""Shares a portfolio's cost out among its job sites.

A hire's bill goes to the sites by the time that its units stood at each, and a move to the site that it
serves. The shares of the hires that are all back are summed once and stored. A correction to such a hire is
rare, and has them all summed again.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import NamedTuple

from msgspec import Struct

from app.engine.contracts.decision import Lease, Move, Release
from app.engine.contracts.money import DECIMALS, Currency
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.site import SiteKey, site_key
from app.engine.time.calendar import FOREVER
from app.store import hire, leases, moves
from app.store.database import Reader
from app.store.leases import LeaseQuery
from app.store.portfolios import Address

_HIRES_PER_QUERY = 500


class SiteCost(Struct, array_like=True):
    name: str | None
    bills: int = 0
    transfers: int = 0


class SiteCosts(Struct):
    """The stored part of the shares, in micros."""

    by_site: dict[SiteKey, SiteCost] = {}
    through: int = 0
    """The number of the last lease that has been looked at."""
    unsettled: set[int] = set()
    """The hires up to that one whose bills are not in `by_site`, since some unit was still out."""

    def at(self, name: str | None) -> SiteCost:
        return self.by_site.setdefault(site_key(name), SiteCost(name))

    def note_correction(self, hire: int) -> None:
        """A fact about the hire of this number has been undone."""
        if hire <= self.through and hire not in self.unsettled:
            self.through = 0
            self.unsettled = set()
            for cost in self.by_site.values():
                cost.bills = 0


class _Story(NamedTuple):
    """What stands of one hire."""

    lease: Lease
    releases: list[Release]
    moves: list[Move]


def settle(reader: Reader, address: Address, costs: SiteCosts, currency: Currency, clock: int) -> None:
    """Add the bills of the hires that were all back before the clock."""
    unsettled = set()
    for story in list(_stories(reader, address, costs)):
        lease = story.lease
        costs.through = max(costs.through, lease.number)
        if sum(release.quantity for release in story.releases if release.end < clock) == lease.quantity:
            _share_out(costs, story, currency, {}, FOREVER, 0)
        else:
            unsettled.add(lease.number)
    costs.unsettled = unsettled


def by_site(
    reader: Reader, address: Address, stored: SiteCosts, fleet: SiteFleet, currency: Currency
) -> list[SiteCost]:
    """All cost, with what is out handed back as early as allowed. Dearest first."""
    costs = SiteCosts({key: SiteCost(c.name, c.bills, c.transfers) for key, c in stored.by_site.items()})
    staying = defaultdict[int, dict[str | None, int]](dict)
    for site in fleet.sites:
        for number, units in site.units.items():
            staying[number][site.name] = units.at(FOREVER - 1)
    for story in _stories(reader, address, stored):
        out = fleet.find(story.lease.number)
        end, bill = (fleet.earliest_end(out), fleet.open_bill(out)) if out else (FOREVER, 0)
        _share_out(costs, story, currency, staying[story.lease.number], end, bill)
    found = (cost for cost in costs.by_site.values() if cost.bills or cost.transfers)
    return sorted(found, key=lambda cost: (-cost.bills - cost.transfers, site_key(cost.name)))


def _share_out(
    costs: SiteCosts,
    story: _Story,
    currency: Currency,
    staying: Mapping[str | None, int],
    end: int,
    bill: int,
) -> None:
    """The `staying` units have not been released, and would cost `bill` if they went back on `end`.

    A site's time is the sum of the steps on which units left it, less those on which they came. Counted from
    the hire's start, the delivery adds nothing, so it need not be known where the units first stood.
    """
    lease = story.lease
    leaving = chain(
        ((release.site, release.end, release.quantity) for release in story.releases),
        ((name, end, units) for name, units in staying.items()),
        ((move.origin, min(end, move.on), move.quantity) for move in story.moves),
        ((move.destination, min(end, move.on), -move.quantity) for move in story.moves),
    )
    time = Counter[SiteKey]()
    for name, step, units in leaving:
        costs.at(name)
        time[site_key(name)] += units * (step - lease.start)
    bill += sum(release.cost for release in story.releases)
    for key, share in _in_proportion(bill, (+time).most_common() or [(site_key(lease.site), 1)], currency):
        costs.by_site.setdefault(key, SiteCost(lease.site)).bills += share


def _in_proportion(
    amount: int, weights: list[tuple[SiteKey, int]], currency: Currency
) -> Iterator[tuple[SiteKey, int]]:
    """In whole cents. The first gets what rounding leaves over."""
    cent = 10 ** (DECIMALS - currency.decimals)
    whole = sum(weight for _, weight in weights)
    left = amount
    for key, weight in weights[1:]:
        share = amount * weight // (whole * cent) * cent
        left -= share
        yield key, share
    yield weights[0][0], left


def _stories(reader: Reader, address: Address, costs: SiteCosts) -> Iterator[_Story]:
    """Of the hires whose bills are not among the stored ones."""
    hires = _unsettled(reader, address, costs)
    while some := {lease.number: _Story(lease, [], []) for lease in islice(hires, _HIRES_PER_QUERY)}:
        for row in hire.search(reader, address, leases=some.keys()):
            some[row.release.lease].releases.extend([] if row.void else [row.release])
        for move in moves.of_leases(reader, address, some.keys()):
            some[move.lease].moves.append(move)
        yield from some.values()


def _unsettled(reader: Reader, address: Address, costs: SiteCosts) -> Iterator[Lease]:
    numbers = sorted(costs.unsettled)
    for first in range(0, len(numbers), _HIRES_PER_QUERY):
        query = LeaseQuery(numbers=numbers[first : first + _HIRES_PER_QUERY], without_void=True)
        yield from (row.lease for row in leases.search(reader, address, query))
    after = costs.through
    while rows := leases.search(reader, address, LeaseQuery(after, without_void=True), _HIRES_PER_QUERY):
        yield from (row.lease for row in rows if row.lease.is_hire)
        after = rows[-1].lease.number
