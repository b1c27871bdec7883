"""How demands are served, changed and given up in an assigned model."""

from collections.abc import Collection, Iterator, Sequence

from msgspec.structs import replace

from app.engine.contracts.demand import Demand, Gap, Promise, PromiseLookup
from app.engine.errors import UnservableError
from app.engine.learning.assigned.cover import CoverLearner
from app.engine.learning.assigned.facility import FacilityLearner
from app.engine.learning.base import AssignedLearner
from app.engine.models.assigned import repair
from app.engine.models.assigned.answers import answers
from app.engine.models.assigned.usage import mark_used, reach_of
from app.engine.models.base import ModelRules, Repair, Served
from app.engine.planning import wording
from app.engine.planning.choice import Choice, Reach, cheapest_choice, running
from app.engine.planning.placement import Placement
from app.engine.planning.pruning.assigned import drop_spare_leases
from app.engine.policies.base import AssignedPolicy, Request
from app.engine.policies.registry import assigned_policy
from app.engine.state.account import Account, Order
from app.engine.time.timeline import Span, Timeline


class AssignedRules(ModelRules):
    """The rules of `cover` and `facility`: keep each demand's resources leased for its whole period."""

    def __init__(self, account: Account, policy: str, seed: int) -> None:
        self._account = account
        self._catalogue = account.catalogue
        self._calendar = account.calendar
        learner = FacilityLearner if self._catalogue.spec.has_connection_costs else CoverLearner
        self.learner: AssignedLearner = learner(account)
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
        for demand in demands if self._account.learning else ():
            self.learner.observe(demand)
        return self._serve(demands)

    def serve_unchecked(self, demand: Demand) -> Served:
        reach = self._catalogue.reach(demand)
        (choice,) = self.policy.serve([Request(demand, reach)])
        end = self._calendar.add(choice.start, demand.duration)
        promise = Promise(demand, choice.start, end, choice.resources, choice.connection_cost(reach))
        return Served(promise, choice.orders, "")

    def revise(self, old: Promise, new: Demand) -> Served:
        account = self._account
        end = self._calendar.add(new.start, new.duration)
        self.release(old)
        if account.learning:
            self.learner.revise(old, Promise(new, new.start, end))
        if not (kept := self._kept(old, new)):
            if old.start >= account.clock.now:
                self.policy.withdraw(old)
            return self._serve([new])[0]
        before = Timeline.of([Span(old.start, old.end, old.demand.quantity)])
        with account.drafting() as drafts:
            added = before.shortfalls([Span(new.start, end, new.quantity)])
            stays = self.policy.prolong(Request(replace(new, redundancy=len(kept)), kept), added)
            # Where it needs more resources than it can keep, the policy finds the others.
            others = {r: cost for r, cost in reach_of(account, new).items() if r not in kept}
            lacking = replace(new, redundancy=new.redundancy - len(kept))
            more = self._place([Request(lacking, others)]) if lacking.redundancy else []
        resources = (*stays.resources, *(r for placement in more for r in placement.resources))
        placement = Placement(new, kept | (others if more else {}), stays.span, resources)
        drop_spare_leases(account, drafts, [placement], may_move=False)
        mark_used(account, new, add=resources)
        return answers(account, [placement], drafts, together=False)[0]

    def release(self, promise: Promise) -> None:
        account = self._account
        rest = repair.rest_of(self._account, promise)
        account.holdings.occupy(promise.served_by, rest._replace(value=-rest.value), account.clock.now)
        if account.clock.now <= promise.start < promise.end:
            mark_used(account, promise.demand, remove=promise.served_by)

    def is_covered(self, promise: Promise) -> bool:
        start, end, _ = repair.rest_of(self._account, promise)
        return all(self._account.holdings.serves(resource, start, end) for resource in promise.served_by)

    def gaps(self, start: int, end: int, promises: PromiseLookup) -> list[Gap]:
        return repair.gaps(self._account, promises(start, end), start, end)

    def buy_due(self) -> Repair:
        return Repair()

    def repair(self, start: int, end: int, promises: PromiseLookup, allowed: Collection[int]) -> Repair:
        return repair.repair(self._account, start, end, promises, allowed)

    def cover_by_policy(self, resource: int, start: int, end: int, promises: PromiseLookup) -> list[Order]:
        if not self._catalogue.offers[resource]:
            return []
        used = Timeline()
        for promise in promises(start, end):
            if resource in promise.served_by:
                used.set(promise.start, promise.end, 1)
        holdings = self._account.holdings
        orders: list[Order] = []
        with holdings.weighing(0 if holdings.weighted else 1):  # The promises have taken their room already.
            for first, last, _ in used.parts(start, end):
                orders += self.policy.extend(resource, first, last)
        return orders

    def _serve(self, demands: Sequence[Demand]) -> list[Served]:
        account = self._account
        placements = list[Placement]()
        with account.drafting() as drafts:
            for part in self._parts(demands):
                placed = self._place([Request(d, reach_of(account, d)) for d in part], len(placements))
                for placement in placed:
                    mark_used(account, placement.demand, add=placement.resources)
                placements += placed
            self.policy.tidy(placements, drafts)
        return answers(account, placements, drafts, together=self.policy.plans_rounds)

    def _parts(self, demands: Sequence[Demand]) -> Iterator[Sequence[Demand]]:
        """Under `distinct_repeats`, who may serve an item depends on who served its last arrival."""
        first = 0
        items = set[str | None]()
        for index, demand in enumerate(demands if self._catalogue.distinct_repeats else ()):
            if demand.item in items:
                yield demands[first:index]
                first = index
                items = set()
            items.add(demand.item)
        yield demands[first:]

    def _place(self, requests: Sequence[Request], first_index: int = 0) -> list[Placement]:
        offers = self._catalogue.offers
        placements = dict[int, Placement]()
        for index, (demand, reach) in enumerate(requests):
            on_offer = len(reach) if self._catalogue.all_on_offer else sum(bool(offers[r]) for r in reach)
            if on_offer < demand.redundancy:
                choice = self._last_resort(demand, reach, first_index + index)
                placements[index] = Placement.of(self._account, demand, reach, choice)
        if free := [index for index in range(len(requests)) if index not in placements]:
            placements |= zip(free, self.policy.place([requests[index] for index in free]), strict=True)
        return [placements[index] for index in range(len(requests))]

    def _last_resort(self, demand: Demand, reach: Reach, index: int) -> Choice:
        """Too few resources can be leased, so only running leases of retired ones can help."""
        with self._account.holdings.weighing(demand.quantity):
            choice = cheapest_choice(self._account, demand, reach)
        if choice is None:
            cause = (
                "retired or have served this item before" if self._catalogue.distinct_repeats else "retired"
            )
            error = UnservableError(f"too few resources are left to serve it: the others are {cause}")
            error.index = index
            raise error
        self._account.buy(choice.orders)
        self._account.explain(choice.why)
        return choice

    def _kept(self, old: Promise, new: Demand) -> Reach:
        """The resources with which a changed booking stays. None do if it is to be decided anew."""
        account = self._account
        end = self._calendar.add(new.start, new.duration)
        is_running = old.start <= new.start == account.clock.now <= old.end and old.start < old.end
        overlaps = new.start < old.end and old.start < end
        same_place = all(
            getattr(old.demand, name) == getattr(new, name)
            for name in ("item", "location", "connection_costs")
        )
        if new.slack or not (is_running or (overlaps and same_place)):
            return {}
        reach = reach_of(account, new, keep=old.served_by if old.demand.item == new.item else ())
        with account.holdings.weighing(new.quantity):
            able = [r for r in old.served_by if r in reach and account.can_serve(r, new.start, end)]
            leased = running(account, new, reach, new.start)
        # Those that need no new lease come first, should it need fewer than before.
        kept = sorted(able, key=lambda resource: resource not in leased)[: new.redundancy]
        if not is_running:  # It need not stay where a lease would be bought, if one that runs is as near.
            nearest = min((reach[r] for r in leased if r not in kept), default=None)
            kept = [r for r in kept if r in leased or nearest is None or nearest > reach[r]]
        return {resource: reach[resource] for resource in old.served_by if resource in kept}
