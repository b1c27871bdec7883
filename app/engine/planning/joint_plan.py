"""The cheapest leases for several known demands of an assigned model, planned as one by local search.

Each resource gets the cheapest mix for all its demands. Then whole groups of demands are moved to another
resource wherever that lowers the total, for as long as a budget of work lasts.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from app.engine.planning.mix import cheapest_mix
from app.engine.planning.placement import Placement, weights
from app.engine.state.account import Account, Order, total_cost
from app.engine.time.timeline import Span

_MAX_WORK = 150_000
"""Steps and demands looked at while trying moves, about a quarter of a second."""
_MAX_TARGETS = 16


@contextmanager
def set_aside(
    account: Account, members: dict[int, list[Placement]], orders: Sequence[Order]
) -> Iterator[None]:
    """Take the orders and these resources' members out of the holdings for a while."""

    def count(sign: int) -> None:
        account.count(orders, sign)
        for resource, group in members.items():
            for start, end, weight in weights(group) if account.holdings.weighted else ():
                account.holdings.occupy([resource], Span(start, end, sign * weight), account.clock.now)

    count(-1)
    yield
    count(1)


class Group(NamedTuple):
    """The demands that one resource serves, and the cheapest orders for them."""

    members: list[Placement]
    orders: list[Order]
    cost: int
    """Of the orders and the members' connections."""


class JointPlan:
    """A plan for some placements, by resource. It changes nothing until `assign`.

    Use it while the members and their leases are `set_aside`.
    """

    def __init__(self, account: Account, members: dict[int, list[Placement]]) -> None:
        self._account = account
        self._work = 0
        self._taken = {p: set(p.resources) for group in members.values() for p in group}
        self.groups = {resource: self._group(resource, group) for resource, group in members.items()}

    @property
    def orders(self) -> list[Order]:
        return [order for group in self.groups.values() for order in group.orders]

    @property
    def cost(self) -> int:
        return sum(group.cost for group in self.groups.values())

    def regroup(self, allowed: Collection[int]) -> None:
        """Move groups of demands to `allowed` resources, for as long as that lowers the cost."""
        offers = self._account.catalogue.offers
        wanted = Counter(
            r for placement in self._taken for r in placement.reach if r in allowed and offers[r]
        )
        targets = sorted(wanted, key=lambda r: (-wanted[r], min(o.price / o.steps for o in offers[r])))
        before = None
        while before != self.cost:
            before = self.cost
            for target in targets[:_MAX_TARGETS]:
                others = [resource for resource in self.groups if resource != target]
                for sources in [others, *([other] for other in others if len(others) > 1)]:
                    if self._work > _MAX_WORK:
                        return
                    self._try_move(sources, target)

    def assign(self) -> None:
        """Move the placements to the plan's resources, once they are no longer set aside."""
        for placement, taken in self._taken.items():
            left = [resource for resource in placement.resources if resource not in taken]
            for old, new in zip(left, sorted(taken.difference(placement.resources)), strict=True):
                placement.move(self._account, old, new)

    def _try_move(self, sources: Iterable[int], target: int) -> None:
        movers: dict[Placement, int] = {}
        for source in sources:
            self._work += len(self.groups[source].members)
            for placement in self.groups[source].members:
                if target in placement.reach and target not in self._taken[placement]:
                    movers.setdefault(placement, source)
        if not movers:
            return
        changed = {
            source: self._group(source, [p for p in self.groups[source].members if movers.get(p) != source])
            for source in dict.fromkeys(movers.values())
        }
        present = self.groups.get(target, Group([], [], 0))
        before = present.cost + sum(self.groups[source].cost for source in changed)
        changed[target] = self._group(target, [*present.members, *movers])
        if sum(group.cost for group in changed.values()) < before:
            self.groups |= changed
            for placement, source in movers.items():
                self._taken[placement] ^= {source, target}

    def _group(self, resource: int, members: list[Placement]) -> Group:
        account = self._account
        gaps = account.holdings.lacking(resource, weights(members))
        self._work += len(members) + sum(gap.end - gap.start for gap in gaps)
        orders = cheapest_mix(account.calendar, account.catalogue.offers[resource], gaps)
        return Group(members, orders, total_cost(orders) + sum(p.reach[resource] for p in members))
