"""Queries on backtest jobs. The table is the queue, so a job outlives the process that accepted it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, and_, delete, func, insert, or_, select, update

from app.store.database import AnyRow, Reader, Transaction
from app.store.portfolios import Address
from app.store.tables import backtests

_SHOWN = backtests.c["id", "fingerprint", "status", "progress", "result", "error", "created_us"]


class Claim(NamedTuple):
    """One attempt at a job. A later attempt makes this one's updates miss."""

    address: Address
    id: str
    attempt: int
    job: bytes


def add(
    transaction: Transaction,
    address: Address,
    id: str,
    job: bytes,
    now_us: int,
    fingerprint: bytes | None = None,
) -> None:
    fresh = {"status": "queued", "progress": 0, "attempts": 0, "heartbeat_us": now_us, "created_us": now_us}
    transaction.execute(
        insert(backtests), {**address._asdict(), "id": id, "job": job, "fingerprint": fingerprint, **fresh}
    )


def count_unfinished(reader: Reader, tenant: int) -> int:
    unfinished = backtests.c.tenant == tenant, backtests.c.status.in_(("queued", "running"))
    return int(reader.rows(select(func.count()).where(*unfinished))[0][0])


def keep_newest(transaction: Transaction, address: Address, count: int) -> None:
    newest = select(backtests.c.id).where(address.owns(backtests)).order_by(backtests.c.created_us.desc())
    transaction.execute(
        delete(backtests).where(address.owns(backtests), backtests.c.id.not_in(newest.limit(count)))
    )


def find(reader: Reader, address: Address, id: str) -> AnyRow | None:
    return next(iter(reader.rows(select(*_SHOWN).where(address.owns(backtests), backtests.c.id == id))), None)


def page(reader: Reader, address: Address, after_us: int, limit: int) -> Sequence[AnyRow]:
    query = select(*_SHOWN).where(address.owns(backtests), backtests.c.created_us > after_us)
    return reader.rows(query.order_by(backtests.c.created_us).limit(limit))


def next_waiting(reader: Reader, silent_since_us: int) -> Claim | None:
    """The oldest job that is queued, or whose runner has gone silent."""
    c = backtests.c
    waiting = or_(c.status == "queued", and_(c.status == "running", c.heartbeat_us < silent_since_us))
    query = (
        select(c.tenant, c.portfolio, c.id, c.attempts, c.job).where(waiting).order_by(c.created_us).limit(1)
    )
    return next(
        (Claim(Address(t, p), id, tried + 1, job) for t, p, id, tried, job in reader.rows(query)), None
    )


def take(transaction: Transaction, claim: Claim, now_us: int) -> bool:
    """False if another runner was quicker."""
    running = {"status": "running", "attempts": claim.attempt, "progress": 0, "heartbeat_us": now_us}
    return bool(
        transaction.execute(update(backtests).where(_attempt(claim, claim.attempt - 1)).values(running))
    )


def record(transaction: Transaction, claim: Claim, **values: Any) -> bool:
    """False if the job is no longer this attempt's."""
    return bool(transaction.execute(update(backtests).where(_attempt(claim, claim.attempt)).values(values)))


def _attempt(claim: Claim, number: int) -> ColumnElement[bool]:
    c = backtests.c
    return and_(claim.address.owns(backtests), c.id == claim.id, c.attempts == number, c.job.is_not(None))
