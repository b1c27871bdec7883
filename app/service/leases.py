"""The use cases of leases: listing them, adding one that the tenant already has, and voiding one."""

from contextlib import nullcontext

from msgspec.structs import replace

from app import answers
from app.contract import render
from app.contract.leases import HireIn, LeaseFilter, LeaseIn, VoidIn
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Settlement
from app.engine.errors import InvalidError, LimitError
from app.engine.limits import MAX_HIRE_YEARS
from app.engine.models.hire import corrections
from app.engine.models.hire.manual_releases import rules_of
from app.engine.planning import wording
from app.service import hire, sites
from app.service.errors import AlreadyVoidError, IdConflictError, NotFoundError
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


def set_reference(work: Work, id: str, reference: str | None) -> answers.ListedLease:
    row = _find(work, id)
    work.writes.set_lease_reference(id, reference)
    if work.catalogue.spec.billed_on_return:
        rules_of(work.engine).fleet.set_reference(row.lease.number, reference)
    row = row._replace(lease=replace(row.lease, reference=reference))
    shown = listed(work.catalogue, row, work.engine.clock)
    hire.add_facts(work, [row], [shown])
    for release in shown.get("releases", ()):  # They were read from before this change.
        release.pop("lease_reference", None)
        if reference is not None:
            release["lease_reference"] = reference
    return shown


def hold(work: Work, body: LeaseIn) -> Reply:
    """Record a lease that the tenant already holds, so that decisions count on it."""

    def act() -> answers.ListedLease:
        resource, span = body.to_holding(work.catalogue)
        _check_id_is_free(work, body.id)
        lease = work.engine.hold(
            resource, *span, work.promises, id=body.id, site=body.site, reference=body.reference
        )
        clock = work.engine.clock
        work.writes.add_lease(body.id, lease, clock)
        return listed(work.catalogue, LeaseRow(body.id, clock, None, False, lease), clock)

    return work.once("lease", body.id, body.fingerprint(), act)


def enter_hire(work: Work, body: HireIn) -> Reply:
    """Record a hire that is already out, so that it serves bookings and is handed back like any other."""

    def act() -> answers.ListedLease:
        resource, span = body.to_holding(work.catalogue)
        _check_id_is_free(work, body.id)
        calendar = work.catalogue.calendar
        today = calendar.step_of(work.now)
        if abs(span.start - today) > MAX_HIRE_YEARS * 366 * calendar.steps_per_day:
            raise LimitError(f"may lie at most {MAX_HIRE_YEARS} years from today", "start")
        lease = corrections.enter(work.engine, body.id, resource, span, today, body.reference, body.site)
        work.engine.review_exposure(work.promises)
        clock = work.engine.clock
        work.writes.add_lease(body.id, lease, clock)
        row = LeaseRow(body.id, clock, None, False, lease)
        shown = listed(work.catalogue, row, clock)
        hire.add_facts(work, [row], [shown])
        return shown

    return work.once("hire", body.id, body.fingerprint(), act)


def void(work: Work, lease_id: str, body: VoidIn) -> Reply:
    """Take a lease away, as when its supplier refuses it, and buy what is needed in its place."""

    def act() -> answers.Void:
        row = _find(work, lease_id)
        if row.void:
            raise AlreadyVoidError(
                f"the lease {lease_id!r} was voided by an earlier call, which has its replacement"
            )
        # The baselines lose an own lease or an entered hire too, so voiding one changes no saving.
        is_our_order = row.lease.is_hire and row.lease.entry is None
        with corrections.as_no_saving(work.engine) if is_our_order else nullcontext():
            outcome = _void(work, row, body)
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
        "reference": row.lease.reference,
    }


def _check_id_is_free(work: Work, id: str) -> None:
    """Own leases and running hires come by different calls, and share their ids."""
    if leases.find(work.reader, work.address, id):
        raise IdConflictError("lease", id)


def _void(work: Work, row: LeaseRow, body: VoidIn) -> Settlement:
    lease = row.lease
    catalogue = work.catalogue
    allowed = body.allowed(catalogue, lease.resource)
    if body.quantity is not None and not catalogue.spec.billed_on_return:
        raise InvalidError(f"the model {catalogue.model} does not use this field; hire can", "quantity")
    quantity = body.quantity or lease.quantity
    if quantity > lease.quantity:
        raise InvalidError(f"the lease has only {wording.count(lease.quantity, 'unit')}", "quantity")
    if quantity < lease.quantity:
        part = lease.of(quantity)
        releases = hire.standing_releases(work, lease)
        outcome = corrections.void_units(work.engine, part, releases, work.promises, allowed)
        shown = render.lease(catalogue, part, row.id)
        work.events.record("lease.voided", {**shown, "remaining": lease.quantity - quantity})
        return outcome
    if lease.is_hire:
        hire.void_releases_of(work, lease)
    refunded = sites.refund_moves_of(work, lease) if lease.is_hire and lease.entry is None else []
    outcome = work.engine.void(lease, work.promises, allowed)
    work.record_void(row.id, lease)
    return replace(outcome, withdraw=[*refunded, *outcome.withdraw])


def _standing(work: Work, status: answers.LeaseStatus | None) -> LeaseQuery:
    return LeaseQuery(status=status, clock=work.engine.clock, without_void=True)


def _find(work: Work, id: str) -> LeaseRow:
    row = leases.find(work.reader, work.address, id)
    if row is None:
        raise NotFoundError("lease", id)
    return row
