"""The hired units that are out or on order, and the bills of those that have gone back."""

from bisect import bisect_right
from collections.abc import Iterator

from msgspec import Struct

from app.engine.contracts.decision import Lease, Release
from app.engine.contracts.hire_terms import HireTerms
from app.engine.models.base import OpenBill
from app.engine.models.hire.tariff import Tariff
from app.engine.state.account import Account
from app.engine.time.calendar import FOREVER, Length
from app.engine.time.timeline import Span

_TOTALS = "hire/books"
_HIRES = "hire/out/"
_CARDS = "hire/cards/"
_PAGE_HIRES = 16


class Hire(Struct, array_like=True):
    """A lease of which some unit is not yet back."""

    number: int
    resource: int
    start: int
    open: int
    """The units that have not been released."""
    leaving: dict[int, int] = {}
    """Released units by their end, until the clock passes it."""


class _RateCard(Struct):
    """What a supplier's hires are billed by, from a lease on. Kept for good, as a release can be voided."""

    first_lease: int
    prices: dict[str, int]
    terms: HireTerms


class _Totals(Struct):
    releases: int = 0
    """The number of the latest release."""
    billed: int = 0
    """The bills of all released units."""
    open_by_notice: dict[str, int] = {}


_Page = dict[int, Hire]


class Fleet:
    """The portfolio's hires, each with the rate card under which it was ordered.

    It keeps the account's holdings in step, except that an order is counted there before it has a number.
    """

    def __init__(self, account: Account) -> None:
        self._account = account
        self._memory = account.memory
        self._clock = account.clock
        self._tariffs: dict[tuple[int, int], Tariff] = {}
        self._by_hire: dict[int, Tariff] = {}

    @property
    def billed(self) -> int:
        """The bills of all released units."""
        return self._memory.read(_TOTALS, _Totals).billed

    @property
    def notices(self) -> list[Length]:
        """Those that apply to some unit that has not been released."""
        by_notice = self._memory.read(_TOTALS, _Totals).open_by_notice
        return [Length.parse(notice) for notice, units in by_notice.items() if units]

    def hires(self) -> list[Hire]:
        """Oldest first. Do not change them."""
        pages = (self._memory.read(key, _Page) for key in self._memory.keys(_HIRES))
        return sorted((hire for page in pages for hire in page.values()), key=lambda hire: hire.number)

    def find(self, number: int) -> Hire | None:
        return self._memory.read(_page_key(number), _Page).get(number)

    def tariff(self, resource: int, lease: int) -> Tariff:
        """The contract on the day that this lease was ordered."""
        cards = self._memory.read(f"{_CARDS}{resource}", list[_RateCard])
        index = bisect_right(cards, lease, key=lambda card: card.first_lease) - 1
        if (resource, index) not in self._tariffs:
            card = cards[index]
            self._tariffs[resource, index] = Tariff(self._account.catalogue, card.prices, card.terms)
        return self._tariffs[resource, index]

    def tariff_of(self, hire: Hire) -> Tariff:
        if hire.number not in self._by_hire:
            self._by_hire[hire.number] = self.tariff(hire.resource, hire.number)
        return self._by_hire[hire.number]

    def earliest_end(self, hire: Hire) -> int:
        """The first step on which a unit can be back, if notice is given now."""
        return self.tariff_of(hire).earliest_end(hire.start, self._clock.now)

    def paid_until(self, hire: Hire) -> int:
        """The latest end that costs no more than the earliest."""
        return self.tariff_of(hire).paid_until(hire.start, self.earliest_end(hire))

    def next_charge(self, hire: Hire) -> int:
        """What it costs to keep a unit for one step more than need be."""
        bill = self.tariff_of(hire).bill
        end = self.earliest_end(hire)
        return bill(hire.start, end + 1) - bill(hire.start, end)

    def open_bill(self, hire: Hire, until: int | None = None) -> int:
        """The bill of its unreleased units if they went back on this step, or else as early as allowed."""
        end = self.earliest_end(hire) if until is None else until
        return hire.open * self.tariff_of(hire).bill(hire.start, end)

    def open_bills(self, until: int | None = None) -> list[OpenBill]:
        """The `open_bill` of each hire that has unreleased units, oldest first."""
        return [
            OpenBill(hire.number, hire.resource, hire.start, hire.open, self.open_bill(hire, until))
            for hire in self.hires()
            if hire.open
        ]

    def spend(self) -> int:
        """All bills, if everything went back as early as allowed."""
        return self.billed + sum(map(self.open_bill, self.hires()))

    def accrued(self, until: int) -> int:
        """All bills, with what is then still out handed back on a step at or after the clock."""
        total = self.billed
        for hire in self.hires():
            bill = self.tariff_of(hire).bill
            total += hire.open * bill(hire.start, until)
            for end, units in hire.leaving.items():
                total -= units * (bill(hire.start, end) - bill(hire.start, min(end, until)))
        return total

    def add(self, lease: Lease) -> None:
        """Enter a new hire, under its supplier's present rate card."""
        supplier = self._account.catalogue.resources[lease.resource]
        key = f"{_CARDS}{lease.resource}"
        terms = supplier.hire or HireTerms()
        cards = self._memory.read(key, list[_RateCard])
        if not cards or (cards[-1].prices, cards[-1].terms) != (supplier.prices, terms):
            self._memory.edit(key, list[_RateCard]).append(_RateCard(lease.number, supplier.prices, terms))
        self._open(self._edit(lease), lease.quantity)

    def release(self, number: int, quantity: int, end: int) -> Release:
        """Hand back some units of a hire on this step, and bill them."""
        hire = self._memory.edit(_page_key(number), _Page)[number]
        totals = self._memory.edit(_TOTALS, _Totals)
        cost = quantity * self.tariff_of(hire).bill(hire.start, end)
        totals.releases += 1
        totals.billed += cost
        hire.leaving[end] = hire.leaving.get(end, 0) + quantity
        self._open(hire, -quantity)
        self._hold(hire, Span(end, FOREVER, -quantity))
        return Release(totals.releases, number, quantity, end, cost)

    def restore(self, lease: Lease, release: Release) -> None:
        """Undo a release, because the units stayed."""
        hire = self._edit(lease)
        self._memory.edit(_TOTALS, _Totals).billed -= release.cost
        if release.end in hire.leaving:
            hire.leaving[release.end] -= release.quantity
        self._open(hire, release.quantity)
        self._hold(hire, Span(release.end, FOREVER, release.quantity))

    def remove(self, lease: Lease) -> None:
        """The hire was voided. Restore its releases first, so that their bills go too."""
        hire = self._edit(lease)
        for end, units in (*hire.leaving.items(), (FOREVER, hire.open)):
            self._hold(hire, Span(hire.start, end, -units))
        self._open(hire, -hire.open)
        self._drop(hire)

    def tidy(self) -> Iterator[Hire]:
        """Forget the hires that are all back, and yield those with units to release, oldest first."""
        for hire in self.hires():
            if any(end <= self._clock.now for end in hire.leaving):
                self._memory.edit(_page_key(hire.number), _Page)
                hire.leaving = {end: units for end, units in hire.leaving.items() if end > self._clock.now}
            if hire.open:
                yield hire
            elif not hire.leaving:
                self._drop(hire)

    def _edit(self, lease: Lease) -> Hire:
        page = self._memory.edit(_page_key(lease.number), _Page)
        return page.setdefault(lease.number, Hire(lease.number, lease.resource, lease.start, 0))

    def _drop(self, hire: Hire) -> None:
        page = self._memory.edit(_page_key(hire.number), _Page)
        del page[hire.number]
        self._by_hire.pop(hire.number, None)
        if not page:
            self._memory.drop(_page_key(hire.number))

    def _open(self, hire: Hire, units: int) -> None:
        by_notice = self._memory.edit(_TOTALS, _Totals).open_by_notice
        notice = self.tariff_of(hire).terms.notice
        by_notice[notice] = by_notice.get(notice, 0) + units
        hire.open += units

    def _hold(self, hire: Hire, span: Span) -> None:
        self._account.holdings.add(hire.resource, span, self._clock.now)


def _page_key(number: int) -> str:
    return f"{_HIRES}{number // _PAGE_HIRES}"
