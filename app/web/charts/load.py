"""Demand against leased units over time."""

from typing import NamedTuple

import numpy as np

from app.service.report.read_model import ReadModel
from app.web import formats
from app.web.charts.period import Period
from app.web.charts.shapes import Reading, Scale, Tick, stairs


class LoadChart(NamedTuple):
    needed: str
    leased: str
    covered: str
    lacks: bool
    """Whether the demand stands above the leases anywhere."""
    ticks: list[Tick]
    readings: list[Reading]
    peak_needed: float
    peak_leased: float


def load_chart(ledger: ReadModel, period: Period) -> LoadChart:
    needed, leased = map(period.means_of, ledger.unit_steps_by(period.edges))
    scale = Scale.reaching(max(needed.max(), leased.max()), least_step=1)
    xs = [period.x(edge) for edge in period.edges]
    readings = [
        Reading(
            period.x(start),
            period.x(end),
            f"{period.label(start, end)}: {formats.units(need)} needed, {formats.units(held)} leased",
        )
        for (start, end), need, held in zip(period.columns(), needed, leased, strict=True)
    ]
    return LoadChart(
        stairs(xs, [scale.y(value) for value in needed]),
        stairs(xs, [scale.y(value) for value in leased]),
        stairs(xs, [scale.y(value) for value in np.minimum(needed, leased)]),
        bool((needed > leased).any()),
        scale.ticks,
        readings,
        needed.max(),
        leased.max(),
    )
