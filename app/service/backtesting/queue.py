"""The use cases that queue a backtest and read its result. `supervisor` runs what is queued."""

import secrets
from hashlib import sha256
from itertools import islice
from typing import NamedTuple

import msgspec

from app import answers
from app.contract import render
from app.contract.uploads import Source
from app.engine import limits
from app.engine.errors import InvalidError, LimitError
from app.hindsight.arrivals import as_arrived
from app.hindsight.bookings import BookingEvent, as_used
from app.service.backtesting.child_process import BacktestJob
from app.service.errors import IdConflictError, NotFoundError, RateLimitedError
from app.service.paging import Paging
from app.service.transactions.service import Service
from app.service.transactions.unit_of_work import Snapshot, Work, encode
from app.store import backtests, journal, portfolios
from app.store.database import AnyRow

MAX_UNFINISHED = 5
MAX_KEPT = 50
_RETRY_AFTER_S = 10
_MAX_ENTRIES = 2 * limits.MAX_HISTORY


class Started(NamedTuple):
    """A queued backtest, and whether this call created it or was a retry."""

    backtest: answers.Backtest
    created: bool


def start_once(service: Service, snapshot: Snapshot, source: Source | None, id: str | None) -> Started:
    """Queue a backtest on the demands of `source`, or with none on the portfolio's stored demands.

    It starts from today's catalogue and no leases. A call with a known `id` is a retry, and gets that job as
    it is now.
    """
    address = snapshot.row.address
    id = id or f"bt_{secrets.token_hex(8)}"
    known = backtests.find(service.database, address, id)
    if known is None and backtests.count_unfinished(service.database, address.tenant) >= MAX_UNFINISHED:
        raise RateLimitedError(f"a tenant may have {MAX_UNFINISHED} unfinished backtests", _RETRY_AFTER_S)
    sent = None if source is None else _sent_demands(snapshot, source)
    # The stored demands may have grown since the first try, so they are no part of the request.
    fingerprint = sha256(encode(sent and sent.demands)).digest()
    if known is not None:
        return _retried(known, fingerprint)
    job = encode(sent or _own_demands(service, snapshot))
    with service.database.transaction() as transaction:
        portfolios.lock(transaction, address.tenant, snapshot.row.id)
        if portfolios.version(transaction, address) is None:
            raise NotFoundError("portfolio", snapshot.row.id)
        if known := backtests.find(transaction, address, id):
            return _retried(known, fingerprint)
        backtests.add(transaction, address, id, job, service.now_us(), fingerprint)
        backtests.keep_newest(transaction, address, MAX_KEPT)
        return Started(_show(backtests.find(transaction, address, id), id), created=True)


def get(work: Work, id: str) -> answers.Backtest:
    return _show(backtests.find(work.reader, work.address, id), id)


def list_all(work: Work, paging: Paging) -> answers.Page[answers.Backtest]:
    rows = backtests.page(work.reader, work.address, paging.after, paging.fetch)
    return paging.page(rows, lambda row: row.created_us, lambda row: _show(row, row.id))


def _retried(known: AnyRow, fingerprint: bytes) -> Started:
    if known.fingerprint != fingerprint:
        raise IdConflictError("backtest", known.id)
    return Started(_show(known, known.id), created=False)


def _sent_demands(snapshot: Snapshot, source: Source) -> BacktestJob:
    upload = source.read(snapshot.catalogue, limits.MAX_HISTORY)
    with upload.naming_the_refused():
        past = [demand for _, demand in upload.demands(snapshot.catalogue, None)]
        return BacktestJob(snapshot.definition, as_arrived(snapshot.catalogue, past), [*upload.warnings])


def _own_demands(service: Service, snapshot: Snapshot) -> BacktestJob:
    rows = journal.bookings(service.database, snapshot.row.address, 0, snapshot.row.last_demand)
    changes = (row.change for row in rows if row.change.cause != "reassign")
    bookings = [
        BookingEvent.of(snapshot.catalogue.calendar, c.demand_id, c.clock_step, c.before, c.after)
        for c in islice(changes, _MAX_ENTRIES + 1)
    ]
    used = as_used(snapshot.catalogue, bookings)
    if len({demand.id for demand in used}) > limits.MAX_HISTORY or len(bookings) > _MAX_ENTRIES:
        raise LimitError(
            f"the portfolio has more than {limits.MAX_HISTORY:,} demands, or {_MAX_ENTRIES:,} with their "
            "changes; send a part of them",
            "demands",
        )
    if not used:
        raise InvalidError("the portfolio has no demands yet, so send some to test on", "demands")
    return BacktestJob(
        snapshot.definition, used, [], bookings if any(booking.before for booking in bookings) else None
    )


def _show(row: AnyRow | None, id: str) -> answers.Backtest:
    if row is None:
        raise NotFoundError("backtest", id)
    return {
        "id": id,
        "status": row.status,
        "progress": round(row.progress, 3),
        "created_at": render.instant(row.created_us),
        "result": None if row.result is None else msgspec.json.decode(row.result),
        "error": row.error,
    }
