"""Everything that one request changes in a portfolio, and the statements that store it."""

import secrets
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Executable, FromClause, and_, bindparam, delete, insert, select, update

from app.engine.decision import Decision, Lease
from app.engine.demand import Demand, Promise, Status
from app.engine.memory import Changes
from app.store import tables
from app.store.database import Database, Transaction
from app.store.portfolios import Answered, PortfolioRow

_encode = msgspec.json.Encoder().encode


class StaleError(Exception):
    """The portfolio changed after it was read, so the work must be done again."""


def new_version() -> int:
    return secrets.randbits(63)


class Writes:
    def __init__(self, portfolio: PortfolioRow) -> None:
        self.portfolio = portfolio
        self.revision, self.last_demand = portfolio.revision, portfolio.last_demand
        self.rows: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
        """Parameters by the name of their statement."""

    def add_definition(self, definition: bytes) -> None:
        self.revision += 1
        self._add("add_definition", revision=self.revision, definition=definition)

    def add_demand(self, decision: Decision, answered: Answered, clock: int) -> None:
        self.last_demand += 1
        promise = decision.promise
        self._add(
            "add_demand",
            number=self.last_demand,
            id=promise.demand.id,
            fingerprint=answered.fingerprint,
            answer=answered.answer,
            promise=_encode(promise),
            status=decision.status,
            start_step=promise.start,
            end_step=promise.end,
            clock_step=clock,
            revision=self.revision,
            guard_bound=None if decision.guard_bound is None else float(decision.guard_bound),
        )

    def add_lease(self, id: str, lease: Lease, clock: int | None, demand_id: str | None = None) -> None:
        self._add(
            "add_lease",
            number=lease.number,
            id=id,
            resource=lease.resource,
            term=lease.term,
            start_step=lease.start,
            end_step=lease.end,
            quantity=lease.quantity,
            price=lease.price,
            clock_step=clock,
            demand_id=demand_id,
        )

    def add_call(self, kind: str, id: str, answered: Answered) -> None:
        self._add("add_call", kind=kind, id=id, fingerprint=answered.fingerprint, answer=answered.answer)

    def add_history(self, demand: Demand, fingerprint: bytes) -> None:
        self._add("add_history", id=demand.id, fingerprint=fingerprint, demand=_encode(demand))

    def set_status(self, demand_ids: Iterable[str], status: Status) -> None:
        """Only a cancellation replaces `missed`: what has passed without cover stays on record."""
        for id in dict.fromkeys(demand_ids):
            self._change("cancel" if status == "cancelled" else "set_status", id, status=status)

    def set_promise(self, promise: Promise) -> None:
        self._change("set_promise", promise.demand.id, promise=_encode(promise))

    def void_lease(self, id: str, now_us: int) -> None:
        self._change("void_lease", id, voided_us=now_us)

    def seal(self, changes: Changes, clock: int | None, next_due: int | None) -> int:
        """Add the engine's state, and return the version that the portfolio will have."""
        for name, record in changes.items():
            if record is None:
                self._change("drop_record", name)
            else:
                self._add("put_record", name=name, record=record)
        version, counts = new_version(), {"revision": self.revision, "last_demand": self.last_demand}
        self._change(
            "claim",
            self.portfolio.version,
            version=version,
            clock_step=clock,
            next_due_step=next_due,
            **counts,
        )
        return version

    def __len__(self) -> int:
        return sum(map(len, self.rows.values()))

    def _add(self, statement: str, **values: Any) -> None:
        values["tenant"], values["portfolio"] = self.portfolio.tenant, self.portfolio.portfolio
        self.rows[statement].append(values)

    def _change(self, statement: str, key: object, **values: Any) -> None:
        values.update(of_tenant=self.portfolio.tenant, of_portfolio=self.portfolio.portfolio, key=key)
        self.rows[statement].append(values)


class Statements:
    """Built once, since building a statement takes longer than running it."""

    def __init__(self, database: Database) -> None:
        portfolios, demands, state = tables.portfolios, tables.demands, tables.state
        # A locked portfolio counts as changed, so that it cannot hold up those that share its commit.
        other = portfolios.alias()
        unlocked = (
            select(other.c.portfolio)
            .where(_row_of(other, "version"))
            .with_for_update(skip_locked=True, key_share=True)
        )
        self._claim = update(portfolios).where(
            portfolios.c.tenant == bindparam("of_tenant"),
            portfolios.c.portfolio == unlocked.scalar_subquery(),
        )
        put = database.insert(state)
        self._in_order: dict[str, Executable] = {
            "add_definition": insert(tables.definitions),
            "add_demand": insert(demands),
            "add_lease": insert(tables.leases),
            "add_call": insert(tables.calls),
            "add_history": insert(tables.history),
            "set_status": update(demands).where(_row_of(demands, "id"), demands.c.status != "missed"),
            "cancel": update(demands).where(_row_of(demands, "id")),
            "set_promise": update(demands).where(_row_of(demands, "id")),
            "void_lease": update(tables.leases).where(_row_of(tables.leases, "id")),
            "drop_record": delete(state).where(_row_of(state, "name")),
            "put_record": put.on_conflict_do_update(
                index_elements=state.primary_key, set_={"record": put.excluded.record}
            ),
        }

    def store(self, transaction: Transaction, group: Sequence[Writes]) -> None:
        """Lock each portfolio at the version that was read, then write each kind of row at once."""
        if transaction.execute(self._claim, [row for writes in group for row in writes.rows["claim"]]) != len(
            group
        ):
            raise StaleError
        for name, statement in self._in_order.items():
            if rows := [row for writes in group for row in writes.rows.get(name, ())]:
                transaction.execute(statement, rows)


def _row_of(table: FromClause, key: str) -> ColumnElement[bool]:
    return and_(
        table.c.tenant == bindparam("of_tenant"),
        table.c.portfolio == bindparam("of_portfolio"),
        table.c[key] == bindparam("key"),
    )
