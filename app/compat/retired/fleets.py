"""The report's figures for hired units, read from the engine's `Fleet`. See `service.report.open_bills`."""

from app.engine.models.hire.fleet import Fleet
from app.engine.portfolio import Portfolio
from app.engine.state.memory import Memory
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span, Timeline
from app.service.report.projector import Projector, RunningLease
from app.service.report.series import PARTS_PER_MICRO, Lot
from app.service.transactions.unit_of_work import Snapshot
from app.store import journal, portfolios
from app.store.database import Reader


def fleets_of(reader: Reader, snapshot: Snapshot, tally: Projector) -> list[Fleet]:
    """By party, and none in a prepaid model."""
    if not tally.billed_on_return:
        return []
    definition, records = snapshot.definition, portfolios.records(reader, snapshot.row.address)
    ours = Portfolio(snapshot.catalogue, definition.policy, definition.seed, Memory(records))
    return [Fleet(engine.account) for engine in (ours, *(b.simulator.portfolio for b in tally.baselines))]


def running_hires(reader: Reader, snapshot: Snapshot, fleet: Fleet) -> list[RunningLease]:
    out = {hire.number: hire.open for hire in fleet.hires() if hire.open}
    entries = journal.numbered(reader, snapshot.row.address, list(out))
    return [RunningLease(entry.row, out[entry.lease.number], 1) for entry in entries]


def open_lots(fleet: Fleet) -> list[Lot]:
    """With their bill so far."""
    hires = (hire for hire in fleet.hires() if hire.open)
    return [Lot(h.resource, None, h.start, FOREVER, False, h.open, fleet.open_bill(h), 1) for h in hires]


def open_rent(fleet: Fleet, until: int) -> Timeline:
    """The bills of what is out, were it handed back at `until`, spread evenly over its steps."""
    return Timeline.of(
        Span(
            h.start,
            until,
            h.open * fleet.tariff_of(h).bill(h.start, until) * PARTS_PER_MICRO // (until - h.start),
        )
        for h in fleet.hires()
        if h.start < until
    )
