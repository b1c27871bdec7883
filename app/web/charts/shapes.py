"""Scales, sums and paths that the charts share."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.web import formats

Numbers = NDArray[np.float64]

_MAX_GRID_STEPS = 5


class Tick(NamedTuple):
    position: float
    label: str


class Reading(NamedTuple):
    """What a column says when it is pointed at."""

    x: float
    end_x: float
    text: str


class Scale(NamedTuple):
    """A vertical axis from zero to a round number."""

    step: float
    steps: int

    @classmethod
    def reaching(cls, peak: float, least_step: float = 0) -> "Scale":
        rough = max(peak / _MAX_GRID_STEPS, least_step) or 1
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * n for n in (1, 2, 5, 10) if power * n >= rough)
        return cls(step, max(1, math.ceil(peak / step)))

    @property
    def ticks(self) -> list[Tick]:
        return [Tick(self.y(n * self.step), formats.compact(n * self.step)) for n in range(self.steps + 1)]

    def y(self, value: float) -> float:
        return round(100 - 100 * float(value) / (self.step * self.steps), 2)


def running_total(spans: Iterable[tuple[int, int, float]], steps: Sequence[int]) -> Numbers:
    """What has built up before each of the steps, if every span adds its value on each of its own."""
    table = np.array(list(spans), dtype=np.float64).reshape(-1, 3)
    if not len(table):
        return np.zeros(len(steps))
    points = np.minimum(np.concatenate([table[:, 0], table[:, 1]]), steps[-1])
    order = np.argsort(points)
    rates = np.cumsum(np.concatenate([table[:, 2], -table[:, 2]])[order])
    totals = np.concatenate([[0], np.cumsum(rates[:-1] * np.diff(points[order]))])
    return np.asarray(np.interp(steps, points[order], totals))


def stairs(xs: Sequence[float], ys: Sequence[float]) -> str:
    """A path that holds `ys[i]` from `xs[i]` to the next."""
    turns = (f"H{x:g}V{y:g}" for x, y, before in zip(xs[1:], ys[1:], ys, strict=False) if y != before)
    return f"M{xs[0]:g} {ys[0]:g}{''.join(turns)}H{xs[-1]:g}"


def line(points: Iterable[tuple[float, float]]) -> str:
    return "M" + "L".join(f"{x:g} {y:g}" for x, y in points)
