"""Released functions of the service that it does not call itself."""

from collections import defaultdict

from app import answers
from app.contract.uploads import Source
from app.contract.versions import add_used_until
from app.engine.contracts.demand import Promise
from app.engine.time.timeline import Span, Timeline
from app.service.backtesting.queue import start_once
from app.service.report.aggregates import need
from app.service.report.read_model import ReadModel
from app.service.transactions.service import Service
from app.service.transactions.unit_of_work import Snapshot, Work


def start_backtest(service: Service, snapshot: Snapshot, source: Source | None) -> answers.Backtest:
    """Queue a backtest under a new id."""
    return start_once(service, snapshot, source, None).backtest


def refund(old: Promise, clock: int) -> int:
    """The connection cost that is given back if a booking is withdrawn: all of it, unless it has begun."""
    return old.connection_cost if clock <= old.start < old.end else 0


def with_used_steps(work: Work, answer: answers.Decision, used: Promise) -> answers.Decision:
    """The answer for a booking that is over or cancelled, with its `used_until`."""
    add_used_until(work.catalogue.calendar, answer, used.end if used.start < used.end else None)
    return answer


def horizon(ledger: ReadModel) -> int:
    return ledger.horizon


def leased(ledger: ReadModel) -> dict[int, Timeline]:
    """The units leased on each step of the whole past, by resource or under `POOL`."""
    return defaultdict(Timeline, {group: line.copy() for group, line in ledger.whole.of("leased").items()})


def needed(ledger: ReadModel, group: int, start: int, end: int) -> list[Span]:
    """The units that promises need, on any steps of the whole past."""
    return need(ledger.snapshot.catalogue, ledger.whole, group).spans(start, end)
