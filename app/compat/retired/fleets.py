"""The report's figures for hired units, read from the engine's `Fleet`. See `service.report.open_bills`."""

from app.engine.models.hire.fleet import Fleet
from app.engine.time.timeline import Timeline
from app.service.report import open_bills
from app.service.report.projector import Projector, RunningLease
from app.service.report.series import Lot
from app.service.transactions.unit_of_work import Snapshot
from app.store.database import Reader


def fleets_of(reader: Reader, snapshot: Snapshot, tally: Projector) -> list[Fleet]:
    """By party, and none in a prepaid model."""
    if not tally.billed_on_return:
        return []
    return [Fleet(portfolio.account) for portfolio in open_bills.portfolios_by_party(reader, snapshot, tally)]


def running_hires(reader: Reader, snapshot: Snapshot, fleet: Fleet) -> list[RunningLease]:
    return open_bills.running_leases(reader, snapshot, fleet.open_bills())


def open_lots(fleet: Fleet) -> list[Lot]:
    return open_bills.as_lots(fleet.open_bills())


def open_rent(fleet: Fleet, until: int) -> Timeline:
    return open_bills.rent_until(fleet.open_bills(until), until)
