"""Queries on a tenant's webhooks."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, and_, delete, func, insert, select, update

from app.store.database import Reader, Transaction
from app.store.tables import tenants
from app.store.unattended.tables import webhooks


class Health(NamedTuple):
    """What the receiver's answers have shown. The default is a webhook with nothing against it."""

    failing_since_us: int | None = None
    resting_until_us: int | None = None
    disabled_us: int | None = None
    disabled_reason: str | None = None


class WebhookRow(NamedTuple):
    tenant: int
    id: str
    url: str
    secret: str
    created_us: int
    old_secret: str | None = None
    rotated_us: int | None = None
    failing_since_us: int | None = None
    resting_until_us: int | None = None
    disabled_us: int | None = None
    disabled_reason: str | None = None

    @property
    def health(self) -> Health:
        return Health(self.failing_since_us, self.resting_until_us, self.disabled_us, self.disabled_reason)


_ALL = select(*(webhooks.c[name] for name in WebhookRow._fields))


def lock(transaction: Transaction, tenant: int) -> None:
    """Makes a tenant's creations take turns, so that their count holds."""
    transaction.rows(
        select(tenants.c.tenant).where(tenants.c.tenant == tenant).with_for_update(key_share=True)
    )


def add(transaction: Transaction, row: WebhookRow) -> None:
    transaction.execute(insert(webhooks), row._asdict())


def find(reader: Reader, tenant: int, id: str, *, keep: bool = False) -> WebhookRow | None:
    """With `keep`, nobody can delete it before the transaction ends."""
    query = _ALL.where(_this(tenant, id))
    rows = reader.rows(query.with_for_update(read=True, key_share=True) if keep else query)
    return WebhookRow(*rows[0]) if rows else None


def is_open(now_us: int | ColumnElement[int]) -> ColumnElement[bool]:
    """The condition that a webhook may be called: it is neither disabled nor resting."""
    return and_(webhooks.c.disabled_us.is_(None), func.coalesce(webhooks.c.resting_until_us, 0) <= now_us)


def find_open(reader: Reader, tenant: int, id: str, now_us: int) -> WebhookRow | None:
    rows = reader.rows(_ALL.where(_this(tenant, id), is_open(now_us)))
    return WebhookRow(*rows[0]) if rows else None


def lock_health(transaction: Transaction, tenant: int, id: str) -> Health | None:
    """Nobody else can change it before the transaction ends. Events can still be queued meanwhile."""
    rows = transaction.rows(_ALL.where(_this(tenant, id)).with_for_update(key_share=True))
    return WebhookRow(*rows[0]).health if rows else None


def set_health(transaction: Transaction, tenant: int, id: str, health: Health) -> None:
    transaction.execute(update(webhooks).where(_this(tenant, id)).values(health._asdict()))


def count_disabled(reader: Reader) -> int:
    return int(reader.rows(select(func.count(webhooks.c.disabled_us)))[0][0])


def page(reader: Reader, tenant: int, after_us: int, limit: int) -> Sequence[WebhookRow]:
    query = _ALL.where(webhooks.c.tenant == tenant, webhooks.c.created_us > after_us)
    return [WebhookRow(*row) for row in reader.rows(query.order_by(webhooks.c.created_us).limit(limit))]


def rotate(transaction: Transaction, tenant: int, id: str, secret: str, now_us: int) -> None:
    this = update(webhooks).where(_this(tenant, id))
    transaction.execute(this.values(secret=secret, old_secret=webhooks.c.secret, rotated_us=now_us))


def remove(transaction: Transaction, tenant: int, id: str) -> bool:
    return bool(transaction.execute(delete(webhooks).where(_this(tenant, id))))


def _this(tenant: int, id: str) -> ColumnElement[bool]:
    return and_(webhooks.c.tenant == tenant, webhooks.c.id == id)
