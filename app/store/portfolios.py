"""Queries on portfolios, their definitions and their state."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, Table, and_, bindparam, delete, insert, null, select, union_all, update

from app.store.database import Reader, Transaction
from app.store.tables import api_keys, definitions, demands, portfolios, state, tenants
from app.store.tenants import KEY_IS_VALID


class Address(NamedTuple):
    """The key that all of a portfolio's rows begin with."""

    tenant: int
    portfolio: int

    def owns(self, table: Table) -> ColumnElement[bool]:
        return and_(table.c.tenant == self.tenant, table.c.portfolio == self.portfolio)


class PortfolioRow(NamedTuple):
    tenant: int
    portfolio: int
    id: str
    fingerprint: bytes
    version: int
    revision: int
    state_format: int
    last_demand: int
    clock_step: int | None
    next_due_step: int | None
    created_us: int
    last_event: int = 0

    @property
    def address(self) -> Address:
        return Address(self.tenant, self.portfolio)


class Answered(NamedTuple):
    """What a retry is compared with, and what it gets."""

    fingerprint: bytes
    answer: bytes


class Lookup(NamedTuple):
    key_is_valid: bool
    portfolio: PortfolioRow | None = None
    demand: Answered | None = None


def at_address(table: Table) -> ColumnElement[bool]:
    """Like `Address.owns`, for a statement that is built once and gets the address as parameters."""
    return and_(table.c.tenant == bindparam("tenant"), table.c.portfolio == bindparam("portfolio"))


_COLUMNS = [portfolios.c[name] for name in PortfolioRow._fields]
_LOOKUP = (
    select(*_COLUMNS, demands.c.fingerprint, demands.c.answer)
    .select_from(api_keys)
    .outerjoin(portfolios, and_(portfolios.c.tenant == api_keys.c.tenant, portfolios.c.id == bindparam("id")))
    .outerjoin(
        demands,
        and_(
            demands.c.tenant == portfolios.c.tenant,
            demands.c.portfolio == portfolios.c.portfolio,
            demands.c.id == bindparam("demand_id"),
        ),
    )
    .where(*KEY_IS_VALID)
)
_ROW = select(*_COLUMNS).where(at_address(portfolios))
_VERSION = select(portfolios.c.version).where(at_address(portfolios))
_STATE = select(state.c.name, state.c.record).where(at_address(state))
_DEFINITION = select(definitions.c.definition).where(
    at_address(definitions), definitions.c.revision == bindparam("revision")
)
_IF_UNCHANGED = select(portfolios.c.version).where(at_address(portfolios)).scalar_subquery() == bindparam(
    "version"
)
_CONTENTS = union_all(
    _STATE, _DEFINITION.with_only_columns(null(), definitions.c.definition).where(_IF_UNCHANGED)
)


def look_up(reader: Reader, tenant: int, key_hash: bytes, id: str, demand_id: str = "") -> Lookup:
    """The key, the portfolio and an earlier answer to the demand, in the one read that a decision needs."""
    rows = reader.rows(_LOOKUP, {"tenant": tenant, "key_hash": key_hash, "id": id, "demand_id": demand_id})
    if not rows or rows[0][0] is None:
        return Lookup(key_is_valid=bool(rows))
    *portfolio, fingerprint, answer = rows[0]
    return Lookup(True, PortfolioRow(*portfolio), None if answer is None else Answered(fingerprint, answer))


def find(reader: Reader, address: Address) -> PortfolioRow | None:
    return next((PortfolioRow(*row) for row in reader.rows(_ROW, address._asdict())), None)


def lock(transaction: Transaction, tenant: int, id: str) -> None:
    """Make other writers of this portfolio wait until the transaction ends."""
    this = select(portfolios.c.version).where(portfolios.c.tenant == tenant, portfolios.c.id == id)
    transaction.rows(this.with_for_update(key_share=True))


def version(reader: Reader, address: Address) -> int | None:
    return next((row[0] for row in reader.rows(_VERSION, address._asdict())), None)


def records(reader: Reader, address: Address) -> dict[str, bytes]:
    return {row[0]: row[1] for row in reader.rows(_STATE, address._asdict())}


def contents(reader: Reader, row: PortfolioRow) -> tuple[bytes, dict[str, bytes]] | None:
    """The definition and the state in one read; None unless the portfolio is still at the row's version."""
    params = {**row.address._asdict(), "revision": row.revision, "version": row.version}
    found = dict(map(tuple, reader.rows(_CONTENTS, params)))
    return (found.pop(None), found) if None in found else None


def definition(reader: Reader, address: Address, revision: int) -> bytes | None:
    """None if the portfolio has just been deleted."""
    return next(
        (row[0] for row in reader.rows(_DEFINITION, {**address._asdict(), "revision": revision})), None
    )


def page(reader: Reader, tenant: int, after: int, limit: int) -> Sequence[PortfolioRow]:
    query = select(*_COLUMNS).where(portfolios.c.tenant == tenant, portfolios.c.portfolio > after)
    return [PortfolioRow(*row) for row in reader.rows(query.order_by(portfolios.c.portfolio).limit(limit))]


def next_number(transaction: Transaction, tenant: int) -> int:
    """Also makes a tenant's creations take turns."""
    count = (
        update(tenants).where(tenants.c.tenant == tenant).values(last_portfolio=tenants.c.last_portfolio + 1)
    )
    return int(transaction.rows(count.returning(tenants.c.last_portfolio))[0][0])


def add(transaction: Transaction, row: PortfolioRow, definition: bytes) -> None:
    transaction.execute(insert(portfolios), row._asdict())
    transaction.execute(
        insert(definitions), {**row.address._asdict(), "revision": row.revision, "definition": definition}
    )


def remove(transaction: Transaction, address: Address) -> None:
    transaction.execute(delete(portfolios).where(address.owns(portfolios)))
