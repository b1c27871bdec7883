"""Files that were uploaded to the dashboard, kept while their user checks how they are read."""

from typing import Any

from sqlalchemy import BigInteger, Column, LargeBinary, Text, delete, insert, select, update

from app.store.database import AnyRow, Reader, Transaction
from app.store.portfolios import Address
from app.store.tables import of_portfolio

uploads = of_portfolio(
    "uploads",
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    # The latest backtest of this file, and the options with which that read it.
    Column("backtest_id", Text),
    Column("options", LargeBinary),
    Column("created_us", BigInteger, nullable=False, index=True),
    Column("data", LargeBinary, nullable=False),
)


def add(transaction: Transaction, address: Address, **values: Any) -> None:
    transaction.execute(insert(uploads), {**address._asdict(), **values})


def remove_older(transaction: Transaction, since_us: int) -> None:
    """Of every tenant, since one who never comes back must not leave a file behind."""
    transaction.execute(delete(uploads).where(uploads.c.created_us < since_us))


def keep_newest(transaction: Transaction, tenant: int, count: int) -> None:
    own = uploads.c.tenant == tenant
    newest = select(uploads.c.id).where(own).order_by(uploads.c.created_us.desc()).limit(count)
    transaction.execute(delete(uploads).where(own, uploads.c.id.not_in(newest)))


def find(reader: Reader, address: Address, id: str, since_us: int) -> AnyRow | None:
    query = select(uploads).where(address.owns(uploads), uploads.c.id == id, uploads.c.created_us >= since_us)
    return next(iter(reader.rows(query)), None)


def behind(reader: Reader, address: Address, backtest_id: str, since_us: int) -> AnyRow | None:
    tested = address.owns(uploads), uploads.c.backtest_id == backtest_id, uploads.c.created_us >= since_us
    return next(
        iter(reader.rows(select(uploads.c.id, uploads.c.name, uploads.c.options).where(*tested))), None
    )


def change(transaction: Transaction, address: Address, id: str, **values: Any) -> None:
    transaction.execute(update(uploads).where(address.owns(uploads), uploads.c.id == id).values(values))
