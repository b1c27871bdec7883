"""`adaptive` in `permit` and `units`. A round's demands are all placed, and then bought for in one plan."""

from collections.abc import Callable, Sequence

from app.engine import tuning
from app.engine.contracts.demand import Demand, Promise
from app.engine.learning.base import PoolLearner
from app.engine.planning import risk
from app.engine.planning.choice import Plan
from app.engine.planning.mix import booked_mix, cheapest_mix
from app.engine.policies.adaptive.base import COPIED, MODEST, Adaptive
from app.engine.policies.adaptive.guard import Guard
from app.engine.policies.base import PoolPolicy
from app.engine.state.account import Account, Draft, Order, orders_of, total_cost
from app.engine.state.load import Load
from app.engine.time.timeline import Span, Timeline


class PoolAdaptive(Adaptive, PoolPolicy):
    """Takes the first plan that the guard and `risk_limit` allow.

    It tries the learner's plan, then the cheapest mix for what is booked, and last copies of the shadow's
    leases.
    """

    shadow: PoolPolicy

    def __init__(
        self, account: Account, load: Load, learner: PoolLearner, thesis: Callable[[Account], PoolPolicy]
    ) -> None:
        super().__init__(account, load)
        self.guard = Guard(account)
        self._learner = learner
        self.shadow = thesis(self.guard.shadow)

    def serve(
        self, demands: Sequence[Demand], placed: Callable[[Promise], None]
    ) -> tuple[list[Promise], list[Draft]]:
        promises, theirs = self.shadow.serve(demands, lambda _: None)
        self.guard.record_shadow(orders_of(theirs))
        # With the shadow's start, the shadow's leases can always stand in. A permit may risk its own.
        free = self.catalogue.spec.one_lease_serves_all and self.catalogue.buy_ahead is None
        for promise in promises:
            if free and promise.demand.slack:
                self.load.add(promise.start, promise.end, -1)
        earmarked = 0
        for index, promise in enumerate(promises):
            if free and promise.demand.slack:
                start, cost = self._own_start(promise, earmarked)
                promises[index] = self.load.promise(promise.demand, start)
                earmarked += cost
            placed(promises[index])
        return promises, super().provide(self.load.due(promises))

    def provide(self, needs: Sequence[Span]) -> list[Draft]:
        self.guard.record_shadow(orders_of(self.shadow.provide(needs)))
        return super().provide(needs)

    def cover(self, needs: Sequence[Span]) -> Plan:
        shortfalls = self.account.holdings.total.shortfalls(needs)
        if not shortfalls:
            return Plan()
        guard = self.guard
        headroom = self.guard.state.headroom
        plan = self._learner.plan(shortfalls, headroom)
        wanted = plan.wanted or total_cost(plan.orders)
        if plan.wanted:
            plan = plan._replace(why=guard.objection(wanted, headroom, plan.why))
        if stake := self._over_limit(plan.orders):
            plan = self._within_limit(shortfalls, plan, stake)
        if total_cost(plan.orders) <= headroom:
            return Plan(guard.buy(plan.orders), plan.why)
        modest = self._mix(shortfalls)
        if total_cost(modest) <= headroom:
            return Plan(guard.buy(modest), guard.objection(wanted, headroom, MODEST))
        drafted = len(self.account.drafts or ())
        copies = self._copy(needs, shortfalls)
        self.account.count(copies, -1)
        stake = self._over_limit(copies)
        self.account.count(copies)
        if not stake:
            return Plan(copies, guard.objection(wanted, headroom, COPIED))
        self._take_back_since(drafted)
        return Plan(guard.buy(modest), f"{risk.objection(self.account, stake)}, {MODEST}")

    def _own_start(self, theirs: Promise, earmarked: int) -> tuple[int, int]:
        """A start of our own for a permit with slack, and the least that it will cost.

        The shadow has no lease to copy for it, so it is taken only if its cheapest cover fits the headroom.
        """
        demand = theirs.demand
        own, served = self.load.best_start(demand, unbought=True)
        if served:
            return own, 0
        own = self._learner.place(demand)
        period = Span(own, self.calendar.add(own, demand.duration), 1)
        cost = total_cost(self._mix(self.account.holdings.total.shortfalls([period])))
        return (own, cost) if earmarked + cost <= self.guard.state.headroom else (theirs.start, 0)

    def _over_limit(self, orders: Sequence[Order]) -> int:
        """What orders that are not yet held would put at risk, if that passes the limit; otherwise 0."""
        limit = self.catalogue.risk_limit
        if limit is None or not orders:
            return 0
        booked = self.load.shortfalls(*risk.period_of(orders))
        stake = risk.at_risk(self.account, self.catalogue.best_offers, orders, booked)
        return stake if stake > limit else 0

    def _within_limit(self, shortfalls: Sequence[Span], plan: Plan, stake: int) -> Plan:
        """As much of the learner's plan as the limit allows, or else just what is booked."""
        objection = risk.objection(self.account, stake)
        modest = booked_mix(
            self.account, self.load, shortfalls, self.load.due_end, tuning.MAX_BOOKED_MIX_STEPS
        )
        budget = total_cost(plan.orders) - stake + (self.catalogue.risk_limit or 0)
        smaller = self._learner.plan(shortfalls, budget).orders
        if not self._over_limit(smaller) and _daily_rate(smaller) < _daily_rate(modest):
            return Plan(smaller, f"{objection}, so this is what fits")
        return Plan(self._mix(shortfalls) if self._over_limit(modest) else modest, f"{objection}, {MODEST}")

    def _copy(self, needs: Sequence[Span], shortfalls: Sequence[Span]) -> list[Order]:
        needed = Timeline.of(needs)
        holdings = self.account.holdings
        orders = self.guard.copy(shortfalls, lambda step: needed.at(step) - holdings.total.at(step), None)
        # Left are a start of our own, which fits, and what a void or a change of catalogue has caused.
        rest = self._mix(holdings.total.shortfalls(needs))
        return orders + (self.guard.buy if self.guard.can_afford(total_cost(rest)) else self.account.buy)(
            rest
        )

    def _mix(self, shortfalls: Sequence[Span]) -> list[Order]:
        return cheapest_mix(self.calendar, self.catalogue.best_offers, shortfalls)


def _daily_rate(orders: Sequence[Order]) -> float:
    return total_cost(orders) / sum(order.quantity * (order.end - order.start) for order in orders)
