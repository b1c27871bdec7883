"""A backtest: simulates every policy on past demands, and compares each one's cost with the offline optimum.

A policy's *ratio* is its cost / the optimum: the competitive ratio, measured on this one input.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from app.answers import BacktestResult, PolicyResult
from app.engine.contracts.admission import closed
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Lease
from app.engine.contracts.demand import Demand
from app.engine.planning.wording import count
from app.engine.policies.baselines.best_rate import BEST_RATE
from app.engine.state.account import NEVER
from app.engine.time.timeline import Span, Timeline
from app.hindsight.arrivals import as_arrived
from app.hindsight.bookings import BookingEvent
from app.hindsight.optimum import accrued, horizon, overlong_term, solve
from app.hindsight.refunds import simulator_for
from app.hindsight.simple_rules import add_best_simple_rule

OPTIMUM_LIMIT_S = 30.0

Progress = Callable[[str, float], None]
"""A callback that gets the name of the running stage, and the share of the backtest that is done."""

_DEMANDS_PER_REPORT = 100


class Spend(NamedTuple):
    """What one policy spent in a simulation, in micros."""

    accrued: int
    """With each lease counted only for its share before the horizon."""
    committed: int
    """With each lease at its full price."""
    at_risk: int = 0
    """The most that any one answer spent beyond what was booked."""


def spend(leases: Iterable[Lease], connection_cost: int, until: int) -> Spend:
    """The cost of prepaid leases and connections, accrued up to the step `until` and in full."""
    leases = list(leases)
    so_far = sum(accrued(lease.cost, lease.start, lease.end, until) for lease in leases)
    return Spend(round(so_far) + connection_cost, sum(lease.cost for lease in leases) + connection_cost)


def simulate(
    catalogue: Catalogue,
    policy: str,
    seed: int,
    demands: Sequence[Demand],
    on_share: Callable[[float], None],
    bookings: Sequence[BookingEvent] | None = None,
    own: Sequence[Lease] = (),
) -> Spend:
    """What a policy spends if it gets the demands one at a time, so that no decision sees a later one.

    If the demands came about through changes, it gets those `bookings` in their place. `on_share` is told the
    share that is done. If the policy refuses a demand, the refusal is raised with that demand's `index`.
    """
    ids = [str(index) if bookings is None else demand.id for index, demand in enumerate(demands)]
    if bookings is None:
        bookings = _arrivals(ids, demands)
    simulator = simulator_for(catalogue, policy, seed)
    for lease in own:
        simulator.hold(lease)
    until = horizon(catalogue, demands)
    for posted, booking in enumerate(bookings):
        # Hired units all go back at the horizon, so later events cannot change their bills.
        if booking.clock < until or not catalogue.spec.billed_on_return:
            simulator.book(booking)
        if posted % _DEMANDS_PER_REPORT == 0:
            on_share(posted / len(bookings))
    simulator.advance(until - 1)
    for id, error in simulator.outcomes.refusals:
        if id in ids:  # Otherwise the booking was cancelled unused, and its refusal does not matter.
            error.index = ids.index(id)
            raise error
    prepaid = [lease for lease in simulator.outcomes.leases if not lease.is_hire]
    connections = sum(cost for _, cost in simulator.outcomes.connections)
    accrued_cost, committed_cost, _ = spend(prepaid, connections, until)
    bills = simulator.portfolio.bills(until)
    return Spend(accrued_cost + bills, committed_cost + bills, simulator.outcomes.at_risk)


def run_backtest(
    catalogue: Catalogue,
    seed: int,
    demands: Sequence[Demand],
    *,
    optimum_limit_s: float = OPTIMUM_LIMIT_S,
    progress: Progress = lambda stage, share: None,
    bookings: Sequence[BookingEvent] | None = None,
    own: Sequence[Lease] = (),
) -> BacktestResult:
    """Simulate each policy and baseline of the catalogue's model, and solve for the optimum.

    The accrued and the committed optimum each get `optimum_limit_s`. With `bookings`, the policies meet those
    events, and `demands` is what they came to in the end. A refusal's `index` names the demand.

    All of them have the `own` leases for free. An open-ended demand lasts as long as the last of the others,
    which the policies are not told.
    """
    demands = as_arrived(catalogue, demands)
    if any(demand.is_open_ended for demand in demands):
        bookings = bookings or _arrivals([demand.id for demand in demands], demands)
        demands = closed_at_horizon(catalogue, demands)
    policies = [*catalogue.spec.policies, *catalogue.spec.baselines]
    if "lookback" in policies and any(demand.slack for demand in demands):
        policies.remove("lookback")  # That rule does not say when a demand should start.
    stages = len(policies) + 1

    def report(stage: int, share: float) -> None:
        progress([*policies, "optimum"][stage], (stage + share) / stages)

    spends = {
        name: simulate(catalogue, name, seed, demands, partial(report, i), bookings, own)
        for i, name in enumerate(policies)
    }
    report(len(policies), 0)
    in_order = sorted(demands, key=lambda demand: demand.at)
    held = Timeline.of(Span(lease.start, lease.end, lease.quantity) for lease in own)
    optimum = solve(catalogue, in_order, time_limit_s=optimum_limit_s, own=held)
    report(len(policies), 0.5)
    at_full_prices = (
        optimum
        if catalogue.spec.billed_on_return
        else solve(catalogue, in_order, time_limit_s=optimum_limit_s, committed=True, own=held)
    )
    committed = max(at_full_prices.cost, optimum.cost)  # Only a bound can lie below the accrued optimum.
    money = catalogue.currency.format
    too_short = _too_short(catalogue, demands)
    result: BacktestResult = {
        "currency": catalogue.currency.code,
        "demands": len(demands if bookings is None else {demand.id for demand in demands}),
        "optimum": {
            "cost": money(optimum.cost),
            "exact": optimum.exact,
            "committed": money(committed),
            "committed_exact": at_full_prices.exact,
        },
        "policies": {
            name: PolicyResult(
                cost=money(spent.accrued),
                committed=money(spent.committed),
                ratio=_ratio(spent.accrued, optimum.cost),
                savings=money(spends["shortest"].accrued - spent.accrued),
                committed_ratio=_ratio(spent.committed, committed),
                best_rate_savings=money(spends[BEST_RATE].accrued - spent.accrued),
                committed_best_rate_savings=money(spends[BEST_RATE].committed - spent.committed),
                at_risk=money(spent.at_risk),
            )
            for name, spent in spends.items()
        },
        "risk_limit": None if catalogue.risk_limit is None else money(catalogue.risk_limit),
        "until": None if catalogue.until is None else catalogue.calendar.label(catalogue.until),
        "lead_with": "committed" if too_short else "cost",
        "warnings": [too_short] if too_short else [],
    }
    add_best_simple_rule(result, catalogue.spec, catalogue.currency)
    return result


def closed_at_horizon(catalogue: Catalogue, demands: Sequence[Demand], earliest: int = NEVER) -> list[Demand]:
    """The demands, with the open-ended ones ending together with the last, and not before `earliest`."""
    end = max(earliest, horizon(catalogue, closed(catalogue.calendar, demands, NEVER)))
    return closed(catalogue.calendar, demands, end)


def _arrivals(ids: Sequence[str], demands: Sequence[Demand]) -> list[BookingEvent]:
    arrivals = (BookingEvent(id, demand.at, demand) for id, demand in zip(ids, demands, strict=True))
    return sorted(arrivals, key=lambda booking: booking.clock)


def _too_short(catalogue: Catalogue, demands: Sequence[Demand]) -> str | None:
    """A warning if the demands span too little time for accrued cost to be a fair measure."""
    first, last = min((demand.start for demand in demands), default=0), horizon(catalogue, demands)
    if not demands or (term := overlong_term(catalogue, first, last)) is None:
        return None
    return (
        f"the demands span {count(last - first, catalogue.calendar.step)}, less than twice the longest term "
        f"({term!r}); go by committed cost, since accrued cost leaves out what a lease costs after the last "
        "demand"
    )


def _ratio(cost: int, optimum: int) -> float | None:
    if optimum == 0:
        return 1.0 if cost == 0 else None
    return round(cost / optimum, 4)
