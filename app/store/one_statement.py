"""Stores ordinary decisions on PostgreSQL in a single statement, and so in one round trip.

The writes travel as one JSON parameter. Rows are written only for the portfolios whose claim holds, under the
same conditions as in `statements`.
"""

from collections.abc import Sequence

import msgspec
from sqlalchemy import LargeBinary, Table, text
from sqlalchemy.dialects import postgresql

from app.store import tables
from app.store.database import Database
from app.store.writes import Writes

_KINDS = {"add_demand", "add_lease", "add_release", "add_call", "put_record", "drop_record"}


def _insert(table: Table, kind: str) -> str:
    dialect = postgresql.dialect()  # type: ignore[no-untyped-call]
    binary = {column.name for column in table.c if isinstance(column.type, LargeBinary)}
    types = (f"{c.name} {'text' if c.name in binary else c.type.compile(dialect)}" for c in table.c)
    values = (f"decode(r.{name}, 'base64')" if name in binary else f"r.{name}" for name in table.c.keys())  # noqa: SIM118
    return (
        f"INSERT INTO {table.name} ({', '.join(table.c.keys())}) SELECT {', '.join(values)} "
        f"FROM claimed, jsonb_to_recordset(claimed.changes -> '{kind}') AS r({', '.join(types)})"
    )


# Scalar subqueries, since the planner may turn EXISTS into a scan of the whole table.
_STORE = text(f"""
WITH claimed AS (
    UPDATE portfolios
    SET version = w.version, revision = w.revision, last_demand = w.last_demand,
        clock_step = w.clock_step, next_due_step = w.next_due_step
    FROM jsonb_to_recordset(CAST(:writes AS jsonb)) AS w(
        of_tenant bigint, of_portfolio bigint, read_version bigint, key_hash text, new_demand text,
        version bigint, revision integer, last_demand bigint, clock_step bigint, next_due_step bigint,
        changes jsonb
    ), LATERAL (
        SELECT tenant, portfolio FROM portfolios
        WHERE tenant = w.of_tenant AND portfolio = w.of_portfolio AND version = w.read_version
        FOR NO KEY UPDATE SKIP LOCKED
    ) AS unlocked
    WHERE portfolios.tenant = unlocked.tenant AND portfolios.portfolio = unlocked.portfolio
        AND (
            SELECT revoked_us IS NULL FROM api_keys
            WHERE tenant = w.of_tenant AND key_hash = decode(w.key_hash, 'base64')
        )
        AND (
            SELECT number FROM demands
            WHERE tenant = w.of_tenant AND portfolio = w.of_portfolio AND id = w.new_demand
        ) IS NULL
    RETURNING portfolios.tenant, portfolios.portfolio, w.version, w.changes
),
new_demands AS ({_insert(tables.demands, "add_demand")}),
new_leases AS ({_insert(tables.leases, "add_lease")}),
new_releases AS ({_insert(tables.releases, "add_release")}),
new_calls AS ({_insert(tables.calls, "add_call")}),
new_records AS (
    {_insert(tables.state, "put_record")}
    ON CONFLICT (tenant, portfolio, name) DO UPDATE SET record = excluded.record
),
old_records AS (
    DELETE FROM state USING claimed, jsonb_to_recordset(claimed.changes -> 'drop_record') AS r(key text)
    WHERE state.tenant = claimed.tenant AND state.portfolio = claimed.portfolio AND state.name = r.key
)
SELECT version FROM claimed
""")


def can_store(writes: Writes) -> bool:
    """One statement cannot change a row that it inserts, so updates take the general way."""
    return writes.rows.keys() <= _KINDS


def store(database: Database, group: Sequence[Writes]) -> list[bool]:
    """Whether each one's claim held."""
    document = msgspec.json.encode([{**writes.claim, "changes": writes.rows} for writes in group])
    stored = {row[0] for row in database.rows(_STORE, {"writes": document.decode()})}
    return [writes.claim["version"] in stored for writes in group]
