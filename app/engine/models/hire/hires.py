"""What is kept of one hire while some of its units are out or on order."""

from msgspec import Struct

from app.engine.contracts.decision import Entry, Lease
from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER


class Pickup(Struct, array_like=True):
    """What stands of a release whose day has not passed."""

    release: int
    end: int
    units: int
    is_final: bool
    """The user made it, or the stock demands it, so no policy takes it back."""
    site: str | None = None


class Hire(Struct, array_like=True, omit_defaults=True):
    """A lease of which some unit is not yet back."""

    number: int
    resource: int
    start: int
    open: int
    """The units that have not been released."""
    leaving: dict[int, int] = {}
    """Released units by their end, until the clock passes it."""
    pickups: list[Pickup] = []
    """The releases behind `leaving`, except those that an earlier release of Leasewise made."""
    reference: str | None = None
    entry: Entry | None = None
    least_end: int = NEVER
    """Of a hire that the tenant entered: the earliest that a policy could have had it back."""
    site: str | None = None
    """That of its lease. Its units may have been moved since."""

    @property
    def id(self) -> str:
        return self.as_lease(self.open).id

    def units_on(self, step: int) -> int:
        """Those that are not back on a step at or after the clock."""
        return self.open + sum(units for end, units in self.leaving.items() if end > step)

    def as_lease(self, units: int) -> Lease:
        """Some of its units. Their price is not known here."""
        return Lease(
            self.number,
            self.resource,
            self.start,
            FOREVER,
            units,
            None,
            0,
            self.reference,
            self.entry,
            self.site,
        )
