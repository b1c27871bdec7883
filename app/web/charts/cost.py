"""Cumulative cost beside the baselines, and on request the guard's bound. It accrues as in the report."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.engine.contracts.money import MICROS
from app.service.report.read_model import ReadModel
from app.web import formats
from app.web.charts.period import Period, period_of
from app.web.charts.shapes import Numbers, Reading, Scale, Tick, line


class Curve(NamedTuple):
    path: str
    total: float


class CostChart(NamedTuple):
    period: Period
    curves: dict[str, Curve]
    """By name: ours, best_rate, shortest, and bound if it is drawn."""
    end: str
    ticks: list[Tick]
    readings: list[Reading]


def cost_chart(ledger: ReadModel, *, with_bound: bool = True) -> CostChart | None:
    """Always from the beginning, since over a short stretch the curves would be flat."""
    snapshot = ledger.snapshot
    period = period_of(ledger, "all")
    end = ledger.horizon
    if period is None:
        return None
    steps = [*(edge for edge in period.edges if edge < end), end]
    totals = {party: micros / MICROS for party, micros in ledger.accrued_by(steps).items()}
    # After a switch of policy the bound covers only part of the spend, so it would mislead here.
    if with_bound and snapshot.guard is not None and not snapshot.definition.switched:
        totals["bound"] = _bounds(ledger.guard_bounds | {period.clock: snapshot.guard.bound}, steps)
    scale = Scale.reaching(max(values.max() for values in totals.values()))
    xs = [*map(period.x, steps)]

    def reading(index: int) -> Reading:
        currency = snapshot.catalogue.currency
        label = period.calendar.label(steps[index])
        ours, best_rate = (formats.rounded(totals[name][index], currency) for name in ("ours", "best_rate"))
        return Reading(xs[index - 1], xs[index], f"To {formats.until(label)}: {ours}, best rate {best_rate}")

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


def _bounds(by_clock: Mapping[int, float], steps: Sequence[int]) -> Numbers:
    clocks = sorted(by_clock)
    bounds = [0.0, *(by_clock[clock] / MICROS for clock in clocks)]
    return np.array([bounds[bisect_left(clocks, step)] for step in steps])
