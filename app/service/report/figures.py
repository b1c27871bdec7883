"""Builds the API's report from the read model: spend, savings, utilisation, and idle or expiring leases."""

from collections import defaultdict

from app import answers
from app.contract import render
from app.engine.limits import MAX_JOB_SITES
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
    """The report. Savings are a baseline's cost less ours, and each list stops at `MAX_LISTED` leases."""
    snapshot = ledger.snapshot
    catalogue = snapshot.catalogue
    clock = snapshot.row.clock_step
    money = catalogue.currency.format
    ours, best_rate, shortest = map(ledger.accrued, PARTIES)
    committed = ledger.committed("ours")
    first = ledger.first_step
    record_is_short = first is not None and overlong_term(catalogue, first, ledger.horizon) is not None
    expiring_by = NEVER if clock is None else catalogue.calendar.add(clock, Length(days=expiring_within_days))
    expiring = sorted(
        (row for row in ledger.running if row.lease.end <= expiring_by), key=lambda row: row.lease.end
    )
    idle = _idle(ledger)
    soon_over = [render.lease(catalogue, row.lease, row.id) for row in expiring[:MAX_LISTED]]
    _show_references(ledger, [*idle, *soon_over])
    answer: answers.Report = {
        "currency": catalogue.currency.code,
        "clock": render.optional_step(catalogue.calendar, clock),
        "horizon": None if clock is None else catalogue.calendar.label(ledger.stated_horizon),
        "demands": ledger.demands,
        "committed": money(committed),
        "lease_cost": money(committed - ledger.connection_cost - ledger.transfer_cost),
        "connection_cost": money(ledger.connection_cost),
        "accrued": money(ours),
        "best_rate_cost": money(best_rate),
        "best_rate_savings": money(best_rate - ours),
        "best_rate_savings_share": round(1 - ours / best_rate, 4) if best_rate else None,
        "best_rate_committed": money(ledger.committed("best_rate")),
        "committed_best_rate_savings": money(ledger.committed("best_rate") - committed),
        "lead_with": "committed" if record_is_short else "cost",
        "shortest_cost": money(shortest),
        "savings": money(shortest - ours),
        "savings_share": round(1 - ours / shortest, 4) if shortest else None,
        "utilisation": ledger.utilisation,
        "idle": idle,
        "expiring": soon_over,
        "next_due": render.optional_step(catalogue.calendar, snapshot.row.next_due_step),
        "guard": render.guard(catalogue, snapshot.guard),
    }
    if catalogue.spec.takes("portfolio", "transfer"):
        answer["transfer_cost"] = money(ledger.transfer_cost)
        answer["sites"] = [
            {
                "site": site.name,
                "cost": money(site.bills + site.transfers),
                "lease_cost": money(site.bills),
                "transfer_cost": money(site.transfers),
            }
            for site in ledger.cost_by_site()[:MAX_JOB_SITES]
        ]
    return answer


def _show_references(read_model: ReadModel, leases: list[answers.Lease]) -> None:
    references = read_model.references([lease["id"] for lease in leases])
    for lease in leases:
        lease.pop("reference", None)
        if lease["id"] in references:
            lease["reference"] = references[lease["id"]]


def _idle(read_model: ReadModel) -> list[answers.IdleLease]:
    """Units that could be given up together without breaking a promise, the latest leases first."""
    catalogue = read_model.snapshot.catalogue
    clock = read_model.snapshot.row.clock_step
    now = NEVER if clock is None else clock
    idle = list[answers.IdleLease]()
    spare = defaultdict(
        Timeline, {group: line.copy() for group, line in read_model.recent.of("leased").items()}
    )
    for group, line in aggregates.needs(catalogue, read_model.recent).items():
        for start, end, need in line.spans(now, FOREVER):
            spare[group].add(start, end, -need)
    idle_at_sites = read_model.idle_by_lease()
    for row, quantity, size in reversed(read_model.running_units):
        lease = row.lease
        if idle_at_sites is not None:
            quantity = min(quantity, idle_at_sites.get(lease.number, 0))
        units = spare[POOL if catalogue.pooled else row.lease.resource]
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
