"""The contracts under which hires were ordered. They are kept for good, as a release can be voided."""

from bisect import bisect_right

from msgspec import Struct

from app.engine.contracts.decision import Lease
from app.engine.contracts.hire_terms import HireTerms
from app.engine.models.hire.tariff import Tariff
from app.engine.state.account import Account

_CARDS = "hire/cards/"


class _RateCard(Struct):
    """What a supplier's hires are billed by, from a lease on."""

    first_lease: int
    prices: dict[str, int]
    terms: HireTerms


class RateCards:
    """Each supplier's cards, in the order of their first leases."""

    def __init__(self, account: Account) -> None:
        self._catalogue = account.catalogue
        self._memory = account.memory
        self._tariffs: dict[tuple[int, int], Tariff] = {}

    def note(self, lease: Lease) -> HireTerms:
        """Put a new hire under its supplier's present card, and return the terms."""
        supplier = self._catalogue.resources[lease.resource]
        key = f"{_CARDS}{lease.resource}"
        terms = supplier.hire or HireTerms()
        cards = self._memory.read(key, list[_RateCard])
        if not cards or (cards[-1].prices, cards[-1].terms) != (supplier.prices, terms):
            self._memory.edit(key, list[_RateCard]).append(_RateCard(lease.number, supplier.prices, terms))
        return terms

    def tariff(self, resource: int, lease: int) -> Tariff:
        cards = self._memory.read(f"{_CARDS}{resource}", list[_RateCard])
        index = bisect_right(cards, lease, key=lambda card: card.first_lease) - 1
        if (resource, index) not in self._tariffs:
            card = cards[index]
            self._tariffs[resource, index] = Tariff(self._catalogue, card.prices, card.terms)
        return self._tariffs[resource, index]
