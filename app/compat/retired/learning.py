"""Parts of the learners in their released form, with the names that their parameters and fields had."""

from typing import NamedTuple

import numpy as np

from app.engine import tuning
from app.engine.learning.assigned.arrivals import Arrivals
from app.engine.learning.assigned.cost_matrix import DemandRows
from app.engine.learning.assigned.net_price import NetPricer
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
