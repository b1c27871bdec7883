"""The use cases of bookings that change. Each version is answered once, and the highest one stands."""

import msgspec

from app import answers
from app.contract.demands import VersionIn, arrival_step
from app.contract.versions import render_version
from app.engine.contracts.admission import continues
from app.engine.contracts.decision import Decision
from app.engine.contracts.demand import Demand, Promise
from app.engine.errors import RefusalError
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
    decision, answer, new = _decide(work, id, body, None if never_used else row)
    change = _change(row, decision, new, work.engine.account.clock.now, never_used=never_used)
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
    """A stored answer, with defaults for the fields that storage format 1 lacks."""
    answer: answers.Decision = msgspec.json.decode(stored)
    answer.setdefault("version", 0)
    answer.setdefault("release", [])
    return answer


def refund(old: Promise, clock: int) -> int:
    """The connection cost that is given back if a booking is withdrawn: all of it, unless it has begun."""
    return old.connection_cost if clock <= old.start < old.end else 0


def _decide(
    work: Work, id: str, body: VersionIn, row: DemandRow | None
) -> tuple[Decision, bytes, Demand | None]:
    """The decision, its encoded answer, and the demand that the version asks for; None if it cancels."""
    catalogue = work.catalogue
    at = arrival_step(catalogue.calendar, body.at, work.now)
    new = body.to_demand(id, catalogue, work.now)
    before = None if row is None else row.promise
    try:
        decision = work.engine.change(
            at, before, new, work.promises, work.max_work, id=id, recorded=row and row.status
        )
    except RefusalError as error:
        error.index = None
        raise
    clock = work.engine.account.clock.now
    answer = render_version(catalogue, decision, body, before=before, at=at, clock=clock, now=work.now)
    return decision, encode(answer), new


def _change(
    row: DemandRow, decision: Decision, new: Demand | None, clock: int, *, never_used: bool
) -> Change:
    """The stored record of a new version, from which the report and backtests replay it."""
    old = row.promise
    promise = decision.promise
    spared = 0 if never_used else refund(old, clock)
    if promise.end > clock:
        # A job that goes on pays to connect once, at the cost of its latest version.
        goes_on = not never_used and new is not None and continues(old, new, clock)
        connection_change = promise.connection_cost - (old.connection_cost if goes_on else spared)
    else:
        connection_change = -spared
    return Change(
        old.demand.id,
        "version",
        None if row.status == "cancelled" else old,
        None if decision.status == "cancelled" else promise,
        connection_change,
        clock,
        None if decision.guard_bound is None else float(decision.guard_bound),
    )
