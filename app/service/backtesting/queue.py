"""The use cases that queue a backtest and read its result. `supervisor` runs what is queued."""

import secrets
from collections.abc import Iterable, Iterator
from hashlib import sha256
from itertools import islice
from typing import NamedTuple

import msgspec

from app import answers
from app.contract import render
from app.contract.definition import Definition
from app.contract.uploads import Source
from app.engine import limits
from app.engine.contracts.decision import NO_SUPPLIER
from app.engine.errors import InvalidError, LimitError
from app.engine.time.calendar import Calendar
from app.hindsight.arrivals import as_arrived
from app.hindsight.backtest import closed_at_horizon
from app.hindsight.bookings import BookingEvent, as_used
from app.hindsight.simple_rules import add_best_simple_rule
from app.service import usage
from app.service.backtesting.child_process import BacktestJob
from app.service.errors import IdConflictError, NotFoundError, RateLimitedError
from app.service.paging import Paging
from app.service.transactions.service import Service
from app.service.transactions.unit_of_work import Snapshot, Work, encode
from app.store import backtests, journal, leases, portfolios
from app.store.changes import ChangeRow
from app.store.database import AnyRow
from app.store.leases import LeaseQuery

MAX_UNFINISHED = 5
MAX_KEPT = 50
_RETRY_AFTER_S = 10
_MAX_ENTRIES = 2 * limits.MAX_HISTORY


class Started(NamedTuple):
    """A queued backtest, and whether this call created it or was a retry."""

    backtest: answers.Backtest
    created: bool


def start_once(
    service: Service, snapshot: Snapshot, source: Source | None, id: str | None, *, own: bool = False
) -> Started:
    """Queue a backtest on the demands of `source`, or with none on the portfolio's stored demands.

    It starts from today's catalogue and no leases, except the tenant's `own` if asked. A call with a known
    `id` is a retry, and gets that job as it is now.
    """
    address = snapshot.row.address
    if own and not snapshot.catalogue.spec.counts_units:
        raise InvalidError(
            f"the model {snapshot.catalogue.model} does not use it; units and hire can", "query", "own"
        )
    id = id or f"bt_{secrets.token_hex(8)}"
    known = backtests.find(service.database, address, id)
    if known is None and backtests.count_unfinished(service.database, address.tenant) >= MAX_UNFINISHED:
        raise RateLimitedError(f"a tenant may have {MAX_UNFINISHED} unfinished backtests", _RETRY_AFTER_S)
    sent = None if source is None else _sent_demands(snapshot, source)
    # The stored demands may have grown since the first try, so they are no part of the request.
    fingerprint = sha256(encode(sent and sent.demands) + (b"own" if own else b"")).digest()
    if known is not None:
        return _retried(snapshot.definition, known, fingerprint)
    job = encode(_with_own_leases(service, snapshot, sent or _own_demands(service, snapshot), counted=own))
    with service.database.transaction() as transaction:
        portfolios.lock(transaction, address.tenant, snapshot.row.id)
        if portfolios.version(transaction, address) is None:
            raise NotFoundError("portfolio", snapshot.row.id)
        if known := backtests.find(transaction, address, id):
            return _retried(snapshot.definition, known, fingerprint)
        backtests.add(transaction, address, id, job, service.now_us(), fingerprint)
        backtests.keep_newest(transaction, address, MAX_KEPT)
        return Started(_show(snapshot.definition, backtests.find(transaction, address, id), id), created=True)


def get(work: Work, id: str) -> answers.Backtest:
    return _show(work.definition, backtests.find(work.reader, work.address, id), id)


def list_all(work: Work, paging: Paging) -> answers.Page[answers.Backtest]:
    rows = backtests.page(work.reader, work.address, paging.after, paging.fetch)
    return paging.page(rows, lambda row: row.created_us, lambda row: _show(work.definition, row, row.id))


def _retried(definition: Definition, known: AnyRow, fingerprint: bytes) -> Started:
    if known.fingerprint != fingerprint:
        raise IdConflictError("backtest", known.id)
    return Started(_show(definition, known, known.id), created=False)


def _sent_demands(snapshot: Snapshot, source: Source) -> BacktestJob:
    upload = source.read(snapshot.catalogue, limits.MAX_HISTORY)
    with upload.naming_the_refused():
        past = [demand for _, demand in upload.demands(snapshot.catalogue, None)]
        return BacktestJob(snapshot.definition, as_arrived(snapshot.catalogue, past), [*upload.warnings])


def _own_demands(service: Service, snapshot: Snapshot) -> BacktestJob:
    rows = journal.bookings(service.database, snapshot.row.address, 0, snapshot.row.last_demand)
    bookings = list(islice(_as_events(snapshot.catalogue.calendar, rows), _MAX_ENTRIES + 1))
    used = as_used(snapshot.catalogue, bookings)
    if len({demand.id for demand in used}) > limits.MAX_HISTORY or len(bookings) > _MAX_ENTRIES:
        raise LimitError(
            f"the portfolio has more than {limits.MAX_HISTORY:,} demands, or {_MAX_ENTRIES:,} with their "
            "changes; send a part of them",
            "demands",
        )
    if not used:
        raise InvalidError("the portfolio has no demands yet, so send some to test on", "demands")
    is_plain = not any(
        booking.before or (booking.demand and booking.demand.is_open_ended) for booking in bookings
    )
    used = closed_at_horizon(snapshot.catalogue, used, (snapshot.row.clock_step or 0) + 1)
    return BacktestJob(snapshot.definition, used, [], None if is_plain else bookings)


def _with_own_leases(service: Service, snapshot: Snapshot, job: BacktestJob, *, counted: bool) -> BacktestJob:
    """The job with the tenant's own leases, or else with a warning if it owns machines."""
    query = LeaseQuery(own_only=True, without_void=True, resource=None if counted else NO_SUPPLIER)
    found = leases.search(service.database, snapshot.row.address, query, limits.MAX_HISTORY)
    if counted:
        job.own = [row.lease for row in found]
    elif found:
        job.warnings.insert(0, "the machines that you own are not counted; `own=true` counts them")
    return job


def _as_events(calendar: Calendar, rows: Iterable[ChangeRow]) -> Iterator[BookingEvent]:
    """Reassignments are left out, since they follow a void in the real portfolio and are no new demand."""
    earlier_jobs: dict[str, usage.Job] = {}
    for _, _, change in rows:
        if change.cause != "reassign":
            goes_on = usage.replay(earlier_jobs, change).goes_on
            yield BookingEvent.of(
                calendar, change.demand_id, change.clock_step, change.before, change.after, goes_on=goes_on
            )


def _show(definition: Definition, row: AnyRow | None, id: str) -> answers.Backtest:
    if row is None:
        raise NotFoundError("backtest", id)
    result = None if row.result is None else msgspec.json.decode(row.result)
    if result and "best_simple_rule" not in result:  # Earlier releases did not store it.
        add_best_simple_rule(result, definition.spec, definition.currency)
    return {
        "id": id,
        "status": row.status,
        "progress": round(row.progress, 3),
        "created_at": render.instant(row.created_us),
        "result": result,
        "error": row.error,
    }
