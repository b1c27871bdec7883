"""How a portfolio stands: its report, and what still has to be bought."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from app import answers
from app.contract.definition import Definition
from app.engine.account import NEVER
from app.engine.calendar import FOREVER
from app.engine.timeline import Timeline
from app.service.report import figures as reports
from app.service.report.ledger import Ledger


class Shortfall(NamedTuple):
    start: str
    end: str
    units: int


class Summary(NamedTuple):
    portfolio: Definition
    report: answers.Report
    to_buy: Sequence[Shortfall]
    """What is promised from the clock on and has no lease yet, soonest first."""
    missed_steps: int
    """Steps before the clock on which a demand had no lease."""
    overdue: bool
    """A purchase has come due, and no call has moved the clock there."""


def summarise(ledger: Ledger, now: datetime) -> Summary:
    row, calendar = ledger.snapshot.row, ledger.snapshot.catalogue.calendar
    clock, leased, lacking = (
        NEVER if row.clock_step is None else row.clock_step,
        reports.leased(ledger),
        Timeline(),
    )
    for group in ledger.used:
        needs = [need for need in reports.needed(ledger, group, NEVER, FOREVER) if need.value]
        for span in leased.get(group, Timeline()).shortfalls(needs):
            lacking.add(*span)
    return Summary(
        ledger.snapshot.definition,
        reports.report(ledger),
        [
            Shortfall(calendar.label(start), calendar.label(end), units)
            for start, end, units in lacking.spans(clock, FOREVER)
            if units
        ],
        sum(end - start for start, end, units in lacking.spans(NEVER, clock) if units),
        row.next_due_step is not None and row.next_due_step <= calendar.step_of(now),
    )
