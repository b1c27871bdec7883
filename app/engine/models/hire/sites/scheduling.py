"""Picks the start of a demand that has a choice of starts, with the moves that each would take."""

import numpy as np

from app.engine.contracts.demand import Demand
from app.engine.models.hire.rates import Floats, Ints
from app.engine.models.hire.scheduling import Scheduler, added_arrivals
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.site import Site
from app.engine.time.timeline import Timeline


class SiteScheduler(Scheduler):
    """So a job goes next to another at its own site, where that saves a move."""

    _fleet: SiteFleet

    def _trips(self, demand: Demand, starts: Ints, ends: Ints, deliveries: Ints, fees: float) -> Floats:
        site = self._fleet.sites.find(demand.site) or Site()
        first = demand.start - 1
        last = first + int(ends.max()) + 1
        load = site.load.array(first, last)
        paid = self._paid_at(site).array(first, last)
        without = np.maximum(load, paid)
        now = self._account.clock.now
        if first < now:
            without[0] = site.load.at(now) + site.spare.at(now)
        arrivals = added_arrivals(without, np.maximum(load + demand.quantity, paid), starts, ends)
        moves: Ints = np.maximum(0, arrivals - deliveries)
        return super()._trips(demand, starts, ends, deliveries, fees) + moves * min(
            fees, self._fleet.transfer
        )

    def _paid_at(self, site: Site) -> Timeline:
        """The units at a site that cost nothing more on each step."""
        paid = Timeline()
        for lease, units in site.units.items():
            hire = self._fleet.find(lease)
            until = self._fleet.paid_until(hire) if hire else self._fleet.lease(lease).end
            for span in units.parts(self._account.clock.now, until):
                paid.add(*span)
        return paid
