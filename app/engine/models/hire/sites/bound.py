"""The ceiling and the factor of `hire` with sites. `docs/algorithms.md` has the proof.

The unit that goes back has to be an idle one, which need not be the newest. So bills are counted on a
straight line, under which it does not matter which unit goes.
"""

from fractions import Fraction
from math import ceil
from typing import NamedTuple

from app.engine.contracts.catalogue import Catalogue
from app.engine.models.hire.bound import BillCeiling
from app.engine.models.hire.tariff import Tariff, tariff_of


class StraightCeiling(NamedTuple):
    """h(l) = base + rate · l. No unit costs more if its notice is given after l steps."""

    base: int
    rate: int

    @classmethod
    def of(cls, fees: int, terms: list[tuple[int, int]], notice: int) -> "StraightCeiling":
        """The line of the term with the lowest rate. Each term is its steps and its price."""
        steps, price = min(terms, key=lambda term: (Fraction(term[1], term[0]), term[1]), default=(1, 0))
        rate = -(-price // steps)
        return cls(fees + price + rate * (notice - 1), rate)

    def bill(self, steps: int) -> int:
        return self.base + self.rate * steps


class SiteBound:
    """The chosen cost is `stretch` × the chosen windows' price + `allowance` × the units booked."""

    def __init__(self, catalogue: Catalogue, pooled: BillCeiling) -> None:
        self._catalogue = catalogue
        self._pooled = pooled
        self._others: dict[int, StraightCeiling] = {}
        terms = [(line.steps, line.price) for line in pooled.lines]
        self.line = StraightCeiling.of(pooled.fees, terms, pooled.notice)
        """It holds for the suppliers that `primal-dual` uses."""
        ratios = (
            Fraction(self.line.bill(w.steps + pooled.reach), w.price) for w in pooled.windows if w.price
        )
        self.stretch = max(ratios, default=Fraction(1))
        self.moves = (catalogue.transfer or 0) * (2 if pooled.notice else 1)
        """What one unit of a booking may cause in moves."""
        self.allowance = self.moves + self.line.rate * pooled.reach
        """That, and the rent of a unit that waits at its site for a booking which is due."""

    def line_of(self, resource: int) -> StraightCeiling:
        if resource in self._pooled.suppliers:
            return self.line
        if resource not in self._others:
            self._others[resource] = _own_line(tariff_of(self._catalogue, resource))
        return self._others[resource]

    def factor(self) -> int | None:
        """The stretched windows cost at most this many times the optimum. None where some rent is free."""
        pooled = self._pooled.factor()
        return pooled and ceil(pooled * self.stretch)


def _own_line(tariff: Tariff) -> StraightCeiling:
    calendar = tariff.calendar
    terms = [(calendar.fewest_steps(length), tariff.prices[term]) for term, length in tariff.lengths.items()]
    return StraightCeiling.of(tariff.fees, terms, calendar.most_steps(tariff.notice))
