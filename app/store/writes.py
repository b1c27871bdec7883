"""Everything that one request changes in a portfolio, as rows."""

import secrets
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import msgspec

from app.engine.contracts.decision import Decision, Lease, Move, Release, Withdrawal
from app.engine.contracts.demand import Demand, Promise, Status
from app.engine.state.memory import Changes
from app.store.changes import Change
from app.store.portfolios import Answered, PortfolioRow

_encode = msgspec.json.Encoder().encode


class StaleError(Exception):
    """The portfolio changed after it was read, so the work must be done again."""


def new_version() -> int:
    return secrets.randbits(63)


class Writes:
    def __init__(self, portfolio: PortfolioRow) -> None:
        self.portfolio = portfolio
        self.revision = portfolio.revision
        self.last_demand = portfolio.last_demand
        self.rows: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
        """Parameters by the name of their statement."""
        self.claim: dict[str, Any] = {}
        self.last_event = portfolio.last_event
        self.new_leases: list[tuple[str, Lease]] = []
        self.voided_leases: set[str] = set()

    def add_definition(self, definition: bytes) -> None:
        self.revision += 1
        when = {"after_entry": self.last_demand, "clock_step": self.portfolio.clock_step}
        self._add("add_definition", revision=self.revision, definition=definition, **when)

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

    def add_change(
        self, change: Change, version: int | None = None, answered: Answered | None = None
    ) -> None:
        self.last_demand += 1
        values = change._asdict()
        for name in ("before", "after"):
            values[name] = values[name] and _encode(values[name])
        self._add(
            "add_change",
            number=self.last_demand,
            revision=self.revision,
            version=version,
            fingerprint=answered and answered.fingerprint,
            answer=answered and answered.answer,
            **values,
        )

    def set_version(self, promise: Promise, status: Status, answer: bytes) -> None:
        period = {"start_step": promise.start, "end_step": promise.end}
        self._change(
            "set_version",
            promise.demand.id,
            promise=_encode(promise),
            status=status,
            latest_answer=answer,
            **period,
        )

    def add_release(self, release: Release, clock: int | None) -> None:
        self._add(
            "add_release",
            number=release.number,
            lease=release.lease,
            quantity=release.quantity,
            end_step=release.end,
            cost=str(release.cost),
            clock_step=clock,
            withdrawn=0,
            site=release.site,
        )

    def add_move(self, move: Move, clock: int | None) -> None:
        self._add(
            "add_move",
            number=move.number,
            id=move.id,
            lease=move.lease,
            quantity=move.quantity,
            origin=move.origin,
            destination=move.destination,
            on_step=move.on,
            cost=str(move.cost),
            clock_step=clock,
            withdrawn=0,
        )

    def add_withdrawal(self, withdrawal: Withdrawal, clock: int | None) -> None:
        lease = withdrawal.lease
        release = withdrawal.release
        move = withdrawal.move
        self._add(
            "add_withdrawal",
            number=withdrawal.number,
            lease=lease.number,
            release=release and release.number,
            move=move and move.number,
            quantity=lease.quantity,
            cause="correction" if withdrawal.is_correction else "call_off",
            clock_step=clock,
            after_entry=self.last_demand,
        )
        if release:
            self._change("shrink_release", release.number, units=lease.quantity)
        elif move:
            self._change("shrink_move", move.number, units=lease.quantity)
        else:
            self._change("shrink_lease", lease.number, units=lease.quantity)

    def set_lease_reference(self, id: str, reference: str | None) -> None:
        self._change("set_lease_reference", id, reference=reference)

    def set_release_reference(self, number: int, reference: str | None) -> None:
        self._change("set_release_reference", number, reference=reference)

    def void_release(self, number: int, now_us: int) -> None:
        self._change("void_release", number, voided_us=now_us)
        self._change("drop_todo", f"rl_{number}", todo_until_us=None)

    def add_lease(self, id: str, lease: Lease, clock: int | None, demand_id: str | None = None) -> None:
        self.new_leases.append((id, lease))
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
            after_entry=self.last_demand,
            revision=self.revision,
            entered_step=lease.entry and lease.entry.today,
            reference=lease.reference,
            site=lease.site,
            withdrawn=0,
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

    def void_lease(self, id: str, now_us: int, clock: int | None = None) -> None:
        self._change(
            "void_lease", id, voided_us=now_us, voided_after_entry=self.last_demand, voided_step=clock
        )
        self._change("drop_todo", id, todo_until_us=None)
        self.voided_leases.add(id)

    def add_event(
        self, id: str, body: bytes, now_us: int, todo_until_us: int | None = None, subject: object = None
    ) -> None:
        self.last_event += 1
        todo = {"todo_until_us": todo_until_us, "subject": subject}
        self._add("add_event", number=self.last_event, id=id, body=body, created_us=now_us, **todo)

    def tick_off(self, through_event: int) -> None:
        self._change("tick_off", through_event, todo_until_us=None)

    def set_alarm(self, due_us: int | None) -> None:
        if due_us is None:
            self._change("drop_alarm", None)
        else:
            self._add("set_alarm", due_us=due_us, held_until_us=0, failures=0)

    def seal(
        self, changes: Changes, clock: int | None, next_due: int | None, key_hash: bytes | None
    ) -> PortfolioRow:
        """Add the engine's state and the claim, and return the portfolio's row as it will be.

        The claim holds if the portfolio is still at the version that was read, the key is still valid, and
        the first of the demands is still new. The service's own calls have no key.
        """
        for name, record in changes.items():
            if record is None:
                self._change("drop_record", name)
            else:
                self._add("put_record", name=name, record=record)
        before = self.portfolio
        demands = self.rows.get("add_demand")
        after: dict[str, Any] = {
            "version": new_version(),
            "revision": self.revision,
            "last_demand": self.last_demand,
            "last_event": self.last_event,
            "clock_step": clock,
            "next_due_step": next_due,
        }
        self.claim = {
            "of_tenant": before.tenant,
            "of_portfolio": before.portfolio,
            "read_version": before.version,
            "key_hash": key_hash,
            "new_demand": demands[0]["id"] if demands else "",
            **after,
        }
        return before._replace(**after)

    def __len__(self) -> int:
        return sum(map(len, self.rows.values()))

    def _add(self, statement: str, **values: Any) -> None:
        values["tenant"] = self.portfolio.tenant
        values["portfolio"] = self.portfolio.portfolio
        self.rows[statement].append(values)

    def _change(self, statement: str, key: object, **values: Any) -> None:
        values.update(of_tenant=self.portfolio.tenant, of_portfolio=self.portfolio.portfolio, key=key)
        self.rows[statement].append(values)
