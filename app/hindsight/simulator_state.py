"""What a simulator remembers between bookings, and what it reports to its caller."""

import msgspec
from msgspec import Struct

from app.engine.contracts.decision import Lease, Release
from app.engine.contracts.demand import Demand, Promise
from app.engine.errors import RefusalError
from app.engine.time.timeline import Timeline


class CompactPromise(Struct, array_like=True, gc=False):
    """A promise without its demand, to keep the stored state small. The real portfolio has the demand."""

    start: int
    end: int
    quantity: int
    served_by: tuple[int, ...]
    connection_cost: int
    site: str | None = None

    @classmethod
    def of(cls, promise: Promise) -> "CompactPromise":
        demand = promise.demand
        return cls(
            promise.start,
            promise.end,
            demand.quantity,
            promise.served_by,
            promise.connection_cost,
            demand.site,
        )

    def with_demand(self, demand: Demand) -> Promise:
        """The full promise for this demand, with the quantity and the site that were promised."""
        weighed = msgspec.structs.replace(demand, quantity=self.quantity, site=self.site)
        return Promise(weighed, self.start, self.end, self.served_by, self.connection_cost)


class EnteredHire(Struct, array_like=True):
    """A running hire of the tenant's as the simulated engine numbered it, with its releases there."""

    lease: Lease
    releases: dict[int, Release] = {}


class SimulatorState(Struct):
    """All that a simulation needs to go on later. The report stores one for each baseline."""

    records: dict[str, msgspec.Raw] = {}
    """The engine's state records, as JSON."""
    promises: dict[str, CompactPromise | None] = {}
    """By booking: promises that have not ended and may differ from the real one. None if it was refused."""
    own: dict[int, Lease] = {}
    """The tenant's own leases as the simulated engine numbered them, by their real numbers."""
    waiting: dict[int, dict[str, Demand]] = {}
    """The bookings that `best_rate` has not bought for yet, by the step on which they come due."""
    refundable: dict[int, dict[int, list[Lease]]] = {}
    """The leases of `shortest` that have not begun, by start and resource."""
    used: dict[int, Timeline] = {}
    """How many bookings `shortest` has given to each resource."""
    resumed: set[str] = set()
    """The bookings whose promise takes up a job again after a pause, and so paid no connection."""
    entered: dict[int, EnteredHire] = {}
    """By their real numbers. They are kept for good, since the tenant may yet void one."""


class Outcomes(Struct):
    """What a simulated policy has bought, paid and refused. A caller may replace it to start a new count."""

    leases: list[Lease] = []
    """A negative quantity is a refund. Hired units come once released, as one lease at their bill."""
    connections: list[tuple[int, int]] = []
    """Each connection's step and cost in micros. A negative cost is a refund."""
    moves: list[tuple[int, int]] = []
    """Likewise for moves. `Portfolio.bills` counts these too."""
    refusals: list[tuple[str, RefusalError]] = []
    """Each refused booking's id, with the reason."""
    at_risk: int = 0
    """The most that any one answer spent beyond what was booked."""
