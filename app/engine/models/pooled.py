"""`permit` and `units`: any lease serves any demand, so only the total load matters."""

from collections.abc import Collection, Sequence

from app.engine import wording
from app.engine.account import Account
from app.engine.choice import Plan
from app.engine.demand import Demand, Gap, Promise, PromiseLookup
from app.engine.errors import UnservableError
from app.engine.learners.base import PoolLearner
from app.engine.learners.pool import LoadLearner
from app.engine.load import Load
from app.engine.mix import cheapest_mix
from app.engine.models.base import BrokenPromiseError, ModelRules, Repair, Served
from app.engine.policies.base import PoolPolicy
from app.engine.policies.registry import pool_policy
from app.engine.timeline import Span, Timeline


class PooledRules(ModelRules):
    def __init__(self, account: Account, policy: str, seed: int) -> None:
        self._account, self._catalogue, self._calendar = account, account.catalogue, account.calendar
        self.load = Load(account)
        self.learner: PoolLearner = LoadLearner(account, self.load)
        self.policy: PoolPolicy = pool_policy(policy, account, seed, self.learner)

    def check(self, demand: Demand) -> None:
        """Every resource fits."""

    def work(self, demand: Demand, steps: int) -> int:
        return steps * len(self._catalogue.terms)

    def serve(self, demands: Sequence[Demand]) -> list[Served]:
        return [self._serve(demand) for demand in demands]

    def release(self, promise: Promise) -> None:
        self.load.add(promise.start, promise.end, -promise.demand.quantity)

    def is_covered(self, promise: Promise) -> bool:
        return not self.load.shortfalls(max(promise.start, self._account.clock.now), promise.end)

    def gaps(self, start: int, end: int, promises: PromiseLookup) -> list[Gap]:
        """Units go to promises in the order in which they were made."""
        shortfalls = self.load.shortfalls(start, end)
        if not shortfalls:
            return []
        start, end = shortfalls[0].start, shortfalls[-1].end
        spare, gaps = self._account.holdings.total.copy(), []
        for promise in promises(start, end):
            need = Span(max(start, promise.start), min(end, promise.end), promise.demand.quantity)
            lacking = Timeline()
            for first, last, units in spare.shortfalls([need]):
                lacking.set(first, last, min(units, need.value))
            gaps += [Gap(promise.demand.id, *span) for span in lacking.spans(start, end) if span.value]
            if self._catalogue.model == "units":
                spare.add(need.start, need.end, -need.value)
        return gaps

    def first_due(self) -> int | None:
        return None if self._catalogue.buy_ahead is None else self.load.first_due()

    def buy_due(self) -> Repair:
        if self._catalogue.buy_ahead is None:
            return Repair()
        plan, reason = self._cover(self._account.clock.now, self.load.due_end)
        return Repair(plan.orders, reason)

    def repair(self, start: int, end: int, promises: PromiseLookup, allowed: Collection[int]) -> Repair:
        due_end = min(end, self.load.due_end)
        shortfalls, offers = self.load.shortfalls(start, due_end), self._catalogue.best_offers_of(allowed)
        plan, reason = Plan(), ""
        if shortfalls and offers:
            orders = self._account.buy(cheapest_mix(self._calendar, offers, shortfalls))
            plan = Plan(orders, "that is the cheapest way to keep the promises")
            reason = self._reason(shortfalls, plan)
        postponed = {gap.demand_id for gap in self.gaps(max(start, due_end), end, promises)}
        return Repair(plan.orders, reason, gaps=self.gaps(start, due_end, promises), postponed=postponed)

    def _serve(self, demand: Demand) -> Served:
        start = self.policy.place(demand) if self._catalogue.best_offers else self._place_on_holdings(demand)
        end = self._calendar.add(start, demand.duration)
        if self._account.learning:
            self.learner.observe(Promise(demand, start, end))
        self.load.add(start, end, demand.quantity)
        deferred = self._catalogue.buy_ahead is not None
        plan, reason = self._cover(
            *((self._account.clock.now, self.load.due_end) if deferred else (start, end))
        )
        suppliers = sorted(
            resource for resource, units in self._account.holdings.leased() if units.any(start, end)
        )
        if deferred and (later := self.load.shortfalls(start, end)):
            lacking = wording.shortage(self._catalogue, later)
            reason = f"{reason} {lacking}; that is bought when it comes due.".lstrip()
        reason = reason or f"Running leases from {wording.names(self._catalogue, suppliers)} cover it."
        return Served(Promise(demand, start, end, tuple(suppliers)), plan.orders, reason)

    def _place_on_holdings(self, demand: Demand) -> int:
        start, _ = self.load.best_start(demand)
        needs = self.load.needs(start, self._calendar.add(start, demand.duration), demand.quantity)
        if self._account.holdings.total.shortfalls(needs):
            raise UnservableError("every resource is retired, and the running leases do not suffice")
        return start

    def _cover(self, start: int, end: int) -> tuple[Plan, str]:
        if not self._catalogue.best_offers:
            return Plan(), ""
        needs, holdings = self.load.needs(start, end), self._account.holdings
        shortfalls = holdings.total.shortfalls(needs)
        plan = self.policy.cover(needs)
        if not shortfalls:
            return plan, ""
        if holdings.total.shortfalls(needs):
            raise BrokenPromiseError(f"the policy did not cover {shortfalls}")
        return plan, self._reason(shortfalls, plan)

    def _reason(self, shortfalls: Sequence[Span], plan: Plan) -> str:
        shortage, purchase = (
            wording.shortage(self._catalogue, shortfalls),
            wording.purchase(self._catalogue, plan.orders),
        )
        return f"{shortage}, so buy {purchase}: {plan.why}."
