"""How a portfolio stands: its report, and what still has to be bought."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from app import answers
from app.contract import render
from app.contract.definition import Definition
from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER
from app.service.report import figures as reports
from app.service.report.read_model import ReadModel


class Shortfall(NamedTuple):
    start: str
    end: str | None
    """None if an open-ended booking needs them."""
    units: int


class Savings(NamedTuple):
    amount: Decimal
    share: Decimal | None


class Summary(NamedTuple):
    portfolio: Definition
    report: answers.Report
    to_buy: Sequence[Shortfall]
    """What is promised from the clock on and has no lease yet, soonest first."""
    missed_steps: int
    """Steps before the clock on which a demand had no lease."""
    overdue: bool
    """A purchase has come due, and no call has moved the clock there."""

    @property
    def savings(self) -> Savings:
        """Against `best_rate`; at full prices where accrued cost would flatter a long lease."""
        report = self.report
        committed = self.report["lead_with"] == "committed"
        amount = Decimal(report["committed_best_rate_savings" if committed else "best_rate_savings"])
        baseline = Decimal(report["best_rate_committed" if committed else "best_rate_cost"])
        return Savings(amount, amount / baseline if baseline else None)


def summarise(ledger: ReadModel, now: datetime) -> Summary:
    row = ledger.snapshot.row
    calendar = ledger.snapshot.catalogue.calendar
    return Summary(
        ledger.snapshot.definition,
        reports.report(ledger),
        [
            Shortfall(calendar.label(start), render.optional_step(calendar, end), units)
            for start, end, units in ledger.lacking().spans(NEVER, FOREVER)
            if units
        ],
        ledger.missed_steps,
        row.next_due_step is not None and row.next_due_step <= calendar.step_of(now),
    )
