"""Stores ordinary decisions on PostgreSQL in a single statement, and so in one round trip.

The writes travel as one JSON parameter. Rows are written only for the portfolios whose claim holds, under the
same conditions as in `statements`.
"""

from collections.abc import Sequence
from functools import cache

import msgspec
from sqlalchemy import LargeBinary, Table, TextClause, text
from sqlalchemy.dialects import postgresql

from app.store import tables
from app.store.database import Reader
from app.store.unattended.tables import alarms, events
from app.store.writes import Writes

# Scalar subqueries, since the planner may turn EXISTS or a join into a scan of the table or the portfolio.
_CLAIM = """
    UPDATE portfolios
    SET version = w.version, revision = w.revision, last_demand = w.last_demand, last_event = w.last_event,
        clock_step = w.clock_step, next_due_step = w.next_due_step
    FROM jsonb_to_recordset(CAST(:writes AS jsonb)) AS w(
        of_tenant bigint, of_portfolio bigint, read_version bigint, key_hash text, new_demand text,
        version bigint, revision integer, last_demand bigint, last_event bigint, clock_step bigint,
        next_due_step bigint, changes jsonb
    ), LATERAL (
        SELECT tenant, portfolio FROM portfolios
        WHERE tenant = w.of_tenant AND portfolio = w.of_portfolio AND version = w.read_version
        FOR NO KEY UPDATE SKIP LOCKED
    ) AS unlocked
    WHERE portfolios.tenant = unlocked.tenant AND portfolios.portfolio = unlocked.portfolio
        AND (w.key_hash IS NULL OR (
            SELECT revoked_us IS NULL FROM api_keys
            WHERE tenant = w.of_tenant AND key_hash = decode(w.key_hash, 'base64')
        ))
        AND (
            SELECT number FROM demands
            WHERE tenant = w.of_tenant AND portfolio = w.of_portfolio AND id = w.new_demand
        ) IS NULL
    RETURNING portfolios.tenant, portfolios.portfolio, w.version, w.changes
"""
_DROP_RECORDS = """
    DELETE FROM state WHERE ctid = ANY(ARRAY(
        SELECT (
            SELECT ctid FROM state
            WHERE tenant = claimed.tenant AND portfolio = claimed.portfolio AND name = r.key
        )
        FROM claimed, jsonb_to_recordset(claimed.changes -> 'drop_record') AS r(key text)
    ))
"""
_FAN_OUT = """
    INSERT INTO deliveries (tenant, webhook, event, body, created_us, next_attempt_us, attempts)
    SELECT e.tenant, w.id, e.id, e.body, e.created_us, e.created_us, 0
    FROM add_event AS e, LATERAL (
        SELECT id FROM webhooks WHERE tenant = e.tenant FOR KEY SHARE SKIP LOCKED
    ) AS w
"""


def _insert(table: Table, kind: str) -> str:
    dialect = postgresql.dialect()  # type: ignore[no-untyped-call]
    binary = {column.name for column in table.c if isinstance(column.type, LargeBinary)}
    types = (f"{c.name} {'text' if c.name in binary else c.type.compile(dialect)}" for c in table.c)
    values = (f"decode(r.{name}, 'base64')" if name in binary else f"r.{name}" for name in table.c.keys())  # noqa: SIM118
    return (
        f"INSERT INTO {table.name} ({', '.join(table.c.keys())}) SELECT {', '.join(values)} "
        f"FROM claimed, jsonb_to_recordset(claimed.changes -> '{kind}') AS r({', '.join(types)})"
    )


def _put(table: Table, kind: str) -> str:
    key = ", ".join(table.primary_key.columns.keys())
    values = ", ".join(f"{c.name} = excluded.{c.name}" for c in table.c if not c.primary_key)
    return f"{_insert(table, kind)} ON CONFLICT ({key}) DO UPDATE SET {values}"


_PARTS = {
    "add_demand": _insert(tables.demands, "add_demand"),
    "add_lease": _insert(tables.leases, "add_lease"),
    "add_release": _insert(tables.releases, "add_release"),
    "add_move": _insert(tables.moves, "add_move"),
    "add_call": _insert(tables.calls, "add_call"),
    "add_event": f"{_insert(events, 'add_event')} RETURNING tenant, id, body, created_us",
    "set_alarm": _put(alarms, "set_alarm"),
    "put_record": _put(tables.state, "put_record"),
    "drop_record": _DROP_RECORDS,
}


def can_store(writes: Writes) -> bool:
    """One statement cannot change a row that it inserts, so updates take the general way."""
    return writes.rows.keys() <= _PARTS.keys()


def store(database: Reader, group: Sequence[Writes]) -> list[bool]:
    """Whether each one's claim held."""
    document = msgspec.json.encode([{**writes.claim, "changes": writes.rows} for writes in group])
    statement = _statement(frozenset(kind for writes in group for kind in writes.rows))
    stored = {row[0] for row in database.rows(statement, {"writes": document.decode()})}
    return [writes.claim["version"] in stored for writes in group]


@cache
def _statement(kinds: frozenset[str]) -> TextClause:
    """With only the parts that are needed, since each costs time even if it has no rows."""
    parts = {"claimed": _CLAIM} | {kind: part for kind, part in _PARTS.items() if kind in kinds}
    if "add_event" in kinds:
        parts["fan_out"] = _FAN_OUT
    steps = ", ".join(f"{name} AS ({part})" for name, part in parts.items())
    return text(f"WITH {steps} SELECT version FROM claimed")
