"""The guard that gives `adaptive` its bound.

The model's thesis policy runs as a shadow on the same events, with its own books. The learner's choices
may add up to twice what the shadow has spent, imported history included. A choice that does not fit gives
way to the shadow's own leases, each of which is copied at most once. So at every moment spend is at most
three times the shadow's, plus twice what it would have spent on the history.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from msgspec import Struct

from app.engine.account import Account, Order, total_cost
from app.engine.memory import Shelf
from app.engine.policies.base import PREFIX
from app.engine.timeline import Span

LEARNER_SHARE = 2
FACTOR = LEARNER_SHARE + 1

_KEY = f"{PREFIX}guard"
_HISTORY_KEY = "history"


class _Spend(Struct):
    shadow: int = 0
    learner: int = 0


class _History(Struct):
    thesis_cost: int = 0


class _Uncopied(Struct, array_like=True):
    resource: int
    term: str
    start: int
    quantity: int


@dataclass(frozen=True, slots=True)
class GuardState:
    """All in micros, since `adaptive` took effect."""

    shadow_spend: int
    history_credit: int
    learner_spend: int

    @property
    def headroom(self) -> int:
        """What the learner may still spend."""
        return LEARNER_SHARE * (self.shadow_spend + self.history_credit) - self.learner_spend

    @property
    def bound(self) -> int:
        return FACTOR * self.shadow_spend + LEARNER_SHARE * self.history_credit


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
        memory = self._account.memory
        spend = memory.read(_KEY, _Spend)
        return GuardState(spend.shadow, memory.read(_HISTORY_KEY, _History).thesis_cost, spend.learner)

    def record_shadow(self, orders: Sequence[Order], connection_cost: int = 0) -> None:
        if cost := total_cost(orders) + connection_cost:
            self._account.memory.edit(_KEY, _Spend).shadow += cost
        for offer, start, end, quantity in orders:
            entries = self._uncopied.edit(end, self._account.clock.now)
            lease = _Uncopied(offer.resource, offer.term, start, 0)
            entries.setdefault(f"{offer.resource}/{start}/{offer.term}", lease).quantity += quantity

    def afford(self, cost: int) -> bool:
        """Charge a choice to the learner if it fits."""
        if cost > self.state.headroom:
            return False
        if cost:
            self._account.memory.edit(_KEY, _Spend).learner += cost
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
                    lease.quantity -= orders[-1].quantity
        return orders

    def objection(self, wanted: int, headroom: int, instead: str) -> str:
        """The clause that says that the guard stepped in."""
        say = self._account.catalogue.currency.say
        return f"the guard stepped in (the learner wanted {say(wanted)} with {say(headroom)} left), {instead}"
