"""Looks up many ids of one portfolio, with one probe of the index for each.

Given `id IN (…)`, PostgreSQL scans the whole portfolio whenever its statistics take that for small, as they
do any portfolio that has grown since they were gathered. A subquery for each id leaves it no such choice.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import msgspec
from sqlalchemy import Executable, Table, Text, bindparam, select
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from app.store.database import AnyRow, Reader
from app.store.portfolios import Address, at_address


class _Elements(FunctionElement[Any]):
    """The strings of a JSON array, as rows with a `value`."""

    inherit_cache = True


@compiles(_Elements, "sqlite")
def _on_sqlite(elements: _Elements, compiler: SQLCompiler, **options: Any) -> str:
    return f"json_each({compiler.process(elements.clauses, **options)})"


@compiles(_Elements, "postgresql")
def _on_postgresql(elements: _Elements, compiler: SQLCompiler, **options: Any) -> str:
    return f"json_array_elements_text(CAST({compiler.process(elements.clauses, **options)} AS json))"


def by_ids(reader: Reader, table: Table, address: Address, ids: Sequence[str], *columns: str) -> list[AnyRow]:
    """The id and the columns of each row that exists. The first column must be one that is never null."""
    params = {**address._asdict(), "ids": msgspec.json.encode(ids).decode()}
    return [row for row in reader.rows(_query(table, columns), params) if row[1] is not None]


@cache
def _query(table: Table, columns: tuple[str, ...]) -> Executable:
    id = _Elements(bindparam("ids", type_=Text)).table_valued("value", name="wanted").c.value
    found = (select(table.c[name]).where(at_address(table), table.c.id == id) for name in columns)
    return select(id, *(query.scalar_subquery() for query in found))
