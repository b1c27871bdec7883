"""Cumulative cost beside `shortest` and the guard's bound. It accrues as in the report."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.engine.calendar import FOREVER
from app.engine.decision import Lease
from app.engine.money import MICROS
from app.service.report import figures as reports
from app.service.report.ledger import Ledger
from app.web import formats
from app.web.charts.period import Period, period_of
from app.web.charts.shapes import Numbers, Reading, Scale, Tick, line, running_total


class Curve(NamedTuple):
    path: str
    total: float


class CostChart(NamedTuple):
    period: Period
    curves: dict[str, Curve]
    """By name: ours, shortest, and bound if there is one."""
    end: str
    ticks: list[Tick]
    readings: list[Reading]


def cost_chart(ledger: Ledger) -> CostChart | None:
    """Always from the beginning, since over a short stretch the curves would be flat."""
    snapshot, period, end = ledger.snapshot, period_of(ledger, "all"), reports.horizon(ledger)
    if period is None:
        return None
    steps = [*(edge for edge in period.edges if edge < end), end]
    totals = {
        "ours": _accrued((row.lease for row in ledger.leases), ledger.connection_costs, steps),
        "shortest": _accrued(ledger.shortest_leases, ledger.shortest_connection_costs, steps),
    }
    # After a switch of policy the bound covers only part of the spend, so it would mislead here.
    if snapshot.guard is not None and not snapshot.definition.switched:
        totals["bound"] = _bounds(ledger.guard_bounds | {period.clock: snapshot.guard.bound}, steps)
    scale, xs = Scale.reaching(max(values.max() for values in totals.values())), [*map(period.x, steps)]

    def reading(index: int) -> Reading:
        currency, label = snapshot.catalogue.currency.code, period.calendar.label(steps[index])
        ours, shortest = (formats.rounded(totals[name][index], currency) for name in ("ours", "shortest"))
        return Reading(xs[index - 1], xs[index], f"To {formats.until(label)}: {ours}, shortest {shortest}")

    return CostChart(
        period,
        {
            name: Curve(line(zip(xs, map(scale.y, values), strict=True)), values[-1])
            for name, values in totals.items()
        },
        period.calendar.label(end),
        scale.ticks,
        [reading(index) for index in range(1, len(steps))],
    )


def _accrued(leases: Iterable[Lease], connection_costs: Mapping[int, int], steps: Sequence[int]) -> Numbers:
    spans: list[tuple[int, int, float]] = [(step, step + 1, cost) for step, cost in connection_costs.items()]
    for lease in leases:
        length = 1 if lease.end == FOREVER else lease.end - lease.start
        spans.append((lease.start, lease.start + length, lease.cost / length))
    return np.maximum(0, running_total(spans, steps)).round() / MICROS


def _bounds(by_clock: Mapping[int, float], steps: Sequence[int]) -> Numbers:
    clocks = sorted(by_clock)
    bounds = [0.0, *(by_clock[clock] / MICROS for clock in clocks)]
    return np.array([bounds[bisect_left(clocks, step)] for step in steps])
