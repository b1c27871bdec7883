"""The use cases of leases: listing them, adding one that the tenant already holds, and voiding one."""

from app import answers
from app.contract import render
from app.contract.leases import LeaseFilter, LeaseIn, VoidIn
from app.engine.contracts.catalogue import Catalogue
from app.engine.errors import InvalidError
from app.service import hire
from app.service.errors import AlreadyVoidError, NotFoundError
from app.service.paging import Paging
from app.service.recording import record_settlement
from app.service.transactions.unit_of_work import Reply, Work
from app.store import leases
from app.store.leases import LeaseQuery, LeaseRow


def list_all(work: Work, wanted: LeaseFilter, paging: Paging) -> answers.Page[answers.ListedLease]:
    catalogue = work.catalogue
    clock = work.engine.clock
    after = paging.after
    if wanted.after is not None:
        seen = leases.find(work.reader, work.address, wanted.after)
        if seen is None:
            raise InvalidError("is not a lease of this portfolio", "query", "after")
        after = max(after, seen.lease.number)
    if wanted.resource is not None and wanted.resource not in catalogue.positions:
        raise InvalidError("is not a resource of this portfolio", "query", "resource")
    step_of = catalogue.calendar.step_of
    query = LeaseQuery(
        after=after,
        resource=None if wanted.resource is None else catalogue.positions[wanted.resource],
        ends_after=None if wanted.expires_after is None else step_of(wanted.expires_after),
        ends_before=None if wanted.expires_before is None else step_of(wanted.expires_before),
        status=wanted.status,
        clock=clock,
    )
    rows = leases.search(work.reader, work.address, query, paging.fetch)
    page = paging.page(rows, lambda row: row.lease.number, lambda row: listed(catalogue, row, clock))
    hire.add_facts(work, rows, page["items"])
    return page


def count(work: Work, status: answers.LeaseStatus | None) -> int:
    """The number of leases with this status, or with any. Void ones are left out."""
    return leases.count(work.reader, work.address, _standing(work, status))


def latest(work: Work, status: answers.LeaseStatus | None, limit: int, skip: int) -> list[LeaseRow]:
    """The most recent leases with this status, or with any, newest first. Void ones are left out."""
    return leases.latest(work.reader, work.address, _standing(work, status), limit, skip)


def get(work: Work, id: str) -> answers.ListedLease:
    row = _find(work, id)
    shown = listed(work.catalogue, row, work.engine.clock)
    hire.add_facts(work, [row], [shown])
    return shown


def hold(work: Work, body: LeaseIn) -> Reply:
    """Record a lease that the tenant already holds, so that decisions count on it."""

    def act() -> answers.ListedLease:
        resource, span = body.to_holding(work.catalogue)
        lease = work.engine.hold(resource, *span, work.promises)
        clock = work.engine.clock
        work.writes.add_lease(body.id, lease, clock)
        return listed(work.catalogue, LeaseRow(body.id, clock, None, False, lease), clock)

    return work.once("lease", body.id, body.fingerprint(), act)


def void(work: Work, lease_id: str, body: VoidIn) -> Reply:
    """Take a lease away, as when its supplier refuses it, and buy what is needed in its place."""

    def act() -> answers.Void:
        row = _find(work, lease_id)
        if row.void:
            raise AlreadyVoidError(
                f"the lease {lease_id!r} was voided by an earlier call, which has its replacement"
            )
        if row.lease.is_hire:
            hire.void_releases_of(work, row.lease)
        outcome = work.engine.void(row.lease, work.promises, body.allowed(work.catalogue, row.lease.resource))
        work.record_void(lease_id, row.lease)
        return {**record_settlement(work, body.id, outcome), "voided": lease_id}

    return work.once("void", body.id, body.fingerprint(lease_id), act)


def listed(catalogue: Catalogue, row: LeaseRow, clock: int | None) -> answers.ListedLease:
    """A stored lease as the API lists it, with its status at the clock."""
    return {
        **answers.HireFacts(),
        **render.lease(catalogue, row.lease, row.id),
        "status": row.status(clock),
        "recorded_at": render.optional_step(catalogue.calendar, row.clock_step),
        "demand_id": row.demand_id,
    }


def _standing(work: Work, status: answers.LeaseStatus | None) -> LeaseQuery:
    return LeaseQuery(status=status, clock=work.engine.clock, without_void=True)


def _find(work: Work, id: str) -> LeaseRow:
    row = leases.find(work.reader, work.address, id)
    if row is None:
        raise NotFoundError("lease", id)
    return row
