"""The report: spend, savings, utilisation, and the leases that need a look."""

from collections import defaultdict

from app import answers
from app.contract import render
from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER, Length
from app.engine.time.timeline import Timeline
from app.hindsight.optimum import overlong_term
from app.service.report import aggregates
from app.service.report.read_model import ReadModel
from app.service.report.series import PARTIES, POOL

EXPIRING_WITHIN_DAYS = 7
MAX_LISTED = 1_000


def report(ledger: ReadModel, expiring_within_days: int = EXPIRING_WITHIN_DAYS) -> answers.Report:
    snapshot = ledger.snapshot
    catalogue, clock, money = snapshot.catalogue, snapshot.row.clock_step, snapshot.catalogue.currency.format
    ours, best_rate, shortest = map(ledger.accrued, PARTIES)
    committed, first = ledger.committed("ours"), ledger.first_step
    short = first is not None and overlong_term(catalogue, first, ledger.horizon) is not None
    soon = NEVER if clock is None else catalogue.calendar.add(clock, Length(days=expiring_within_days))
    expiring = sorted((row for row in ledger.running if row.lease.end <= soon), key=lambda row: row.lease.end)
    return {
        "currency": catalogue.currency.code,
        "clock": render.optional_step(catalogue.calendar, clock),
        "horizon": None if clock is None else catalogue.calendar.label(ledger.horizon),
        "demands": ledger.demands,
        "committed": money(committed),
        "lease_cost": money(committed - ledger.connection_cost),
        "connection_cost": money(ledger.connection_cost),
        "accrued": money(ours),
        "best_rate_cost": money(best_rate),
        "best_rate_savings": money(best_rate - ours),
        "best_rate_savings_share": round(1 - ours / best_rate, 4) if best_rate else None,
        "best_rate_committed": money(ledger.committed("best_rate")),
        "committed_best_rate_savings": money(ledger.committed("best_rate") - committed),
        "lead_with": "committed" if short else "cost",
        "shortest_cost": money(shortest),
        "savings": money(shortest - ours),
        "savings_share": round(1 - ours / shortest, 4) if shortest else None,
        "utilisation": ledger.utilisation,
        "idle": _idle(ledger),
        "expiring": [render.lease(catalogue, row.lease, row.id) for row in expiring[:MAX_LISTED]],
        "next_due": render.optional_step(catalogue.calendar, snapshot.row.next_due_step),
        "guard": render.guard(catalogue, snapshot.guard),
    }


def _idle(ledger: ReadModel) -> list[answers.IdleLease]:
    """Units that could be given up together without breaking a promise, the latest leases first."""
    catalogue, clock = ledger.snapshot.catalogue, ledger.snapshot.row.clock_step
    now, idle = NEVER if clock is None else clock, list[answers.IdleLease]()
    spare = defaultdict(Timeline, {group: line.copy() for group, line in ledger.recent.of("leased").items()})
    for group, line in aggregates.needs(catalogue, ledger.recent).items():
        for start, end, need in line.spans(now, FOREVER):
            spare[group].add(start, end, -need)
    for row, quantity, size in reversed(ledger.running_units):
        lease, units = row.lease, spare[POOL if catalogue.pooled else row.lease.resource]
        start = max(now, lease.start)
        if units.at(start) <= 0:
            continue
        quantity = min(quantity, *(span.value // size for span in units.spans(start, lease.end)))
        if quantity > 0:
            units.add(start, lease.end, -quantity * size)
            idle.append({**render.lease(catalogue, lease, row.id), "idle_quantity": quantity})
            if len(idle) == MAX_LISTED:
                break
    return idle
