"""The default policy: follow the learner as far as the guard allows.

Spend is at most three times that of the model's thesis policy; `guard` has the argument.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain

from msgspec.structs import replace

from app.engine.account import Account, Order, total_cost
from app.engine.choice import Choice, Plan, Reach, cheapest_choice, fill, reconnect
from app.engine.demand import Demand
from app.engine.learners.base import AssignedLearner, PoolLearner
from app.engine.load import Load
from app.engine.mix import cheapest_mix
from app.engine.policies.base import AssignedPolicy, Policy, PoolPolicy, Request, WindowState
from app.engine.policies.guard import Guard, GuardState
from app.engine.timeline import Span, Timeline

_MODEST = "so this is the cheapest way to serve what is known"
_COPIED = "so this follows the thesis policy"


class Adaptive(Policy):
    guard: Guard
    shadow: Policy

    @property
    def chosen_cost(self) -> int | None:
        return self.shadow.chosen_cost

    def windows(self) -> Iterable[WindowState]:
        return self.shadow.windows()

    @property
    def guard_state(self) -> GuardState:
        return self.guard.state

    def count_held(self, resource: int, span: Span) -> None:
        self.guard.shadow.holdings.add(resource, span, self.account.clock.now)


class PoolAdaptive(Adaptive, PoolPolicy):
    shadow: PoolPolicy

    def __init__(
        self, account: Account, load: Load, learner: PoolLearner, thesis: Callable[[Account], PoolPolicy]
    ) -> None:
        super().__init__(account, load)
        self.guard, self._learner = Guard(account), learner
        self.shadow = thesis(self.guard.shadow)
        self._shadow_has_served = False

    def place(self, demand: Demand) -> int:
        start = self.shadow.place(demand)
        if not demand.slack or self.catalogue.model != "permit" or self.catalogue.buy_ahead is not None:
            return start  # With the shadow's start, the shadow's leases can always stand in.
        self.guard.record_shadow(self.shadow.cover([self._period(demand, start)]).orders)
        self._shadow_has_served = True
        own, served = self.load.best_start(demand)
        if served:
            return own
        # Nothing could be copied for another start, so take one only if its plainest cover fits.
        own = self._learner.place(demand)
        plainest = self._mix(self.account.holdings.total.shortfalls([self._period(demand, own)]))
        return own if total_cost(plainest) <= self.guard.state.headroom else start

    def cover(self, needs: Sequence[Span]) -> Plan:
        if not self._shadow_has_served:
            self.guard.record_shadow(self.shadow.cover(needs).orders)
        self._shadow_has_served = False
        shortfalls = self.account.holdings.total.shortfalls(needs)
        if not shortfalls:
            return Plan()
        headroom = self.guard.state.headroom
        plan = self._learner.plan(shortfalls, headroom)
        wanted = plan.wanted or total_cost(plan.orders)
        if self.guard.afford(total_cost(plan.orders)):
            why = self.guard.objection(wanted, headroom, plan.why) if plan.wanted else plan.why
            return Plan(self.account.buy(plan.orders), why)
        modest = self._mix(shortfalls)
        if self.guard.afford(total_cost(modest)):
            return Plan(self.account.buy(modest), self.guard.objection(wanted, headroom, _MODEST))
        return Plan(self._copy(needs, shortfalls), self.guard.objection(wanted, headroom, _COPIED))

    def _copy(self, needs: Sequence[Span], shortfalls: Sequence[Span]) -> list[Order]:
        needed, holdings = Timeline(), self.account.holdings
        for span in needs:
            needed.add(*span)
        orders = self.guard.copy(shortfalls, lambda step: needed.at(step) - holdings.total.at(step), None)
        # Something is left only after a void or a change of catalogue.
        return orders + self.account.buy(self._mix(holdings.total.shortfalls(needs)))

    def _mix(self, shortfalls: Sequence[Span]) -> list[Order]:
        return cheapest_mix(self.calendar, self.catalogue.best_offers, shortfalls)

    def _period(self, demand: Demand, start: int) -> Span:
        return Span(start, self.calendar.add(start, demand.duration), 1)


class AssignedAdaptive(Adaptive, AssignedPolicy):
    shadow: AssignedPolicy

    def __init__(
        self, account: Account, learner: AssignedLearner, thesis: Callable[[Account], AssignedPolicy]
    ) -> None:
        super().__init__(account)
        self.guard, self._learner = Guard(account), learner
        self.shadow = thesis(self.guard.shadow)

    def serve(self, requests: Sequence[Request]) -> list[Choice]:
        pairs = list(zip(requests, self.shadow.serve(requests), strict=True))
        for request, theirs in pairs:
            self.guard.record_shadow(theirs.orders, theirs.connection_cost(request.reach))
        choices = [self._serve(*request, theirs) for request, theirs in pairs]
        return [reconnect(self.account, *request, c) for request, c in zip(requests, choices, strict=True)]

    def _serve(self, demand: Demand, reach: Reach, theirs: Choice) -> Choice:
        if self.catalogue.distinct_repeats:
            # A resource is used up by serving, so the shadow's leases fit later only if we use up the same.
            demand = replace(demand, start=theirs.start, latest_start=theirs.start)
            reach = {resource: reach[resource] for resource in theirs.resources}
        headroom, wanted = self.guard.state.headroom, None
        for choice in chain(self._learner.choices(demand, reach), self._modest(demand, reach)):
            cost = total_cost(choice.orders) + choice.connection_cost(reach) - theirs.connection_cost(reach)
            if self.guard.afford(cost):
                self.account.buy(choice.orders)
                if wanted is None:
                    return choice
                return choice._replace(why=self.guard.objection(wanted, headroom, "so this is the next best"))
            wanted = cost if wanted is None else wanted
        orders = [
            order for resource in theirs.resources for order in self._copy(demand, theirs.start, resource)
        ]
        return theirs._replace(orders=orders, why=self.guard.objection(wanted or 0, headroom, _COPIED))

    def _modest(self, demand: Demand, reach: Reach) -> Iterable[Choice]:
        if choice := cheapest_choice(self.account, demand, reach):
            yield choice

    def _copy(self, demand: Demand, start: int, resource: int) -> list[Order]:
        end, holdings = self.calendar.add(start, demand.duration), self.account.holdings
        gaps = holdings.gaps(resource, start, end)
        orders = self.guard.copy(gaps, lambda step: 1 - holdings.of(resource).at(step), resource)
        # Something is left only after a void or a change of catalogue.
        return orders + self.account.buy(fill(self.account, resource, start, end))
