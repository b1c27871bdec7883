"""Parts of the learners in their released form, with the names that their parameters and fields had."""

from collections.abc import Iterable, Sequence
from math import hypot
from typing import NamedTuple

import numpy as np

from app.engine import tuning
from app.engine.learning.assigned.arrivals import Arrivals
from app.engine.learning.assigned.cost_matrix import DemandRows
from app.engine.learning.assigned.net_price import NetPricer
from app.engine.learning.assigned.options import Option
from app.engine.learning.forecast import Floats, Ints
from app.engine.learning.forecast.ensemble import Ensemble
from app.engine.learning.forecast.sample_windows import SampleWindows
from app.engine.state.account import Account

TRIAL_CYCLES = np.array(tuning.TRIAL_CYCLES)


class Views(Ensemble):
    def shares(self, looks: SampleWindows, growth: Floats, rows: Ints, levels: Ints) -> Floats:
        return super().shares(looks, growth, rows, levels)

    def means(self, looks: SampleWindows, growth: Floats, rows: Ints) -> Floats:
        return super().means(looks, growth, rows)


class Outlook(NetPricer):
    def __init__(self, account: Account, prices: Floats, rows: DemandRows, traffic: Arrivals) -> None:
        super().__init__(account, prices, rows, traffic)


class Horizon(NamedTuple):
    looks: SampleWindows
    ahead: Floats
    bands: Ints
    rows: Ints
    yesterday: Ints
    growth: Floats
    blend: Floats

    def part(self, steps: slice) -> "Horizon":
        return Horizon._make((self.looks.part(steps), *(values[..., steps] for values in self[1:])))


def overflow(self: Arrivals, resources: Iterable[int], share: float) -> float:
    holdings = self._holdings
    steps = self._forecast.booking_history.rhythm.cycle
    room = sum(max(holdings.capacity(r), holdings.of(r).at(self.end)) for r in resources)
    if not (holdings.weighted and room):
        return 0
    weight = share * self.during(self.start, self.start + steps) * self._weight / steps
    return 1 - room / hypot(room, weight)


def fitting(self: Arrivals, options: Sequence[Option], demands: Floats) -> Floats | int:
    if not self._holdings.weighted:
        return 1
    expected = np.array([self.during(option.begin, option.end) for option in options])
    return self.capacity(options, expected).fitting(demands / expected.clip(1e-9))
