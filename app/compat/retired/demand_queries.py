"""Queries of `app.store.demands` with which the report once read every demand."""

from collections import Counter
from collections.abc import Iterator

from sqlalchemy import func, select

from app.store.database import Reader
from app.store.demands import _COLUMNS, DemandRow, _row
from app.store.portfolios import Address
from app.store.tables import NUMBERED, UNCANCELLED, demands

_ROWS_PER_QUERY = 5_000


def scan(reader: Reader, address: Address, after: int, last: int) -> Iterator[DemandRow]:
    """The uncancelled demands numbered in (after, last], read in short queries."""
    for low in range(after, last, _ROWS_PER_QUERY):
        numbers = demands.c.number.between(low + 1, min(last, low + _ROWS_PER_QUERY))
        query = select(*_COLUMNS).where(address.owns(demands), NUMBERED, numbers, UNCANCELLED)
        yield from (_row(*row) for row in reader.rows(query.order_by(demands.c.number)))


def count_setbacks(reader: Reader, address: Address, after: int, last: int) -> Counter[str]:
    """How many of the demands numbered in (after, last] are cancelled, missed or unserved."""
    query = select(demands.c.status, func.count()).where(
        address.owns(demands),
        NUMBERED,
        demands.c.number.between(after + 1, last),
        demands.c.status.in_(("cancelled", "missed", "unserved")),
    )
    return Counter({row[0]: row[1] for row in reader.rows(query.group_by(demands.c.status))})


def first_ending_after(reader: Reader, address: Address, step: int) -> int | None:
    """The lowest number of an uncancelled demand that ends after the step."""
    query = select(func.min(demands.c.number)).where(
        address.owns(demands), demands.c.end_step > step, UNCANCELLED
    )
    number: int | None = reader.rows(query)[0][0]
    return number
