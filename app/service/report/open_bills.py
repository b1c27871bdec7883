"""The report's figures for leases that are billed on return and have not been returned.

Their cost is not a stored fact yet, so the projector cannot count it. It comes from each party's
`Portfolio` instead, whenever a report is made.
"""

from collections.abc import Iterable, Mapping

from app.engine.models.base import OpenBill
from app.engine.portfolio import Portfolio
from app.engine.state.memory import Memory
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span, Timeline
from app.service.report.projector import Projector, RunningLease
from app.service.report.series import PARTS_PER_MICRO, Lot
from app.service.transactions.unit_of_work import Snapshot
from app.store import journal, portfolios
from app.store.database import Reader


def portfolios_by_party(reader: Reader, snapshot: Snapshot, projector: Projector) -> list[Portfolio]:
    """The real portfolio and those of its baselines, in the order of `PARTIES`."""
    memory = Memory(portfolios.records(reader, snapshot.row.address))
    # Bills do not depend on the policy. This one is quick to set up, and reads no state of the real one.
    ours = Portfolio(snapshot.catalogue, "shortest", snapshot.definition.seed, memory)
    return [ours, *(baseline.simulator.portfolio for baseline in projector.baselines)]


def running_leases(reader: Reader, snapshot: Snapshot, bills: Iterable[OpenBill]) -> list[RunningLease]:
    """The stored lease behind each open bill, with its units that are still out."""
    units = {bill.lease: bill.units for bill in bills}
    entries = journal.numbered(reader, snapshot.row.address, list(units))
    return [RunningLease(entry.row, units[entry.lease.number], size=1) for entry in entries]


def as_lots(bills: Iterable[OpenBill]) -> list[Lot]:
    """Each open bill as a lot with no end, which costs its bill so far."""
    return [
        Lot(
            bill.resource, None, bill.start, FOREVER, own=False, quantity=bill.units, cost=bill.cost, leases=1
        )
        for bill in bills
    ]


def rent_until(bills: Iterable[OpenBill], until: int) -> Timeline:
    """The cost per step of bills that were worked out for a return at `until`, each spread evenly."""
    return Timeline.of(
        Span(bill.start, until, bill.cost * PARTS_PER_MICRO // (until - bill.start))
        for bill in bills
        if bill.start < until
    )


def less_corrections(corrections: Mapping[int, int]) -> Timeline:
    """What the user's corrections take off a baseline's cost, each on the step before it was made."""
    return Timeline.of(
        Span(step - 1, step, -micros * PARTS_PER_MICRO) for step, micros in corrections.items()
    )
