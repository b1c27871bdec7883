"""The guard that gives `adaptive` its bound.

The model's thesis policy runs as a shadow on the same events, with its own holdings. Copying each of its
leases once would serve every demand, so the price of those that still run and have not been copied is kept in
reserve. The learner's choice is taken only if, afterwards,

    spend + reserve ≤ 3 · the shadow's spend + 2 · what the shadow would have spent on imported history.

Nothing else can break that. What the shadow buys adds its price to the left and three times as much to the
right; a copy moves money from the reserve to spend; and a lease that runs out only leaves the reserve.

With capacities a choice of ours can fill a lease in which the shadow still has room. So at each resource our
room and that of the reserve must together reach the shadow's. A choice that would break this also pays for
the leases that make up the difference, which join the reserve.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from msgspec import Struct

from app.engine.contracts.catalogue import UNLIMITED
from app.engine.planning.mix import cheapest_mix
from app.engine.policies.base import PREFIX
from app.engine.policies.state import GuardState
from app.engine.state.account import Account, Order, total_cost
from app.engine.state.holdings import Holdings
from app.engine.state.memory import ExpiringStore
from app.engine.time.timeline import Span, Timeline

FACTOR = 3
HISTORY_FACTOR = 2

_KEY = f"{PREFIX}guard"
_HISTORY_KEY = "history"


class _Totals(Struct):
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


def credit_history(account: Account, thesis_cost: int) -> None:
    """Kept outside the policy's records, since history outlasts a switch of policy."""
    account.memory.edit(_HISTORY_KEY, _History).thesis_cost += thesis_cost


class Guard:
    """Keeps the shadow's spend, our spend and the reserve, and buys the copies."""

    def __init__(self, account: Account) -> None:
        self._account = account
        self._uncopied = ExpiringStore(account.memory, f"{PREFIX}uncopied", _Uncopied)
        self.shadow = Account(
            account.catalogue, account.memory, account.clock, f"{PREFIX}held", learning=False
        )
        self._reserved = Holdings(account.memory, f"{PREFIX}reserved", account.catalogue)
        """With capacities, the room that the reserve would add."""

    @property
    def state(self) -> GuardState:
        memory = self._account.memory
        now = self._account.clock.now
        totals = memory.read(_KEY, _Totals)
        history = memory.read(_HISTORY_KEY, _History)
        reserve = sum([cost for end, cost in totals.reserve.items() if end > now])
        return GuardState(totals.shadow_spend, history.thesis_cost, totals.spend, reserve, self.bound)

    @property
    def bound(self) -> int:
        memory = self._account.memory
        return (
            FACTOR * memory.read(_KEY, _Totals).shadow_spend
            + HISTORY_FACTOR * memory.read(_HISTORY_KEY, _History).thesis_cost
        )

    def record_shadow(self, orders: Sequence[Order], connection_cost: int = 0) -> None:
        """Count what the shadow has bought, and put it into the reserve.

        Its connection cost is set aside as spend at once, so a choice of ours is charged only the difference.
        """
        if not orders and not connection_cost:
            return
        totals = self._account.memory.edit(_KEY, _Totals)
        totals.shadow_spend += total_cost(orders) + connection_cost
        totals.spend += connection_cost
        self.reserve(orders)

    def reserve(self, orders: Sequence[Order]) -> None:
        """Set aside the price of leases that may have to be copied."""
        if not orders:
            return
        totals = self._account.memory.edit(_KEY, _Totals)
        now = self._account.clock.now
        totals.reserve = {end: cost for end, cost in totals.reserve.items() if end > now and cost}
        for offer, start, end, quantity in orders:
            name = f"{offer.resource}/{start}/{offer.price}/{offer.term}"
            lease = _Uncopied(offer.resource, offer.term, start, offer.price, 0)
            self._uncopied.edit(end, now).setdefault(name, lease).quantity += quantity
            totals.reserve[end] = totals.reserve.get(end, 0) + offer.price * quantity

            if self._reserved.weighted:
                self._reserved.add(offer.resource, Span(start, end, quantity), now)

    def top_up(self, resource: int, taken: Span, orders: Sequence[Order] = ()) -> list[Order]:
        """What the reserve would lack, were this weight put on the resource and these orders bought."""
        account = self._account
        start, end, _ = taken
        size = account.catalogue.resources[resource].capacity
        lacking = Timeline.of([taken])
        if size is None or account.holdings.of(resource).reaches(UNLIMITED // 2, start, end):
            return []
        for holdings, sign in ((self.shadow.holdings, 1), (account.holdings, -1), (self._reserved, -1)):
            for first, last, room in holdings.of(resource).spans(start, end):
                lacking.add(first, last, sign * room)
        for order in orders:
            if order.offer.resource == resource:
                lacking.add(order.start, order.end, -order.quantity * size)
        gaps = [Span(first, last, -(-room // size)) for first, last, room in lacking.parts(start, end)]
        offers = account.catalogue.offers[resource]
        return cheapest_mix(account.calendar, offers, gaps) if offers else []

    def clear_shadow(self) -> None:
        """Forget the shadow's leases, and with them the reserve. What both have spent stays."""
        memory = self._account.memory
        for key in (
            memory.keys(f"{PREFIX}held/")
            + memory.keys(f"{PREFIX}uncopied/")
            + memory.keys(f"{PREFIX}reserved/")
        ):
            memory.drop(key)
        memory.edit(_KEY, _Totals).reserve = {}

    def can_afford(self, cost: int) -> bool:
        return cost <= 0 or cost <= self.state.headroom

    def charge(self, cost: int) -> None:
        if cost:
            self._account.memory.edit(_KEY, _Totals).spend += cost

    def buy(self, orders: Sequence[Order]) -> list[Order]:
        """Buy and charge, whether it fits or not."""
        self.charge(total_cost(orders))
        return self._account.buy(orders, self._refund)

    def _refund(self, part: Order) -> None:
        self.charge(-part.cost)
        if self.counts_on(part):
            self.reserve([part])

    def counts_on(self, order: Order) -> bool:
        """Whether the reserve lacks room during an order that has been taken out of the holdings."""
        return bool(self.top_up(order.offer.resource, Span(order.start, order.end, 0)))

    def copy(
        self, shortfalls: Iterable[Span], missing: Callable[[int], int], resource: int | None
    ) -> list[Order]:
        """Buy copies of the shadow's leases, of one resource or of any, while a step is `missing` units."""
        account = self._account
        orders = []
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
                    order = account.order(offer, lease.start, min(units, lease.quantity))
                    orders += account.buy([order], partial(self._note_copy, lease, end, -1), copied=True)
                    self._note_copy(lease, end, 1, order)
        return orders

    def _note_copy(self, lease: _Uncopied, end: int, sign: int, order: Order) -> None:
        totals = self._account.memory.edit(_KEY, _Totals)
        quantity = sign * order.quantity
        lease.quantity -= quantity
        totals.reserve[end] = totals.reserve.get(end, 0) - lease.price * quantity
        totals.spend += lease.price * quantity
        if self._reserved.weighted:
            self._reserved.add(lease.resource, Span(lease.start, end, -quantity), self._account.clock.now)

    def objection(self, wanted: int, headroom: int, instead: str) -> str:
        """The clause that says that the guard stepped in."""
        say = self._account.catalogue.currency.say
        return (
            f"the guard stepped in (the forecast favoured spending {say(wanted)}, "
            f"and the cost guarantee leaves room for {say(headroom)}), {instead}"
        )
