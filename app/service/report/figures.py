"""The report: spend, savings, utilisation, and the leases that need a look."""

from collections import defaultdict

from app import answers
from app.contract import render
from app.engine.account import NEVER
from app.engine.calendar import FOREVER, Length
from app.engine.timeline import Span, Timeline
from app.hindsight.backtest import spend
from app.service.report.ledger import Ledger
from app.service.report.tally import POOL

EXPIRING_WITHIN_DAYS = 7
MAX_LISTED = 1_000


def report(ledger: Ledger, expiring_within_days: int = EXPIRING_WITHIN_DAYS) -> answers.Report:
    snapshot = ledger.snapshot
    catalogue, clock, until = snapshot.catalogue, snapshot.row.clock_step, horizon(ledger)
    money, connection_cost = catalogue.currency.format, ledger.connection_costs.total()
    ours = spend((row.lease for row in ledger.leases), connection_cost, until)
    shortest = spend(ledger.shortest_leases, ledger.shortest_connection_costs.total(), until).accrued
    best_rate = spend(ledger.best_rate_leases, ledger.best_rate_connection_costs.total(), until).accrued
    soon = NEVER if clock is None else catalogue.calendar.add(clock, Length(days=expiring_within_days))
    expiring = [row for row in ledger.leases if clock is not None and clock < row.lease.end <= soon]
    expiring.sort(key=lambda row: row.lease.end)
    return {
        "currency": catalogue.currency.code,
        "clock": render.optional_step(catalogue.calendar, clock),
        "horizon": None if clock is None else catalogue.calendar.label(until),
        "demands": ledger.demands,
        "committed": money(ours.committed),
        "lease_cost": money(ours.committed - connection_cost),
        "connection_cost": money(connection_cost),
        "accrued": money(ours.accrued),
        "best_rate_cost": money(best_rate),
        "best_rate_savings": money(best_rate - ours.accrued),
        "best_rate_savings_share": round(1 - ours.accrued / best_rate, 4) if best_rate else None,
        "shortest_cost": money(shortest),
        "savings": money(shortest - ours.accrued),
        "savings_share": round(1 - ours.accrued / shortest, 4) if shortest else None,
        "utilisation": _utilisation(ledger, until),
        "idle": _idle(ledger)[:MAX_LISTED],
        "expiring": [render.lease(catalogue, row.lease, row.id) for row in expiring[:MAX_LISTED]],
        "next_due": render.optional_step(catalogue.calendar, snapshot.row.next_due_step),
        "guard": render.guard(catalogue, snapshot.guard),
    }


def horizon(ledger: Ledger) -> int:
    """The end of the last demand that is due, and at least the end of the clock's step."""
    catalogue, clock = ledger.snapshot.catalogue, ledger.snapshot.row.clock_step
    if clock is None:
        return NEVER
    last = max((used.points[-1] for used in ledger.used.values() if used.points), default=clock)
    due_end = (
        FOREVER if catalogue.buy_ahead is None else catalogue.calendar.add(clock, catalogue.buy_ahead) + 1
    )
    return max(clock + 1, min(last, due_end))


def leased(ledger: Ledger) -> dict[int, Timeline]:
    """Units on each step, by the same keys as `Ledger.used`."""
    units: defaultdict[int, Timeline] = defaultdict(Timeline)
    for row in ledger.leases:
        units[_group(ledger, row.lease.resource)].add(row.lease.start, row.lease.end, row.lease.quantity)
    return units


def needed(ledger: Ledger, group: int, start: int, end: int) -> list[Span]:
    """The units that promises need. Only in `units` is that ever more than one."""
    spans = ledger.used.get(group, Timeline()).spans(start, end)
    if ledger.snapshot.catalogue.model == "units":
        return spans
    return [span._replace(value=min(span.value, 1)) for span in spans]


def _group(ledger: Ledger, resource: int) -> int:
    return POOL if ledger.snapshot.catalogue.pooled else resource


def _utilisation(ledger: Ledger, until: int) -> float | None:
    """From the first demand or purchase on: an own lease may have run for years before."""
    starts = [row.lease.start for row in ledger.leases if row.lease.term is not None]
    since = min([until, *starts, *(used.points[0] for used in ledger.used.values() if used.points)])
    total = busy = 0
    for group, units in leased(ledger).items():
        for need in needed(ledger, group, since, until):
            for start, end, held in units.spans(need.start, need.end):
                total += held * (end - start)
                busy += min(held, need.value) * (end - start)
    return round(busy / total, 4) if total else None


def _idle(ledger: Ledger) -> list[answers.IdleLease]:
    """Units that could be given up together without breaking a promise, the latest leases first."""
    catalogue, clock = ledger.snapshot.catalogue, ledger.snapshot.row.clock_step
    now, spare, idle = NEVER if clock is None else clock, leased(ledger), list[answers.IdleLease]()
    for group, units in spare.items():
        for start, end, need in needed(ledger, group, now, FOREVER):
            units.add(start, end, -need)
    for row in reversed(ledger.leases):
        lease, units = row.lease, spare[_group(ledger, row.lease.resource)]
        rest = units.spans(max(now, lease.start), lease.end)
        quantity = min(lease.quantity, *(span.value for span in rest)) if rest else 0
        if quantity > 0:
            units.add(rest[0].start, lease.end, -quantity)
            idle.append({**render.lease(catalogue, lease, row.id), "idle_quantity": quantity})
    return idle
