"""The windows on which Algorithm 1 runs for open-ended hire, and the factor that they give.

The ceiling is a concave function that no bill passes: the fees, plus the lowest of one straight line for each
term. A window lasts a term plus as many steps as the fees would buy, and costs the ceiling of that length.
`docs/algorithms.md` has the proof.
"""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

from app.engine.contracts.catalogue import Catalogue
from app.engine.limits import MAX_TERM_YEARS
from app.engine.models.hire.tariff import Tariff, tariff_of
from app.engine.time.calendar import Calendar, Length

_ROUNDING = 1e-12
"""A margin for floating point, as a share."""


class Line(NamedTuple):
    """One term's line in the ceiling: any so many steps in a row can be had for this rent."""

    term: str
    steps: int
    price: int


class WindowTerm(NamedTuple):
    """The length and the price of one term's windows."""

    term: str
    steps: int
    price: int


class BillCeiling:
    """The concave ceiling on a unit's bill, g(l) = fees + min over terms of price · (1 + (l − 1) / steps)."""

    def __init__(self, catalogue: Catalogue) -> None:
        calendar = self._calendar = catalogue.calendar
        self._all = {
            r: tariff_of(catalogue, r) for r, given in enumerate(catalogue.resources) if not given.retired
        }
        self.suppliers = _followed(calendar, self._all)
        """Those that `primal-dual` hires from, in order. The ceiling holds for their bills."""
        tariffs = [self._all[resource] for resource in self.suppliers]
        self.fees = max((tariff.fees for tariff in tariffs), default=0)
        self.lines = [
            Line(term, steps, max(_rent(tariff, steps) for tariff in tariffs))
            for term, length in catalogue.terms.items()
            if any(term in tariff.prices for tariff in tariffs)
            for steps in [calendar.fewest_steps(length)]
        ]
        self.notice = max((calendar.most_steps(tariff.notice) for tariff in tariffs), default=0)
        self.reach = max(self.notice, calendar.most_steps(catalogue.buy_ahead or Length()))
        """A chosen window holds a unit from this many steps before its start."""
        self.windows = sorted(map(self._window, self.lines), key=lambda window: (window.steps, window.price))

    def bill(self, steps: int) -> int:
        """The most that a unit costs if notice is given after so many steps."""
        steps += self.notice
        return self.fees + min(price - -price * (steps - 1) // length for _, length, price in self.lines)

    def rise(self, steps: int) -> int:
        """The least by which `bill` grows over so many steps."""
        return min(price * steps // length for _, length, price in self.lines)

    def factor(self) -> int | None:
        """The chosen cost is at most this many times the optimum. None where some rent is free."""
        below = {floor for tariff in self._all.values() for floor in floors(tariff)}
        if not below or not all(rate for _, rate in below):
            return None
        cover = max(
            min(2 * price / least + price / (steps * rate) for _, steps, price in self.windows)
            for least, rate in below
        )
        return ceil(len(self.windows) * cover * (1 + _ROUNDING))

    def _window(self, line: Line) -> WindowTerm:
        longest = MAX_TERM_YEARS * 365 * self._calendar.steps_per_day
        bought = self.fees * line.steps // line.price if line.price else longest
        steps = min(longest, line.steps + bought + self.reach + self.notice)
        return WindowTerm(line.term, steps, self.bill(steps + self.reach))


def _followed(calendar: Calendar, tariffs: dict[int, Tariff]) -> Sequence[int]:
    """The cheapest for a hire of the longest term, then the next, up to one whose stock has no limit."""
    lengths = (length for tariff in tariffs.values() for length in tariff.lengths.values())
    steps = max(map(calendar.fewest_steps, lengths), default=0)
    ranked = sorted(tariffs, key=lambda resource: tariffs[resource].fees + _rent(tariffs[resource], steps))
    last = next((index for index, r in enumerate(ranked) if tariffs[r].terms.stock is None), len(ranked))
    return ranked[: last + 1]


def _rent(tariff: Tariff, steps: int) -> int:
    fewest = tariff.calendar.fewest_steps
    return min(-(-steps // fewest(length)) * tariff.prices[term] for term, length in tariff.lengths.items())


def floors(tariff: Tariff) -> Iterator[tuple[int, float]]:
    """A least sum and a least rate for each term. Every bill reaches both of these for some term."""
    stretch = 1 if tariff.charging.always else 2 * tariff.charging.longest_break() + 1
    for term, length in tariff.lengths.items():
        price = tariff.prices[term]
        rate = price / (stretch * tariff.calendar.most_steps(length))
        rounding = price / (price + tariff.cent / 2) if tariff.terms.pro_rata else 1
        yield tariff.fees + price, rate * rounding * (1 - _ROUNDING)
