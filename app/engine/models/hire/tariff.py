"""One supplier's contract as it stood on some day, and the exact bill of a unit under it."""

from bisect import bisect_right
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.hire_terms import EVERY_DAY, HireTerms
from app.engine.contracts.money import DECIMALS
from app.engine.models.hire.charging import ChargedSteps
from app.engine.models.hire.rates import CalendarRates, FixedRates, Floats, Ints
from app.engine.time.calendar import FOREVER, Calendar, Length


class Tariff:
    """Bills one unit: both fees, plus the cheapest mix of terms that covers its billed steps.

    Under `pro_rata`, each step past the first longest term may instead cost its share of that term's price.
    """

    def __init__(self, catalogue: Catalogue, prices: Mapping[str, int], terms: HireTerms) -> None:
        self.calendar = catalogue.calendar
        self.prices = prices
        self.terms = terms
        self.fees = terms.delivery + terms.collection
        self.notice = Length.parse(terms.notice)
        self.charging = ChargedSteps(terms)
        self.cent: int = 10 ** (DECIMALS - catalogue.currency.decimals)
        """The micros to which pro rata rounds."""
        names = sorted(
            prices, key=lambda term: (self.calendar.mean_steps(catalogue.terms[term]), -prices[term])
        )
        self.lengths = {term: catalogue.terms[term] for term in names}
        """Shortest first."""
        self.longest = names[-1]
        card = [(length, prices[term]) for term, length in self.lengths.items()]
        fixed = [(_fixed_steps(self.calendar, length), price) for length, price in card]
        self._rent_terms = prices, terms.pro_rata, terms.charged_days, terms.holidays
        self._free = not all(prices.values())
        fixed = [(1, 0)] if self._free else fixed
        self._rates = (
            FixedRates(fixed) if all(steps for steps, _ in fixed) else CalendarRates(self.calendar, card)
        )

    @cached_property
    def lowest_rate(self) -> float:
        """What a step adds to a very long hire, leaving holidays aside."""
        rate = min(
            self.prices[term] / self.calendar.mean_steps(length) for term, length in self.lengths.items()
        )
        return rate * len(self.terms.charged_days) / len(EVERY_DAY)

    def charges_like(self, other: "Tariff") -> bool:
        """Whether both have the same rent."""
        return self._rent_terms == other._rent_terms

    def bill(self, start: int, end: int) -> int:
        """Both fees and the rent of one unit that is out for [start, end); 0 if that is empty."""
        if end <= start:
            return 0
        steps = max(1, self.charging.between(start, end))
        rent = self._rates.rent(start, steps)
        if self.terms.pro_rata and steps > (first := self.longest_steps(start)):
            rent = min(rent, self._rates.rent(start, first) + self.pro_rata(steps - first, first))
        return self.fees + rent

    def estimates(self, start: int, billed: Ints) -> Floats:
        """The bills for many numbers of billed steps at once, in floating point and not rounded."""
        steps = np.maximum(1, billed)
        rents = self._rates.rents(start, steps)
        if self.terms.pro_rata:
            first = self.longest_steps(start)
            shares = self._rates.rent(start, first) + (steps - first) * (self.prices[self.longest] / first)
            rents = np.where(steps > first, np.minimum(rents, shares), rents)
        return self.fees + rents

    def pro_rata(self, steps: int, term_steps: int) -> int:
        """So many steps' share of the longest term's price, rounded half up."""
        whole = term_steps * self.cent
        return (2 * self.prices[self.longest] * steps + whole) // (2 * whole) * self.cent

    def longest_steps(self, start: int) -> int:
        """The billed steps in a hire's first longest term."""
        return self.calendar.add(start, self.lengths[self.longest]) - start

    def term_end(self, start: int, term: str) -> int:
        length = self.lengths[term]
        return (
            self.calendar.add(start, length)
            if self.charging.always
            else self.charging.after(start, length.days)
        )

    def earliest_end(self, start: int, now: int) -> int:
        """When a unit goes back if notice is given at this clock."""
        return max(start + 1, self.calendar.add(now, self.notice))

    def can_call_off(self, step: int, now: int) -> bool:
        """Whether a delivery or a collection on this step can be withdrawn free of charge at this clock."""
        call_off = self.terms.call_off
        return call_off is not None and step >= self.calendar.add(now, Length.parse(call_off))

    def paid_until(self, start: int, end: int) -> int:
        """The latest end that costs no more than this one; FOREVER where rent is free."""
        if self._free:
            return FOREVER
        bill = self.bill(start, end)
        span = 1
        while self.bill(start, end + span) == bill:
            span *= 2
        return end + bisect_right(range(end + 1, end + span), bill, key=lambda later: self.bill(start, later))


def tariff_of(catalogue: Catalogue, resource: int) -> Tariff:
    """What a hire ordered today is billed by."""
    supplier = catalogue.resources[resource]
    return Tariff(catalogue, supplier.prices, supplier.hire or HireTerms())


def _fixed_steps(calendar: Calendar, length: Length) -> int:
    """0 if the steps vary. In a zone that never changes its clocks, those of a day do not."""
    if not length.months and calendar.zone.utcoffset(None) is not None:
        return length.days * calendar.steps_per_day + length.hours
    return calendar.fixed_steps(length) or 0
