"""`permit` and `units`: any lease serves any demand, so only the total load matters."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

from app.engine.contracts.demand import Demand, Gap, Promise, PromiseLookup
from app.engine.errors import UnservableError
from app.engine.learning.base import PoolLearner
from app.engine.learning.pooled import LoadLearner
from app.engine.models.attribution import take_needed, why_of
from app.engine.models.base import BrokenPromiseError, ModelRules, Repair, Served
from app.engine.planning import risk, wording
from app.engine.planning.mix import cheapest_mix
from app.engine.planning.pruning.pooled import drop_spare_units
from app.engine.policies.base import PoolPolicy
from app.engine.policies.registry import pool_policy
from app.engine.state.account import Account, Draft, Order, orders_of
from app.engine.state.load import Load
from app.engine.time.timeline import Span, Timeline

_NOTHING = Repair()


class PooledRules(ModelRules):
    """The rules of `permit` and `units`: keep as many units leased on each due step as the load needs."""

    def __init__(self, account: Account, policy: str, seed: int) -> None:
        self._account = account
        self._catalogue = account.catalogue
        self._calendar = account.calendar
        self.load = Load(account)
        self.learner: PoolLearner = LoadLearner(account, self.load)
        self.policy: PoolPolicy = pool_policy(policy, account, seed, self.learner)

    def check(self, demand: Demand) -> None:
        """Every resource fits."""

    def work(self, demand: Demand, steps: int) -> int:
        return steps * len(self._catalogue.terms)

    def serve(self, demands: Sequence[Demand]) -> list[Served]:
        return self._serve(demands, self.learner.observe)

    def serve_unchecked(self, demand: Demand) -> Served:
        promise = self.load.promise(demand, self.policy.place(demand))
        plan = self.policy.cover(self.load.needs(promise.start, promise.end))
        return Served(promise, plan.orders, "")

    def revise(self, old: Promise, new: Demand) -> Served:
        self.release(old)
        learn = partial(self.learner.revise, old)
        end = self._calendar.add(new.start, new.duration)
        within = old.start <= new.start and end <= old.end and new.quantity <= old.demand.quantity
        return self._serve([new], learn, asks_no_more=within and not new.slack)[0]

    def release(self, promise: Promise) -> None:
        self.load.add(promise.start, promise.end, -promise.demand.quantity)

    def is_covered(self, promise: Promise) -> bool:
        return not self.load.shortfalls(max(promise.start, self._account.clock.now), promise.end)

    def gaps(self, start: int, end: int, promises: PromiseLookup) -> list[Gap]:
        return self.load.gaps(start, end, promises)

    def first_due(self) -> int | None:
        return None if self._catalogue.buy_ahead is None else self.load.first_due()

    def buy_due(self) -> Repair:
        if self._catalogue.buy_ahead is None:
            return Repair()
        needs = self.load.due(())
        if not self._catalogue.best_offers:
            return Repair(short=bool(self._account.holdings.total.shortfalls(needs)))
        return self._settled(self._provide(needs), needs)

    def repair(self, start: int, end: int, promises: PromiseLookup, allowed: Collection[int]) -> Repair:
        due_end = min(end, self.load.due_end)
        shortfalls = self.load.shortfalls(start, due_end)
        offers = self._catalogue.best_offers_of(allowed)
        needs = self.load.needs(start, due_end)
        with self._account.drafting() as drafts:
            if offers:
                self._account.buy(cheapest_mix(self._calendar, offers, shortfalls))
                self._account.explain("that is the cheapest way to keep the promises")
        drop_spare_units(self._account, drafts, needs)
        reason = self._reason(shortfalls, drafts)
        postponed = {gap.demand_id for gap in self.gaps(max(start, due_end), end, promises)}
        return Repair(
            orders_of(drafts), reason, gaps=self.gaps(start, due_end, promises), postponed=postponed
        )

    def cover_by_policy(
        self, resource: int, start: int, end: int, promises: PromiseLookup
    ) -> Sequence[Order]:
        if not self._catalogue.best_offers:
            return []
        return self.policy.cover(self.load.needs(start, end)).orders

    def _serve(
        self, demands: Sequence[Demand], learn: Callable[[Promise], None], *, asks_no_more: bool = False
    ) -> list[Served]:
        learn = learn if self._account.learning else lambda _: None
        before = self.load.promised.copy() if len(demands) > 1 else None
        if asks_no_more:  # The policy has seen all of it.
            promises = [self.load.promise(demands[0], demands[0].start)]
            learn(promises[0])
            needs = self.load.due(promises)
            drafts = self._provide(needs) if self._account.holdings.total.shortfalls(needs) else []
        elif self._catalogue.best_offers:
            promises, drafts = self.policy.serve(demands, learn)
            self._check_covered(self.load.due(promises))
        else:
            promises = [self._on_holdings(demand, index) for index, demand in enumerate(demands)]
            drafts = []
            for promise in promises:
                learn(promise)
        drafts = [draft for draft in drafts if draft.order.quantity]
        if before is not None:
            return self._share_out(promises, drafts, before)
        if not self._account.learning:
            return [Served(promises[0], orders_of(drafts), "")]
        return [
            self._served(
                promises[0], self._settled(drafts, self.load.due(promises) if drafts else ()), self.load
            )
        ]

    def _on_holdings(self, demand: Demand, index: int) -> Promise:
        promise = self.load.promise(demand, self.load.best_start(demand)[0])
        if self.load.shortfalls(promise.start, promise.end):
            error = UnservableError("every resource is retired, and the running leases do not suffice")
            error.index = index
            raise error
        return promise

    def _provide(self, needs: Sequence[Span]) -> list[Draft]:
        if not self._catalogue.best_offers:
            return []
        drafts = self.policy.provide(needs)
        self._check_covered(needs)
        return [draft for draft in drafts if draft.order.quantity]

    def _check_covered(self, needs: Sequence[Span]) -> None:
        if shortfalls := self._account.holdings.total.shortfalls(needs):
            raise BrokenPromiseError(f"the policy did not cover {shortfalls}")

    def _share_out(self, promises: Sequence[Promise], drafts: list[Draft], before: Timeline) -> list[Served]:
        """An answer for each promise: take the leases out, and put each back where it is first needed."""
        account = self._account
        load = Load(self._account, before)
        served = []
        booked = self.load if self.policy.plans_rounds else load
        account.count(orders_of(drafts), -1)
        for promise in promises:
            before.add(promise.start, promise.end, promise.demand.quantity)
            shortfalls = load.due_shortfalls(promise) if drafts else []
            own = drafts if promise is promises[-1] else take_needed(drafts, shortfalls) if shortfalls else []
            served.append(self._served(promise, self._count_in(own, shortfalls, booked), load))
        return served

    def _settled(self, drafts: Sequence[Draft], needs: Sequence[Span]) -> Repair:
        self._account.count(orders_of(drafts), -1)
        return self._count_in(drafts, self._account.holdings.total.shortfalls(needs), self.load)

    def _count_in(self, drafts: Sequence[Draft], shortfalls: Sequence[Span], booked: Load) -> Repair:
        """Add the drafts to the holdings, and say why they are bought and what they stake."""
        if not drafts:
            return _NOTHING
        orders = orders_of(drafts)
        offers = self._catalogue.best_offers
        used = booked.shortfalls(*risk.period_of(orders))
        limit = self._catalogue.risk_limit
        at_risk = risk.at_risk(self._account, offers, orders, used)
        if limit is not None and at_risk > limit and self.policy.plans_rounds:
            # A round keeps the limit as a whole, but one demand's share may have a cheaper mix still.
            orders = risk.plainest(self._account, offers, orders, used)
            at_risk = 0
            drafts = [
                Draft(order, why="that is the cheapest way to serve what is booked") for order in orders
            ]
        self._account.count(orders)
        return Repair(orders, self._reason(shortfalls, drafts), at_risk=at_risk)

    def _served(self, promise: Promise, bought: Repair, load: Load) -> Served:
        start = promise.start
        end = promise.end
        reason = bought.reason
        suppliers = self._account.holdings.during(start, end)
        if self._catalogue.buy_ahead is not None and (later := load.shortfalls(start, end)):
            lacking = wording.shortage(self._catalogue, later)
            reason = wording.sentences(reason, f"{lacking}; that is bought when it comes due.")
        if not reason and not suppliers:
            reason = "Your own machines cover it."
        reason = reason or f"Running leases from {wording.names(self._catalogue, suppliers)} cover it."
        return Served(
            Promise(promise.demand, start, end, tuple(suppliers)), bought.orders, reason, bought.at_risk
        )

    def _reason(self, shortfalls: Sequence[Span], drafts: Sequence[Draft]) -> str:
        if not (orders := orders_of(drafts)):
            return ""
        shortage = wording.shortage(self._catalogue, shortfalls)
        return f"{shortage}, so buy {wording.purchase(self._catalogue, orders)}: {why_of(drafts)}."
