"""The use cases of bookings that change. Each version is answered once, and the highest one stands."""

import msgspec

from app import answers
from app.contract.demands import VersionIn, arrival_step
from app.contract.versions import render_version
from app.engine.contracts.admission import continues
from app.engine.contracts.decision import Decision
from app.engine.errors import RefusalError
from app.service import usage
from app.service.errors import NotFoundError, SupersededError, VersionConflictError
from app.service.paging import Paging
from app.service.recording import record_decision
from app.service.transactions.unit_of_work import Reply, Work, encode
from app.store import changes, demands
from app.store.changes import Change
from app.store.demands import DemandRow
from app.store.portfolios import Answered


class _Versioned(msgspec.Struct):
    version: int = 0


def version_of(answer: bytes) -> int:
    """The version number in a stored answer."""
    return msgspec.json.decode(answer, type=_Versioned).version


def put(work: Work, id: str, body: VersionIn) -> Reply:
    """Decide a new version of a booking, or repeat the answer to one that was sent before.

    Run this with the booking's id, so that `work.answered` is set.
    """
    first = work.answered
    fingerprint = body.fingerprint()
    found = first and demands.find(work.reader, work.address, id)
    if not (first and found):
        decision, answer, _ = _decide(work, id, body, None)
        work.writes.add_demand(decision, Answered(fingerprint, answer), work.engine.account.clock.now)
        record_decision(work, decision)
        return Reply(answer, created=True)
    row, latest = found
    if body.version <= version_of(latest):
        is_first = body.version == version_of(first.answer)
        answered = (
            first if is_first else changes.answered_version(work.reader, work.address, id, body.version)
        )
        if answered is None:
            raise SupersededError(id, body.version, version_of(latest))
        if answered.fingerprint != fingerprint:
            raise VersionConflictError(id, body.version)
        return Reply(answered.answer, created=False)
    # Format 1 did not record when a demand was cancelled, so such a one counts as never used.
    never_used = row.status == "cancelled" and latest == first.answer
    decision, answer, change = _decide(work, id, body, None if never_used else row)
    work.writes.add_change(change, body.version, Answered(fingerprint, answer))
    work.writes.set_version(decision.promise, decision.status, answer)
    record_decision(work, decision)
    return Reply(answer, created=True)


def list_all(work: Work, id: str, paging: Paging) -> answers.Page[answers.Decision]:
    """A page of a booking's versions, each as it was answered. Run this with the booking's id too."""
    found = demands.find(work.reader, work.address, id)
    if found is None or work.answered is None:
        raise NotFoundError("demand", id)
    rows = [(found[0].number, work.answered.answer)] if paging.after < found[0].number else []
    rows += changes.later_answers(work.reader, work.address, id, paging.after, paging.fetch)
    return paging.page(rows, lambda row: row[0], lambda row: decode_answer(row[1]))


def decode_answer(stored: bytes) -> answers.Decision:
    """A stored answer, with defaults for the fields that earlier releases did not have."""
    answer: answers.Decision = msgspec.json.decode(stored)
    answer.setdefault("version", 0)
    answer.setdefault("release", [])
    answer.setdefault("withdraw", [])
    answer.setdefault("move", [])
    return answer


def _decide(work: Work, id: str, body: VersionIn, row: DemandRow | None) -> tuple[Decision, bytes, Change]:
    """The decision, its encoded answer, and the record from which the report and backtests replay it."""
    catalogue = work.catalogue
    at = arrival_step(catalogue.calendar, body.at, work.now)
    new = body.to_demand(id, catalogue, work.now)
    old = None if row is None else row.promise
    try:
        decision = work.engine.change(
            at, old, new, work.promises, work.max_work, id=id, recorded=row and row.status
        )
    except RefusalError as error:
        error.index = None
        raise
    clock = work.engine.account.clock.now
    before = None if row is None or row.status == "cancelled" else old
    after = None if decision.status == "cancelled" else decision.promise
    # Earlier use shows only in `used_until` and in connection costs, so other changes save the query.
    shows_use = decision.promise.end <= clock or catalogue.spec.has_connection_costs
    job = usage.stored_last_job(work, id, before, clock) if row and shows_use else None
    goes_on = bool(old and new and (new.latest_start < clock or continues(old, new, clock)))
    connection = usage.connection(job, before, after, clock, goes_on=goes_on)
    bound = None if decision.guard_bound is None else float(decision.guard_bound)
    used_until = job.used_until if job else None
    answer = render_version(
        catalogue, decision, body, before=old, at=at, clock=clock, now=work.now, used_until=used_until
    )
    return decision, encode(answer), Change(id, "version", before, after, connection.net, clock, bound)
