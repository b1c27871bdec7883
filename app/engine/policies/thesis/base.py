"""What the thesis algorithms share: choosing a window is not yet buying it.

They choose aligned windows, often ones that began in the past, which no supplier sells. A lease is bought
only when a demand is not served by what is held, and only for a chosen window. It starts at the window's
start or at the clock, so it covers all that is left of the window. Spend therefore never passes the chosen
cost, and every bound on that carries over.
"""

from collections.abc import Sequence
from hashlib import blake2b

from msgspec import Struct

from app.engine.contracts.catalogue import Offer
from app.engine.planning.choice import fill
from app.engine.policies.base import PREFIX, Policy
from app.engine.state.account import Order, total_cost

_KEY = f"{PREFIX}chosen"


class _Total(Struct):
    chosen_cost: int = 0


class WindowRecord(Struct, omit_defaults=True):
    """Whether one window of one resource has been chosen, and whether it has been bought."""

    start: int
    chosen: bool = False
    bought: bool = False
    credit: int = 0
    """What was counted as chosen for it and is not yet spent."""


class ThesisPolicy(Policy):
    """A policy that chooses windows, keeps the total of their prices, and buys from them lazily."""

    @property
    def chosen_cost(self) -> int:
        return self.account.memory.read(_KEY, _Total).chosen_cost

    def count_chosen(self, cost: int) -> None:
        self.account.memory.edit(_KEY, _Total).chosen_cost += cost

    def choose(self, pick: WindowRecord, offer: Offer) -> None:
        if not pick.chosen:
            pick.chosen = True
            pick.credit = offer.price
            self.count_chosen(offer.price)

    def buy_window(self, pick: WindowRecord, offer: Offer) -> list[Order]:
        # The credit falls short only after a rise in price, or if the first lease was voided.
        self.count_chosen(max(0, offer.price - pick.credit))
        pick.bought = True
        pick.credit = 0

        def keep_chosen(_: Order) -> None:
            pick.bought = False
            pick.credit = offer.price

        return self.account.buy([self.account.order(offer, pick.start)], keep_chosen)

    def extend(self, resource: int, start: int, end: int) -> list[Order]:
        """Keep a resource for the rest of a demand of several steps, and count that as chosen."""
        return self.buy_unchosen(fill(self.account, resource, start, end))

    def buy_unchosen(self, orders: Sequence[Order]) -> list[Order]:
        """Leases for which no window was chosen count as chosen too."""
        if not orders:
            return []
        self.count_chosen(total_cost(orders))
        return self.account.buy(orders, lambda part: self.count_chosen(-part.cost))


def uniform(seed: int, *name: object) -> float:
    """A number in (0, 1) that depends on the seed and the name alone, so no generator need be stored."""
    digest = blake2b(repr((seed, *name)).encode(), digest_size=8).digest()
    return ((int.from_bytes(digest) >> 12) + 0.5) / 2**52
