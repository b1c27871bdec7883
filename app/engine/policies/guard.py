"""The guard that gives `adaptive` its bound.

The model's thesis policy runs as a shadow on the same events, with its own books. Copying each of its leases
once would serve every demand, so the price of those that still run and have not been copied is kept in
reserve. The learner's choice is taken only if, afterwards,

    spend + reserve ≤ 3 · the shadow's spend + 2 · what the shadow would have spent on imported history.

Nothing else can break that. What the shadow buys adds its price to the left and three times as much to the
right; a copy moves money from the reserve to spend; and a lease that runs out only leaves the reserve.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from msgspec import Struct

from app.engine.account import Account, Order, total_cost
from app.engine.memory import Shelf
from app.engine.policies.base import PREFIX
from app.engine.timeline import Span

FACTOR = 3
HISTORY_FACTOR = 2

_KEY = f"{PREFIX}guard"
_HISTORY_KEY = "history"


class _Books(Struct):
    shadow_spend: int = 0
    spend: int = 0
    reserve: dict[int, int] = {}
    """By the step on which the uncopied leases end."""


class _History(Struct):
    thesis_cost: int = 0


class _Uncopied(Struct, array_like=True):
    resource: int
    term: str
    start: int
    price: int
    quantity: int


@dataclass(frozen=True, slots=True)
class GuardState:
    """All in micros, since `adaptive` took effect."""

    shadow_spend: int
    history_credit: int
    spend: int
    """Without what a void or a change of catalogue has made necessary."""
    reserve: int
    bound: int

    @property
    def headroom(self) -> int:
        """What the learner may still spend."""
        return max(0, self.bound - self.spend - self.reserve)


def credit_history(account: Account, thesis_cost: int) -> None:
    """Kept outside the policy's records, since history outlasts a switch of policy."""
    account.memory.edit(_HISTORY_KEY, _History).thesis_cost += thesis_cost


class Guard:
    def __init__(self, account: Account) -> None:
        self._account = account
        self._uncopied = Shelf(account.memory, f"{PREFIX}uncopied", _Uncopied)
        self.shadow = Account(account.catalogue, account.memory, account.clock, f"{PREFIX}held")

    @property
    def state(self) -> GuardState:
        memory, now = self._account.memory, self._account.clock.now
        books, history = memory.read(_KEY, _Books), memory.read(_HISTORY_KEY, _History)
        reserve = sum(cost for end, cost in books.reserve.items() if end > now)
        return GuardState(books.shadow_spend, history.thesis_cost, books.spend, reserve, self.bound)

    @property
    def bound(self) -> int:
        memory = self._account.memory
        return (
            FACTOR * memory.read(_KEY, _Books).shadow_spend
            + HISTORY_FACTOR * memory.read(_HISTORY_KEY, _History).thesis_cost
        )

    def record_shadow(self, orders: Sequence[Order], connection_cost: int = 0) -> None:
        """Its connection cost is set aside as spend at once, so a choice is charged only the difference."""
        if not orders and not connection_cost:
            return
        books, now = self._account.memory.edit(_KEY, _Books), self._account.clock.now
        books.shadow_spend += total_cost(orders) + connection_cost
        books.spend += connection_cost
        books.reserve = {end: cost for end, cost in books.reserve.items() if end > now and cost}
        for offer, start, end, quantity in orders:
            name, lease = (
                f"{offer.resource}/{start}/{offer.price}/{offer.term}",
                _Uncopied(offer.resource, offer.term, start, offer.price, 0),
            )
            self._uncopied.edit(end, now).setdefault(name, lease).quantity += quantity
            books.reserve[end] = books.reserve.get(end, 0) + offer.price * quantity

    def afford(self, cost: int) -> bool:
        """Charge a choice of the learner's if it fits."""
        if cost > 0 and cost > self.state.headroom:
            return False
        if cost:
            self._account.memory.edit(_KEY, _Books).spend += cost
        return True

    def copy(
        self, shortfalls: Iterable[Span], missing: Callable[[int], int], resource: int | None
    ) -> list[Order]:
        """Buy copies of the shadow's leases, of one resource or of any, while a step is `missing` units."""
        account, orders = self._account, []
        waiting = sorted(
            (lease.start, end, name)
            for end, name, lease in self._uncopied.live(account.clock.now)
            if lease.quantity and resource in (None, lease.resource)
        )[::-1]
        begun: list[tuple[int, str]] = []
        for step in (step for span in shortfalls for step in range(span.start, span.end)):
            while waiting and waiting[-1][0] <= step:
                begun.append(waiting.pop()[1:])
            begun = sorted((lease for lease in begun if lease[0] > step), reverse=True)
            for end, name in begun:
                if (units := missing(step)) <= 0:
                    break
                lease = self._uncopied.edit(end, account.clock.now)[name]
                if lease.quantity and (offer := account.catalogue.offer(lease.resource, lease.term)):
                    orders += account.buy([account.order(offer, lease.start, min(units, lease.quantity))])
                    self._note_copy(lease, end, orders[-1].quantity)
        return orders

    def _note_copy(self, lease: _Uncopied, end: int, quantity: int) -> None:
        books, cost = self._account.memory.edit(_KEY, _Books), lease.price * quantity
        lease.quantity -= quantity
        books.reserve[end] = books.reserve.get(end, 0) - cost
        books.spend += cost

    def objection(self, wanted: int, headroom: int, instead: str) -> str:
        """The clause that says that the guard stepped in."""
        say = self._account.catalogue.currency.say
        return f"the guard stepped in (the learner wanted {say(wanted)} with {say(headroom)} left), {instead}"
