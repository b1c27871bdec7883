"""Queries on deliveries. The table is the queue, and gets its rows in the commit that stores the event."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    LargeBinary,
    Text,
    and_,
    bindparam,
    case,
    delete,
    exists,
    func,
    insert,
    literal_column,
    select,
    tuple_,
    update,
)

from app.answers import DeliveryStatus
from app.store.database import Params, Reader, Transaction
from app.store.unattended.tables import UNDELIVERED, deliveries, webhooks
from app.store.unattended.webhooks import is_open


class Queue(NamedTuple):
    """One webhook's deliveries."""

    tenant: int
    webhook: str

    @property
    def rows(self) -> ColumnElement[bool]:
        return and_(_c.tenant == self.tenant, _c.webhook == self.webhook)


class DeliveryRow(NamedTuple):
    event: str
    body: bytes
    created_us: int
    next_attempt_us: int | None
    attempts: int = 0
    delivered_us: int | None = None
    error: str | None = None

    @property
    def status(self) -> DeliveryStatus:
        if self.delivered_us is not None:
            return "delivered"
        return "failed" if self.next_attempt_us is None else "pending"


_c = deliveries.c
_COLUMNS = [_c[name] for name in DeliveryRow._fields]
_BY_STATUS: dict[DeliveryStatus, ColumnElement[bool]] = {
    "delivered": _c.delivered_us.is_not(None),
    "pending": and_(UNDELIVERED, _c.next_attempt_us.is_not(None)),
    "failed": and_(UNDELIVERED, _c.next_attempt_us.is_(None)),
}
_OF_THE_WEBHOOK = _c.tenant == webhooks.c.tenant, _c.webhook == webhooks.c.id
_WAITING = select(webhooks.c.tenant, webhooks.c.id).where(
    is_open(bindparam("now")),
    select(func.min(_c.next_attempt_us)).where(*_OF_THE_WEBHOOK, UNDELIVERED).scalar_subquery()
    <= bindparam("now"),
)
_LISTENING = select(webhooks.c.tenant).where(webhooks.c.tenant.in_(bindparam("tenants", expanding=True)))
_EVENT = bindparam("id", type_=Text), bindparam("body", type_=LargeBinary)
_CREATED_US = bindparam("created_us", type_=BigInteger)
# A webhook that is locked is being deleted.
_FAN_OUT = insert(deliveries).from_select(
    ["tenant", "webhook", "event", "body", "created_us", "next_attempt_us", "attempts"],
    select(
        webhooks.c.tenant, webhooks.c.id, *_EVENT, _CREATED_US, _CREATED_US.label("due"), literal_column("0")
    )
    .where(webhooks.c.tenant == bindparam("tenant"))
    .with_for_update(read=True, key_share=True, skip_locked=True),
)


def fan_out(transaction: Transaction, events: Sequence[Params]) -> None:
    """Queue these rows of `events` for each of their tenants' webhooks."""
    taken = ("tenant", "id", "body", "created_us")
    listening = {
        row[0] for row in transaction.rows(_LISTENING, {"tenants": list({e["tenant"] for e in events})})
    }
    if wanted := [{name: event[name] for name in taken} for event in events if event["tenant"] in listening]:
        transaction.execute(_FAN_OUT, wanted)


def add(transaction: Transaction, queue: Queue, row: DeliveryRow) -> None:
    transaction.execute(insert(deliveries), queue._asdict() | row._asdict())


def page(
    reader: Reader, queue: Queue, status: DeliveryStatus | None, after: tuple[int, str], limit: int
) -> list[DeliveryRow]:
    query = select(*_COLUMNS).where(queue.rows, tuple_(_c.created_us, _c.event) > after)
    query = query if status is None else query.where(_BY_STATUS[status])
    return [DeliveryRow(*row) for row in reader.rows(query.order_by(_c.created_us, _c.event).limit(limit))]


def count(reader: Reader, status: DeliveryStatus) -> int:
    return int(reader.rows(select(func.count()).select_from(deliveries).where(_BY_STATUS[status]))[0][0])


def restart(transaction: Transaction, queue: Queue, event: str, now_us: int) -> DeliveryRow | None:
    this = update(deliveries).where(queue.rows, _c.event == event)
    fresh = this.values(next_attempt_us=now_us, attempts=0, delivered_us=None, error=None)
    return next((DeliveryRow(*row) for row in transaction.rows(fresh.returning(*_COLUMNS))), None)


def restart_undelivered(transaction: Transaction, queue: Queue, now_us: int) -> None:
    """They become due in the order in which they were made."""
    undelivered = update(deliveries).where(queue.rows, UNDELIVERED)
    due_us = case((_c.created_us < now_us, _c.created_us), else_=now_us)
    transaction.execute(undelivered.values(next_attempt_us=due_us, attempts=0))


def waiting(reader: Reader, now_us: int) -> list[Queue]:
    """One probe for each webhook, however long a dead receiver's backlog is."""
    return [Queue(*row) for row in reader.rows(_WAITING, {"now": now_us})]


def take(transaction: Transaction, queue: Queue, now_us: int, until_us: int, most: int) -> list[DeliveryRow]:
    """The longest overdue, which other workers then leave alone."""
    due = select(_c.event).where(queue.rows, UNDELIVERED, _c.next_attempt_us <= now_us)
    first = due.order_by(_c.next_attempt_us).limit(most).with_for_update(skip_locked=True)
    if not (ids := [row[0] for row in transaction.rows(first)]):
        return []
    held = update(deliveries).where(queue.rows, _c.event.in_(ids)).values(next_attempt_us=until_us)
    return sorted(DeliveryRow(*row) for row in transaction.rows(held.returning(*_COLUMNS)))


def record(transaction: Transaction, queue: Queue, held_until_us: int, rows: Sequence[DeliveryRow]) -> None:
    """Misses those that have been taken over or restarted since."""
    held = update(deliveries).where(queue.rows, _c.event == bindparam("key"))
    outcome = ("next_attempt_us", "attempts", "delivered_us", "error")
    transaction.execute(
        held.where(_c.next_attempt_us + 0 == held_until_us),  # `+ 0`, so that it is found by its key.
        [{"key": row.event, **{name: getattr(row, name) for name in outcome}} for row in rows],
    )


def with_older_than(reader: Reader, created_us: int) -> list[Queue]:
    old = exists().where(*_OF_THE_WEBHOOK, _c.created_us < created_us)
    return [Queue(*row) for row in reader.rows(select(webhooks.c.tenant, webhooks.c.id).where(old))]


def remove_older_than(transaction: Transaction, queue: Queue, created_us: int, most: int) -> int:
    old = select(_c.event).where(queue.rows, _c.created_us < created_us).limit(most).correlate(None)
    return transaction.execute(delete(deliveries).where(queue.rows, _c.event.in_(old)))
