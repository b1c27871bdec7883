"""What a simulator remembers between bookings, and what it has spent."""

import msgspec
from msgspec import Struct

from app.engine.contracts.decision import Lease
from app.engine.contracts.demand import Demand, Promise
from app.engine.errors import RefusalError
from app.engine.time.timeline import Timeline


class CompactPromise(Struct, array_like=True, gc=False):
    """A promise without its demand, which the portfolio has. A busy day stores many."""

    start: int
    end: int
    quantity: int
    served_by: tuple[int, ...]
    connection_cost: int

    @classmethod
    def of(cls, promise: Promise) -> "CompactPromise":
        return cls(
            promise.start, promise.end, promise.demand.quantity, promise.served_by, promise.connection_cost
        )

    def with_demand(self, demand: Demand) -> Promise:
        weighed = msgspec.structs.replace(demand, quantity=self.quantity)
        return Promise(weighed, self.start, self.end, self.served_by, self.connection_cost)


class SimulatorState(Struct):
    records: dict[str, msgspec.Raw] = {}
    """The engine's."""
    promises: dict[str, CompactPromise | None] = {}
    """Those that have not ended and may differ from the portfolio's own. None for a refused booking."""
    own: dict[int, Lease] = {}
    """The tenant's own leases as this simulator's engine has numbered them, by the portfolio's numbers."""
    waiting: dict[int, dict[str, Demand]] = {}
    """What `best_rate` has left alone so far, by the step on which it comes due."""
    refundable: dict[int, dict[int, list[Lease]]] = {}
    """The leases of `shortest` that have not begun, by start and resource."""
    used: dict[int, Timeline] = {}
    """How many bookings `shortest` has given to each resource."""


class Outcomes(Struct):
    """What a simulator has done since somebody last took note."""

    leases: list[Lease] = []
    """A negative quantity is a refund. Hired units come once released, as one lease at their bill."""
    connections: list[tuple[int, int]] = []
    """Steps and micros."""
    refusals: list[tuple[str, RefusalError]] = []
    at_risk: int = 0
    """The most of any one answer."""
