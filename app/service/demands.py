"""The use cases that show demands as they stand now, and that cancel one."""

from collections import defaultdict
from collections.abc import Sequence

from app import answers
from app.contract import render
from app.contract.versions import add_used_until
from app.engine.contracts.decision import NO_SUPPLIER
from app.engine.planning.wording import sentences
from app.engine.time.timeline import Timeline
from app.service import hire, usage, versions
from app.service.errors import NotFoundError
from app.service.paging import Paging
from app.service.transactions.unit_of_work import Work, encode
from app.store import demands, leases
from app.store.changes import Change
from app.store.demands import DemandRow
from app.store.leases import LeaseQuery


def get(work: Work, id: str) -> answers.Decision:
    return _present(work, [_find(work, id)])[0]


def list_all(work: Work, paging: Paging) -> answers.Page[answers.Decision]:
    rows = demands.page(work.reader, work.address, paging.after, paging.fetch)
    numbered = [(row.number, shown) for (row, _), shown in zip(rows, _present(work, rows), strict=True)]
    return paging.page(numbered, lambda pair: pair[0], lambda pair: pair[1])


def count(work: Work) -> int:
    return demands.count(work.reader, work.address)


def latest(work: Work, count: int, skip: int = 0) -> list[answers.Decision]:
    """The most recent demands, newest first."""
    return _present(work, demands.page(work.reader, work.address, 0, count, newest_first=True, skip=skip))


def cancel(work: Work, id: str) -> answers.Decision:
    """Free the steps of a demand from the clock on. Cancelling it again changes nothing."""
    row, answer = _find(work, id)
    if row.status != "cancelled":
        clock = work.engine.account.clock.now
        old = row.promise
        outcome = work.engine.cancel(old, work.promises)
        row = row._replace(promise=old.until(clock), status="cancelled")
        shown = versions.decode_answer(answer)
        job = usage.stored_last_job(work, id, old, clock)
        add_used_until(work.catalogue.calendar, shown, job.used_until if job else None)
        shown["withdraw"] = [*shown["withdraw"], *render.call_offs(outcome.withdraw)]
        if outcome.reason:  # The rest of the answer is that of the booking's latest version.
            shown["reason"] = sentences(shown["reason"], "The booking was then cancelled.", outcome.reason)
        answer = encode(shown)
        connection = usage.connection(job, old, None, clock, goes_on=False)
        work.writes.add_change(Change(id, "cancel", old, None, connection.net, clock))
        work.writes.set_version(row.promise, row.status, answer)
        work.record_withdrawals(outcome.withdraw, clock)
    return _present(work, [(row, answer)])[0]


def _find(work: Work, id: str) -> tuple[DemandRow, bytes]:
    found = demands.find(work.reader, work.address, id)
    if found is None:
        raise NotFoundError("demand", id)
    return found


def _present(work: Work, rows: Sequence[tuple[DemandRow, bytes]]) -> list[answers.Decision]:
    """Each latest version, with its status, resources and connection cost brought up to date."""
    catalogue = work.catalogue
    shown = []
    suppliers = (
        _suppliers(work, [row for row, _ in rows if row.status != "cancelled"]) if catalogue.pooled else {}
    )
    for row, stored in rows:
        answer = versions.decode_answer(stored)
        answer["status"] = work.engine.status(row.promise, row.status)
        answer["served_by"] = render.names(catalogue, suppliers.get(row.number, row.promise.served_by))
        answer["connection_cost"] = catalogue.currency.format(row.promise.connection_cost)
        shown.append(answer)
    _correct_used_until(work, shown)
    return shown


def _correct_used_until(work: Work, shown: Sequence[answers.Decision]) -> None:
    """Earlier releases stored null where only an earlier version of the booking had been served."""
    unused = {answer["id"]: answer for answer in shown if answer.get("used_until", "") is None}
    for id, job in usage.earlier_jobs(work, list(unused)).items():
        add_used_until(work.catalogue.calendar, unused[id], job.used_until)


def _suppliers(work: Work, rows: Sequence[DemandRow]) -> dict[int, list[int]]:
    """By demand number, the suppliers with a lease that runs during it, even one bought later."""
    if not rows:
        return {}
    start, end = min(row.promise.start for row in rows), max(row.promise.end for row in rows)
    hired = work.catalogue.spec.billed_on_return
    running = hire.suppliers_over(work, start) if hired else defaultdict(Timeline)
    query = LeaseQuery(ends_after=start, starts_before=end, own_only=hired)
    for found in leases.search(work.reader, work.address, query):
        if not found.void and found.lease.resource != NO_SUPPLIER:
            running[found.lease.resource].set(found.lease.start, found.lease.end, 1)
    return {
        row.number: sorted(r for r, units in running.items() if units.any(row.promise.start, row.promise.end))
        for row in rows
    }
