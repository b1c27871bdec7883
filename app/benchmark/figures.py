"""What a benchmark reports."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Scale:
    seconds: float
    """For each load, in all."""
    past_days: int
    many_demands: int
    many_portfolios: int


FULL = Scale(seconds=9, past_days=365, many_demands=100_000, many_portfolios=10_000)
QUICK = Scale(seconds=0.3, past_days=3, many_demands=500, many_portfolios=20)
"""Only shows that the benchmark runs."""


class Figure(NamedTuple):
    measure: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return self.value >= self.at_least
        return None if self.at_most is None else self.value <= self.at_most
