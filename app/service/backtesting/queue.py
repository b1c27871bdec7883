"""Queueing backtests and reading their results. `runner` does the work."""

import secrets
from itertools import islice

import msgspec
from msgspec.structs import replace

from app import answers
from app.contract import render
from app.contract.uploads import Source
from app.engine import limits
from app.engine.demand import Demand
from app.engine.errors import InvalidError, LimitError
from app.hindsight.playback import as_arrived
from app.service.backtesting.child_process import Job
from app.service.errors import NotFoundError, RateLimitedError
from app.service.paging import Paging
from app.service.transactions.service import Service
from app.service.transactions.unit_of_work import Snapshot, Work, encode
from app.store import backtests, demands, portfolios
from app.store.database import AnyRow

MAX_UNFINISHED = 5
MAX_KEPT = 50
_RETRY_AFTER_S = 10


def start(service: Service, snapshot: Snapshot, source: Source | None) -> answers.Backtest:
    """Starts with today's catalogue and no leases. With no `source` it takes the stored demands."""
    if backtests.count_unfinished(service.database, snapshot.row.tenant) >= MAX_UNFINISHED:
        raise RateLimitedError(f"a tenant may have {MAX_UNFINISHED} unfinished backtests", _RETRY_AFTER_S)
    if source is None:
        job = Job(snapshot.definition, _own_demands(service, snapshot), [])
    else:
        upload = source.read(snapshot.catalogue, limits.MAX_HISTORY)
        with upload.naming_the_refused():
            past = [demand for _, demand in upload.demands(snapshot.catalogue, service.now())]
            job = Job(snapshot.definition, as_arrived(snapshot.catalogue, past), [*upload.warnings])
    id, address = f"bt_{secrets.token_hex(8)}", snapshot.row.address
    with service.database.transaction() as transaction:
        portfolios.lock(transaction, address.tenant, snapshot.row.id)
        if portfolios.version(transaction, address) is None:
            raise NotFoundError("portfolio", snapshot.row.id)
        backtests.add(transaction, address, id, encode(job), service.now_us())
        backtests.keep_newest(transaction, address, MAX_KEPT)
        return _show(backtests.find(transaction, address, id), id)


def get(work: Work, id: str) -> answers.Backtest:
    return _show(backtests.find(work.reader, work.address, id), id)


def list_all(work: Work, paging: Paging) -> answers.Page[answers.Backtest]:
    rows = backtests.page(work.reader, work.address, paging.after, paging.fetch)
    return paging.page(rows, lambda row: row.created_us, lambda row: _show(row, row.id))


def _own_demands(service: Service, snapshot: Snapshot) -> list[Demand]:
    rows = demands.scan(service.database, snapshot.row.address, 0, snapshot.row.last_demand)
    own = [replace(row.promise.demand, at=row.clock_step) for row in islice(rows, limits.MAX_HISTORY + 1)]
    if not own:
        raise InvalidError("the portfolio has no demands yet, so send some to test on", "demands")
    if len(own) > limits.MAX_HISTORY:
        raise LimitError(
            f"the portfolio has more than {limits.MAX_HISTORY:,} demands; send a part of them", "demands"
        )
    return own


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
