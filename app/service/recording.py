"""Records the effects of the engine's decisions: leases, moves, releases, and changes to other demands."""

from app import answers
from app.contract import render
from app.engine.contracts.decision import Decision, Settlement
from app.service.transactions.unit_of_work import Work
from app.store import demands
from app.store.changes import Change


def record_decision(work: Work, decision: Decision, clock: int | None = None) -> None:
    """Record what the decision on one demand bought, moved, handed back and found to be missed.

    Pass the decision's own `clock` if later demands of its batch have moved the portfolio's since.
    """
    clock = work.engine.clock if clock is None else clock
    work.record_withdrawals(decision.withdraw, clock)
    work.record_purchases(decision.buy, clock, decision.promise.demand.id)
    work.record_moves(decision.move, clock)
    work.record_releases(decision.release, clock)
    if decision.missed:
        work.record_missed(decision.missed)


def record_settlement(work: Work, id: str, outcome: Settlement) -> answers.Settlement:
    """Record what an advance, a void or a release did to leases and demands, and return its answer."""
    work.record_withdrawals(outcome.withdraw, work.engine.clock)
    work.record_purchases(outcome.buy, work.engine.clock)
    work.record_moves(outcome.move, work.engine.clock)
    work.record_releases(outcome.release, work.engine.clock)
    if moved := [promise.demand.id for promise in outcome.moved]:
        before = demands.promises_of(work.reader, work.address, moved)
        clock = work.engine.account.clock.now
        for name, promise in zip(moved, outcome.moved, strict=True):
            extra_cost = promise.connection_cost - before[name].connection_cost
            work.writes.add_change(Change(name, "reassign", before[name], promise, extra_cost, clock))
            work.writes.set_promise(promise)
    work.writes.set_status(moved, "covered")
    work.writes.set_status(sorted(outcome.postponed), "scheduled")
    work.record_unserved(outcome.unserved)
    return render.settlement(work.catalogue, id, outcome, work.engine.next_due)
