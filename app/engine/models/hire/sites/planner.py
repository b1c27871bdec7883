"""Chooses which idle units to return, and whether to move one or hire, by expected cost.

It is the pool's dynamic programme with two corrections. A kept unit mostly has to be moved to its next job,
whereas a new one is delivered there, so hiring again counts as cheaper by that move. And a unit that its own
site asks for again spares a move, so that is taken off the cost of keeping it.

Where a move costs more than a hire's start, units are hardly ever moved. Each is then priced by the chances
of its own site.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import groupby, pairwise
from math import exp, inf
from typing import NamedTuple

import numpy as np

from app.engine import tuning
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.ordering import Layer
from app.engine.models.hire.planner import FleetPlanner, at_depth, bills_by, losing_units, weighed_depths
from app.engine.models.hire.rates import Floats, Ints
from app.engine.models.hire.review import FleetReview
from app.engine.models.hire.sites import reasons
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.review import SiteReview
from app.engine.models.hire.sites.site import Site, SiteKey
from app.engine.models.hire.sites.sources import Source
from app.engine.models.hire.sites.where_next import call_rate, share_elsewhere
from app.engine.models.hire.tariff import Tariff

_BANDS_AT_ONCE = 32
"""Where each band has chances of its own, the work grows with the square of those priced together."""
_DONE = -1e300
"""The loss of a band that has had its turn. Minus infinity could not be interpolated."""


class _Band(NamedTuple):
    """Idle units of a hire that would leave a site after `first` others, and before `last`."""

    hire: Hire
    site: Site
    first: int
    last: int

    @property
    def depth(self) -> int:
        return (self.first + self.last - 1) // 2


class SitePlanner(FleetPlanner):
    """The learner of `adaptive` with sites. It proposes, and `SiteGuard` decides whether that is followed."""

    _fleet: SiteFleet

    def review(self, review: FleetReview) -> None:
        assert isinstance(review, SiteReview)
        paying = sorted(review.paying, key=self._fleet.earliest_end)
        for end, group in groupby(paying, key=self._fleet.earliest_end):
            hires = list(group)
            idle = self._idle_by_site(review, hires, end)
            if bands := list(_bands(review, hires, idle)):
                self._hand_back_bands(review, bands, end + self._offsets, idle.total())

    def cost_of_missing(self, source: Source, layer: Layer) -> float:
        """What its site is expected to pay for another unit, if it needs one soon after this has left."""
        site = source.site
        steps = self._missed_steps
        level = site.load.at(layer.start) + site.spare.at(layer.start)
        called = 1 - exp(-call_rate(self._account, site, level) * steps)
        booked: float = 0.5 ** ((source.needed_on - layer.start - 1) / steps)
        return self._replacing * (called + booked - called * booked)

    def is_likely_to_run_out(self, sources: Sequence[Source], layer: Layer, threshold: float) -> bool:
        """Whether their sites call for all these units early in the layer, with a chance above this."""
        steps = min(layer.end - layer.start, self._missed_steps)  # Later, other units will have come free.
        chance = 1.0
        for site in {source.site.key: source.site for source in sources}.values():
            rate = min(
                1, call_rate(self._account, site, site.load.at(layer.start) + site.spare.at(layer.start))
            )
            chance *= 1 - (1 - rate) ** steps
            if chance <= threshold:
                return False
        return True

    def alike(self, source: Source, layer: Layer) -> int:
        """How many of a source's units to decide on at once. Its site would miss the next ones more."""
        site = source.site
        top = site.load.at(layer.start) + site.spare.at(layer.start)
        below = (level for call in site.calls for level in (call.low, call.high) if level < top)
        return min(source.route.units, layer.units, top - max(below, default=0))

    def _idle_by_site(self, review: SiteReview, hires: Sequence[Hire], end: int) -> Counter[SiteKey]:
        idle = Counter[SiteKey]()
        for hire in hires:
            for site in review.places(hire):
                if units := review.spare_at(site, hire):
                    idle[site.key] = min(site.spare.at(end), idle[site.key] + units)
        return idle

    def _hand_back_bands(self, review: SiteReview, bands: Sequence[_Band], edges: Ints, spare: int) -> None:
        """Release the bands that lose most by staying, for as long as any loses."""
        depths = weighed_depths(spare)
        losses = self._losses(bands, edges, depths)
        gone = Counter[SiteKey]()
        total = 0
        for _turn in range(len(bands)):
            here = at_depth(depths, losses, total)
            worst = int(here.argmax())
            hire, site, _, last = bands[worst]
            if here[worst] <= 0 and gone[site.key] < last:
                review.why_kept = reasons.weighing(self._account, -here[worst])
                return
            most = min(last - gone[site.key], losing_units(depths, losses[:, worst], total))
            units = review.hand_back_from(site, hire, most)
            gone[site.key] += units
            total += units
            if total == spare:
                return
            losses[:, worst] = _DONE

    def _losses(self, bands: Sequence[_Band], edges: Ints, depths: Ints) -> Floats:
        """What a unit of each band (column) is expected to lose by staying, at each depth in the pool."""
        step = int(edges[0])
        charges_of = cache(lambda tariff, start: np.diff(bills_by(tariff, start, edges)))
        charges = np.array([charges_of(self._fleet.tariff_of(band.hire), band.hire.start) for band in bands])
        tariffs = self._available([band.hire for band in bands], step)
        if self._replacing < self._fleet.transfer and share_elsewhere(self._account):
            return np.tile(self._losses_at_home(bands, edges, charges, tariffs), (len(depths), 1))
        spared = np.array([self._calls(band, step) for band in bands])
        spared *= self._fleet.transfer * share_elsewhere(self._account)
        costs = self._costs(edges, (-depths).tolist(), charges - spared, tariffs)
        return costs.keeping - costs.without[:, None]

    def _losses_at_home(
        self, bands: Sequence[_Band], edges: Ints, charges: Floats, tariffs: Sequence[Tariff]
    ) -> Floats:
        """The pool's chances count for as much as the pool is all at one site."""
        step = int(edges[0])
        pooled = (1 - share_elsewhere(self._account)) ** 2
        (pool,), (persistence,) = self._need(edges, [0])
        rehire = super()._rehire(tuple(tariffs), edges)
        losses = []
        for first in range(0, len(bands), _BANDS_AT_ONCE):
            some = bands[first : first + _BANDS_AT_ONCE]
            rates = np.minimum(1, [[self._call_rate(band, step)] for band in some])
            booked = np.array([band.site.spare.array(step, int(edges[-1])) <= band.depth for band in some])
            chances = np.where(booked, 1, pooled * pool + (1 - pooled) * rates)
            persistences = np.full(len(some), pooled * persistence)
            costs = self._solve(chances, persistences, rehire, charges[first : first + _BANDS_AT_ONCE])
            losses.append(costs.keeping.diagonal() - costs.without)
        return np.concatenate(losses)

    def _calls(self, band: _Band, step: int) -> Floats:
        """By period, the chance that its site first needs a unit of the band again in that period."""
        needed: Floats = 1 - np.exp(-self._call_rate(band, step) * self._offsets)
        spare = band.site.spare.spans(step, step + int(self._offsets[-1]))
        if booked := next((span for span in spare if span.value <= band.depth), None):
            needed[self._offsets > booked.start - step] = 1
        return np.diff(needed)

    def _call_rate(self, band: _Band, step: int) -> float:
        site = band.site
        return call_rate(self._account, site, site.load.at(step) + site.spare.at(step) - band.depth)

    def _rehire(self, tariffs: tuple[Tariff, ...], edges: Ints) -> Floats:
        charges = super()._rehire(tariffs, edges)
        move = min(tuning.MOVED_SHARE * self._fleet.transfer, _premium(tariffs))
        spared: Floats = np.eye(len(charges)) * move * share_elsewhere(self._account)
        return charges - spared

    @property
    def _missed_steps(self) -> int:
        return tuning.SITE_MISSED_DAYS * self._account.calendar.steps_per_day

    @cached_property
    def _replacing(self) -> float:
        """What it takes to get a site another unit: a move, or a new hire if that is less."""
        return min(self._fleet.transfer, _premium(self._stock.tariffs.values()))


def _bands(review: SiteReview, hires: Sequence[Hire], idle: Counter[SiteKey]) -> Iterator[_Band]:
    for hire in hires:
        for site in review.places(hire):
            if review.spare_at(site, hire):
                count = min(idle[site.key], tuning.HIRE_WEIGHED_UNITS)
                edges = (idle[site.key] * band // count for band in range(count + 1))
                yield from (_Band(hire, site, first, last) for first, last in pairwise(edges))


def _premium(tariffs: Iterable[Tariff]) -> float:
    """What the first step of a hire costs beyond a step of a long one, with both fees."""
    premiums = (tariff.fees + min(tariff.prices.values()) - tariff.lowest_rate for tariff in tariffs)
    return max(0, min(premiums, default=inf))
