"""What every policy with sites does. By default it goes by what is booked."""

from abc import ABC
from collections.abc import Sequence
from typing import NamedTuple

from app.engine.contracts.decision import Lease
from app.engine.models.hire.ordering import Layer
from app.engine.models.hire.policies.base import HirePolicy
from app.engine.models.hire.sites import reasons
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.site import Site
from app.engine.models.hire.sites.sources import Source


class NewHire(NamedTuple):
    """The suppliers that have room for a layer, and the least that one of its units would cost."""

    suppliers: Sequence[int]
    bill: int


class Choice(NamedTuple):
    """Where some units of a layer come from."""

    source: Source | None
    """None for a new hire."""
    units: int
    why: str = ""
    """A sentence on why no idle unit is moved."""
    hands_back: bool = False
    """The source's units go back, and new ones are hired in their place."""


class SitePolicy(HirePolicy, ABC):
    fleet: SiteFleet

    def choose(self, site: Site, layer: Layer, sources: Sequence[Source], new_hire: NewHire | None) -> Choice:
        """The idle unit that costs least, provided that it costs less than a new hire for what is booked.

        There must be a source. With no `new_hire`, one has to be chosen.
        """
        source = min(sources, key=lambda source: self.booked_cost(source, layer))
        if new_hire and self.booked_cost(source, layer) >= new_hire.bill:
            return Choice(None, layer.units, reasons.not_moving(self.account, source, layer))
        return Choice(source, source.route.units)

    def booked_cost(self, source: Source, layer: Layer) -> int:
        """The move and the rent for one unit, and what takes its place if a booking misses it meanwhile.

        That is a second move, or where the pool has no unit to spare by then, the hire that was only put off.
        """
        transfer = self.fleet.transfer
        if not source.is_missed(layer):
            return transfer + source.rent
        missed_on = min(source.needed_on, source.lasts_until)
        lacking = next((s.start for s in self.stock.spare(missed_on, layer.end) if s.value < 0), None)
        if lacking is None or not self.stock.tariffs:
            return 2 * transfer + source.rent
        put_off = min(self.booked_bill(resource, lacking, layer.end) for resource in self.stock.tariffs)
        rent_until_then = source.rent * (lacking - layer.start) // (layer.end - layer.start)
        return transfer * (1 + (lacking > missed_on)) + rent_until_then + put_off

    def relieves(self) -> bool:
        """Whether idle machines of the tenant's own take over from hires where the bookings pay for that."""
        return True

    def reviews_every_step(self) -> bool:
        """Whether it may have to hand back a unit even while none is idle."""
        return False

    def note_entry(self, lease: Lease) -> None:
        """The tenant has entered this running hire."""
