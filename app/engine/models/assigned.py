"""`cover` and `facility`: each demand is assigned resources, which stay leased for its whole period."""

from collections.abc import Collection, Sequence
from zlib import crc32

from msgspec.structs import replace

from app.engine import wording
from app.engine.account import Account, Order
from app.engine.choice import Choice, Reach, cheapest_choice
from app.engine.demand import Demand, Gap, Promise, PromiseLookup
from app.engine.errors import UnservableError
from app.engine.learners.base import AssignedLearner
from app.engine.learners.cover import CoverLearner
from app.engine.learners.facility import FacilityLearner
from app.engine.models.base import BrokenPromiseError, ModelRules, Repair, Served
from app.engine.policies.base import AssignedPolicy, Request
from app.engine.policies.registry import assigned_policy

_Used = dict[str, list[int]]
_USED_PAGES = 256


class AssignedRules(ModelRules):
    def __init__(self, account: Account, policy: str, seed: int) -> None:
        self._account, self._catalogue, self._calendar = account, account.catalogue, account.calendar
        is_cover = self._catalogue.model == "cover"
        self.learner: AssignedLearner = CoverLearner(account) if is_cover else FacilityLearner(account)
        self.policy: AssignedPolicy = assigned_policy(policy, account, seed, self.learner)

    def check(self, demand: Demand) -> None:
        if demand.item is None:
            return
        servers = len(self._catalogue.servers.get(demand.item, ()))
        if not servers:
            raise UnservableError(f"no resource serves the item {demand.item!r}", "item")
        if servers < demand.redundancy:
            have = wording.count(servers, "resource")
            raise UnservableError(
                f"a redundancy of {demand.redundancy} is above the {have} serving {demand.item!r}",
                "redundancy",
            )

    def work(self, demand: Demand, steps: int) -> int:
        catalogue = self._catalogue
        resources = (
            catalogue.servers[demand.item] if demand.item else demand.connection_costs or catalogue.resources
        )
        return (steps + len(catalogue.terms) * demand.redundancy) * len(resources)

    def serve(self, demands: Sequence[Demand]) -> list[Served]:
        requests = [Request(demand, self._reach(demand)) for demand in demands]
        choices: dict[int, Choice] = {}
        for index, (demand, reach) in enumerate(requests):
            if self._account.learning:
                self.learner.observe(demand)
            if sum(bool(self._catalogue.offers[r]) for r in reach) < demand.redundancy:
                choices[index] = self._last_resort(demand, reach, index)
        free = {i: self._without_lapsing(request) for i, request in enumerate(requests) if i not in choices}
        if free:
            choices |= zip(free, self.policy.serve(list(free.values())), strict=True)
        in_order = _with_first_user([choices[index] for index in range(len(requests))])
        return [self._promise(*request, choice) for request, choice in zip(requests, in_order, strict=True)]

    def release(self, promise: Promise) -> None:
        if promise.start >= self._account.clock.now:
            self._mark_used(promise.demand, add=(), remove=promise.served_by)

    def is_covered(self, promise: Promise) -> bool:
        start = max(promise.start, self._account.clock.now)
        return all(self._account.holdings.covers(r, start, promise.end) for r in promise.served_by)

    def gaps(self, start: int, end: int, promises: PromiseLookup) -> list[Gap]:
        return [gap for promise in promises(start, end) for gap in self._gaps_of(promise, start, end)]

    def buy_due(self) -> Repair:
        return Repair()

    def repair(self, start: int, end: int, promises: PromiseLookup, allowed: Collection[int]) -> Repair:
        orders: list[Order] = []
        moved, broken, now = [], [], self._account.clock.now
        for promise in promises(start, end):
            if self.is_covered(promise):
                continue
            choice, reach = self._reassign(promise, allowed)
            if choice is None:
                broken.append(promise)
                continue
            orders += self._account.buy(choice.orders)
            self._mark_used(promise.demand, add=choice.resources, remove=promise.served_by)
            if set(choice.resources) != set(promise.served_by):
                moved.append(
                    replace(
                        promise, served_by=choice.resources, connection_cost=choice.connection_cost(reach)
                    )
                )
        gaps = [gap for promise in broken for gap in self._gaps_of(promise, now, promise.end)]
        reason = f"Buy {wording.purchase(self._catalogue, orders)} to keep the promises." if orders else ""
        return Repair(orders, reason, moved, gaps)

    def _reassign(self, promise: Promise, allowed: Collection[int]) -> tuple[Choice | None, Reach]:
        start = max(promise.start, self._account.clock.now)
        rest = replace(
            promise.demand,
            start=start,
            latest_start=start,
            duration=self._calendar.steps(promise.end - start),
        )
        reach = self._reach(rest, keep=promise.served_by)
        covers = self._account.holdings.covers
        usable = {r: cost for r, cost in reach.items() if r in allowed or covers(r, start, promise.end)}
        intact = {r: usable[r] for r in promise.served_by if r in usable and covers(r, start, promise.end)}
        lost = replace(rest, redundancy=rest.redundancy - len(intact))
        choice = cheapest_choice(
            self._account, lost, {r: cost for r, cost in usable.items() if r not in intact}
        )
        return choice and choice._replace(resources=(*intact, *choice.resources)), reach

    def _gaps_of(self, promise: Promise, start: int, end: int) -> list[Gap]:
        start, end = max(start, promise.start), min(end, promise.end)
        spans = {span for r in promise.served_by for span in self._account.holdings.gaps(r, start, end)}
        return [Gap(promise.demand.id, *span) for span in sorted(spans)]

    def _reach(self, demand: Demand, keep: Collection[int] = ()) -> Reach:
        reach = self._catalogue.reach(demand)
        if self._catalogue.distinct_repeats and demand.item is not None:
            used = self._account.memory.read(_used_key(demand.item), _Used).get(demand.item, ())
            return {r: cost for r, cost in reach.items() if r not in used or r in keep}
        return reach

    def _without_lapsing(self, request: Request) -> Request:
        """Policies see a retired resource only if it is held whichever start they pick."""
        demand, end = request.demand, self._calendar.add(request.demand.latest_start, request.demand.duration)
        return Request(
            demand, {r: c for r, c in request.reach.items() if self._account.can_serve(r, demand.start, end)}
        )

    def _last_resort(self, demand: Demand, reach: Reach, index: int) -> Choice:
        """Too few resources can be leased, so only running leases of retired ones can help."""
        choice = cheapest_choice(self._account, demand, reach)
        if choice is None:
            cause = (
                "retired or have served this item before" if self._catalogue.distinct_repeats else "retired"
            )
            error = UnservableError(f"too few resources are left to serve it: the others are {cause}")
            error.index = index
            raise error
        self._account.buy(choice.orders)
        return choice

    def _promise(self, demand: Demand, reach: Reach, choice: Choice) -> Served:
        end = self._calendar.add(choice.start, demand.duration)
        promise = Promise(demand, choice.start, end, choice.resources, choice.connection_cost(reach))
        in_time = demand.start <= choice.start <= demand.latest_start
        if not (in_time and len(set(choice.resources)) == demand.redundancy and self.is_covered(promise)):
            raise BrokenPromiseError(f"the policy did not serve {demand}")
        self._mark_used(demand, add=choice.resources, remove=())
        reason = f"Served by {wording.names(self._catalogue, choice.resources)}"
        if self._catalogue.model == "facility":
            reason += f" at a connection cost of {self._catalogue.currency.say(promise.connection_cost)}"
        if choice.orders:
            reason += f"; buy {wording.purchase(self._catalogue, choice.orders)}: {choice.why}."
        else:
            reason += f", already leased{f': {choice.why}' if choice.why else ''}."
        return Served(promise, choice.orders, reason)

    def _mark_used(self, demand: Demand, add: Collection[int], remove: Collection[int]) -> None:
        if self._catalogue.distinct_repeats and demand.item is not None:
            page = self._account.memory.edit(_used_key(demand.item), _Used)
            page[demand.item] = sorted({*page.get(demand.item, ())} - {*remove} | {*add})


def _with_first_user(choices: list[Choice]) -> list[Choice]:
    """Hand each order of a round over with the first demand that its resource serves."""
    if len(choices) == 1:
        return choices
    first_user = {
        resource: index for index, c in reversed(list(enumerate(choices))) for resource in c.resources
    }
    orders: list[list[Order]] = [[] for _ in choices]
    whys: dict[int, str] = {}
    for index, choice in enumerate(choices):
        for order in choice.orders:
            user = first_user.get(order.offer.resource, index)
            orders[user].append(order)
            whys.setdefault(user, choice.why)
    return [
        c._replace(orders=orders[i], why=whys.get(i, "" if c.orders else c.why))
        for i, c in enumerate(choices)
    ]


def _used_key(item: str) -> str:
    return f"used/{crc32(item.encode()) % _USED_PAGES}"
