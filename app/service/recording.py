"""Stores what the engine decided, beside the answer itself."""

from app import answers
from app.contract import render
from app.engine.contracts.decision import Decision, Settlement
from app.service.transactions.unit_of_work import Work
from app.store import demands
from app.store.changes import Change


def record_decision(work: Work, decision: Decision, clock: int | None = None) -> None:
    """`clock` is that of the decision, if later ones of its batch have moved it since."""
    clock = work.engine.clock if clock is None else clock
    work.record_purchases(decision.buy, clock, decision.promise.demand.id)
    work.record_releases(decision.release, clock)
    if decision.missed:
        work.record_missed(decision.missed)


def record_settlement(work: Work, id: str, outcome: Settlement) -> answers.Settlement:
    """Store what an advance or a void bought, and what it changed for demands."""
    work.record_purchases(outcome.buy, work.engine.clock)
    work.record_releases(outcome.release, work.engine.clock)
    if moved := [promise.demand.id for promise in outcome.moved]:
        before, clock = demands.promises_of(work.reader, work.address, moved), work.engine.account.clock.now
        for name, promise in zip(moved, outcome.moved, strict=True):
            further = promise.connection_cost - before[name].connection_cost
            work.writes.add_change(Change(name, "reassign", before[name], promise, further, clock))
            work.writes.set_promise(promise)
    work.writes.set_status(moved, "covered")
    work.writes.set_status(sorted(outcome.postponed), "scheduled")
    work.record_unserved(outcome.unserved)
    return render.settlement(work.catalogue, id, outcome, work.engine.next_due)
