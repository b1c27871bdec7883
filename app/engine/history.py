"""Imported history: the learner studies it, and the guard credits what the thesis policy would have spent."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from app.engine import limits
from app.engine.contracts.admission import check_size, closed
from app.engine.contracts.demand import Demand
from app.engine.errors import LimitError, RefusalError
from app.engine.policies.adaptive.guard import credit_history
from app.engine.portfolio import Portfolio

_MAX_PRICED = 2_000
"""Only the latest demands of an import are priced. A smaller credit only tightens the guard."""

_MAX_STEPS = 5_000_000


def study(portfolio: Portfolio, history: Sequence[Demand]) -> None:
    """Teach the learner past demands. This buys nothing and moves no clock.

    A refusal's `index` names the demand.
    """
    calendar = portfolio.catalogue.calendar
    # A booking that is still open is known to have lasted only until the history's last arrival.
    history = closed(calendar, history, max((demand.at for demand in history), default=0) + 1)
    steps = 0.0
    for index, demand in enumerate(history):
        try:
            check_size(calendar, demand, demand.at)
            portfolio.rules.check(demand)
            steps += demand.slack + calendar.mean_steps(demand.duration)
            if steps > _MAX_STEPS:
                raise LimitError(f"the durations and slack of one import may sum to {_MAX_STEPS:,} steps")
        except RefusalError as error:
            error.index = index
            raise
    history = sorted(history, key=lambda demand: demand.at)
    portfolio.rules.learner.study(history)
    if portfolio.rules.credits_history:
        credit_history(portfolio.account, _thesis_cost(portfolio, _latest(portfolio, history)))


def _latest(portfolio: Portfolio, history: Sequence[Demand]) -> Sequence[Demand]:
    """As many of the latest demands as one request may decide."""
    work = 0
    kept = 0
    for demand in history[: -_MAX_PRICED - 1 : -1]:
        work += portfolio.work(demand)
        if work > limits.MAX_WORK:
            break
        kept += 1
    return history[len(history) - kept :]


def _thesis_cost(portfolio: Portfolio, history: Sequence[Demand]) -> int:
    catalogue = replace(portfolio.catalogue, buy_ahead=None)
    scratch = Portfolio(catalogue, catalogue.spec.thesis_policy, portfolio.seed)
    cost = 0
    for _, arrivals in groupby(history, key=lambda demand: demand.at):
        try:
            decisions = scratch.post([d for d in arrivals if d.latest_start >= d.at])
        except RefusalError:
            break  # Today's catalogue cannot serve the rest, so it earns no credit.
        cost += sum(d.promise.connection_cost + sum(lease.cost for lease in d.buy) for d in decisions)
    return cost
