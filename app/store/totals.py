"""A portfolio's stored totals. They can always be worked out again from its other rows."""

from collections.abc import Mapping
from typing import NamedTuple

from sqlalchemy import BigInteger, Column, Integer, LargeBinary, and_, delete, func, insert, select, update
from sqlalchemy.dialects import postgresql, sqlite

from app.store.database import Reader, Transaction
from app.store.portfolios import Address
from app.store.tables import of_portfolio, portfolios
from app.store.writes import new_version

# The report's sums, up to the booking or change numbered `entry`.
totals = of_portfolio(
    "totals",
    Column("version", BigInteger, nullable=False),
    Column("format", Integer, nullable=False),
    Column("entry", BigInteger, nullable=False),
    Column("tally", LargeBinary, nullable=False),
)

# Their distant past, which only long charts read.
total_pages = of_portfolio(
    "total_pages",
    Column("number", Integer, primary_key=True),
    Column("sheet", LargeBinary, nullable=False),
)


class Stored(NamedTuple):
    version: int
    format: int
    tally: bytes


def find(reader: Reader, address: Address) -> Stored | None:
    query = select(*totals.c[Stored._fields]).where(address.owns(totals))
    return next((Stored(*row) for row in reader.rows(query)), None)


def pages(reader: Reader, address: Address, first: int, last: int) -> dict[int, bytes]:
    c = total_pages.c
    query = select(c.number, c.sheet).where(address.owns(total_pages), c.number.between(first, last))
    return {row[0]: row[1] for row in reader.rows(query)}


def save(
    transaction: Transaction,
    address: Address,
    read: Stored | None,
    format: int,
    entry: int,
    tally: bytes,
    new_pages: Mapping[int, bytes],
) -> None:
    """Does nothing if the portfolio is gone, or if somebody else has saved since the totals were `read`."""
    # The lock keeps the portfolio from being deleted, and holds up none of its decisions.
    alive = select(portfolios.c.id).where(address.owns(portfolios)).with_for_update(read=True, key_share=True)
    if not transaction.rows(alive):
        return
    values = {"version": new_version(), "format": format, "entry": entry, "tally": tally}
    if read is None:
        dialect = sqlite if transaction.connection.dialect.name == "sqlite" else postgresql
        first = dialect.insert(totals).values({**address._asdict(), **values}).on_conflict_do_nothing()
        saved = transaction.rows(first.returning(totals.c.version))
    else:
        unchanged = update(totals).where(address.owns(totals), totals.c.version == read.version)
        saved = transaction.rows(unchanged.values(values).returning(totals.c.version))
    if saved and new_pages:
        # Totals that were started afresh replace the old pages.
        transaction.execute(
            delete(total_pages).where(address.owns(total_pages), total_pages.c.number >= min(new_pages))
        )
        rows = [
            {**address._asdict(), "number": number, "sheet": sheet} for number, sheet in new_pages.items()
        ]
        transaction.execute(insert(total_pages), rows)


def lagging(reader: Reader, format: int, entries: int) -> list[Address]:
    """The portfolios whose totals are at least so many entries behind."""
    p = portfolios.c
    t = totals.c
    theirs = and_(t.tenant == p.tenant, t.portfolio == p.portfolio, t.format == format)
    query = select(p.tenant, p.portfolio).outerjoin_from(portfolios, totals, theirs)
    return [
        Address(*row)
        for row in reader.rows(query.where(p.last_demand - func.coalesce(t.entry, 0) >= entries))
    ]
