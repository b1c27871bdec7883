"""Queries on demands, on imported history, and on the first answers that retries get."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Table, and_, bindparam, func, select

from app.engine.contracts.demand import Promise, Status
from app.store.by_ids import by_ids
from app.store.database import Reader
from app.store.portfolios import Address, Answered, at_address
from app.store.tables import NUMBERED, UNCANCELLED, calls, demands, history

_decode_promise = msgspec.json.Decoder(Promise).decode

# Built once, since every advance runs them and building takes longer than running.
_ANSWERED_CALL = select(calls.c.fingerprint, calls.c.answer).where(
    at_address(calls), calls.c.kind == bindparam("kind"), calls.c.id == bindparam("id")
)
_PROMISES_DURING = select(demands.c.number, demands.c.promise).where(
    at_address(demands),
    demands.c.end_step > bindparam("start"),
    demands.c.start_step < bindparam("end"),
    demands.c.start_step < demands.c.end_step,
    UNCANCELLED,
)


class DemandRow(NamedTuple):
    number: int
    promise: Promise
    status: Status
    clock_step: int
    revision: int
    guard_bound: float | None


def answered_demands(reader: Reader, address: Address, ids: Sequence[str]) -> dict[str, Answered]:
    rows = by_ids(reader, demands, address, ids, "fingerprint", "answer")
    return {id: Answered(fingerprint, answer) for id, fingerprint, answer in rows}


def promises_of(reader: Reader, address: Address, ids: Sequence[str]) -> dict[str, Promise]:
    return {row[0]: _decode_promise(row[1]) for row in by_ids(reader, demands, address, ids, "promise")}


def answered_call(reader: Reader, address: Address, kind: str, id: str) -> Answered | None:
    rows = reader.rows(_ANSWERED_CALL, {**address._asdict(), "kind": kind, "id": id})
    return next((Answered(*row) for row in rows), None)


def history_fingerprints(reader: Reader, address: Address, ids: Sequence[str]) -> dict[str, bytes]:
    return _fingerprints(reader, history, address, ids)


def demand_fingerprints(reader: Reader, address: Address, ids: Sequence[str]) -> dict[str, bytes]:
    return _fingerprints(reader, demands, address, ids)


def find(reader: Reader, address: Address, id: str) -> tuple[DemandRow, bytes] | None:
    """A demand with the answer to its latest version."""
    return next(iter(_with_answers(reader, address, demands.c.id == id, 1)), None)


def page(
    reader: Reader, address: Address, after: int, limit: int, *, newest_first: bool = False, skip: int = 0
) -> Sequence[tuple[DemandRow, bytes]]:
    return _with_answers(
        reader, address, and_(NUMBERED, demands.c.number > after), limit, newest_first=newest_first, skip=skip
    )


def count(reader: Reader, address: Address) -> int:
    return int(reader.rows(select(func.count()).where(address.owns(demands), NUMBERED))[0][0])


def promises_during(reader: Reader, address: Address, start: int, end: int) -> list[Promise]:
    """Oldest first. Sorted here, so that the database searches by the end and not by the number."""
    rows = reader.rows(_PROMISES_DURING, {**address._asdict(), "start": start, "end": end})
    return [_decode_promise(promise) for _, promise in sorted(map(tuple, rows))]


_COLUMNS = [demands.c[name] for name in DemandRow._fields]


def _row(
    number: int, promise: bytes, status: Status, clock: int, revision: int, bound: float | None
) -> DemandRow:
    return DemandRow(number, _decode_promise(promise), status, clock, revision, bound)


def _with_answers(
    reader: Reader,
    address: Address,
    condition: ColumnElement[bool],
    limit: int,
    *,
    newest_first: bool = False,
    skip: int = 0,
) -> list[tuple[DemandRow, bytes]]:
    query = select(func.coalesce(demands.c.latest_answer, demands.c.answer), *_COLUMNS).where(
        address.owns(demands), condition
    )
    order = demands.c.number.desc() if newest_first else demands.c.number
    return [
        (_row(*rest), answer)
        for answer, *rest in reader.rows(query.order_by(order).limit(limit).offset(skip or None))
    ]


def _fingerprints(reader: Reader, table: Table, address: Address, ids: Sequence[str]) -> dict[str, bytes]:
    return {row[0]: row[1] for row in by_ids(reader, table, address, ids, "fingerprint")}
