"""`hire`: any unit serves any demand, is hired when it is first lacking, and stays until it is released."""

from bisect import bisect_left
from collections.abc import Collection, Sequence

from app.engine.contracts.decision import Lease, Release
from app.engine.contracts.demand import Demand, Gap, Promise, PromiseLookup
from app.engine.errors import UnservableError
from app.engine.learning.pooled import LoadLearner
from app.engine.models.base import Handback, ModelRules, OpenBill, Repair, Served
from app.engine.models.hire import reasons
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.ordering import Ordering, OrderShare, share_out
from app.engine.models.hire.policies.base import HirePolicy
from app.engine.models.hire.policies.registry import hire_policy
from app.engine.models.hire.review import FleetReview, is_reviewed, review_again
from app.engine.models.hire.scheduling import Scheduler
from app.engine.models.hire.stock import Stock
from app.engine.planning.wording import names, sentences
from app.engine.state.account import Account, Order
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER, Length
from app.engine.time.timeline import Span


class HireRules(ModelRules):
    """The rules of open-ended hire. They also keep the bills, which no order can show in advance."""

    credits_history = False

    def __init__(self, account: Account, policy: str, seed: int = 0) -> None:
        """No policy of this model is random, so the seed is not used."""
        self._account = account
        self._catalogue = account.catalogue
        self._calendar = account.calendar
        self.load = Load(account)
        self.fleet = Fleet(account)
        self.stock = Stock(account, self.load)
        self.learner: LoadLearner = LoadLearner(account, self.load)
        self.policy: HirePolicy = hire_policy(
            policy, account, self.load, self.fleet, self.stock, self.learner
        )
        self._ordering = Ordering(account, self.load, self.stock)
        self._forced: list[Release] = []

    def check(self, demand: Demand) -> None:
        """Every supplier fits."""

    def work(self, demand: Demand, steps: int) -> int:
        return steps * len(self._catalogue.terms)

    def serve(self, demands: Sequence[Demand]) -> list[Served]:
        """The round is planned as one, so a hire can serve several of its demands in turn."""
        scheduler = Scheduler(self._account, self.load, self.fleet, self.stock)
        return self._serve([self._promise(d, scheduler.start(d), index) for index, d in enumerate(demands)])

    def can_keep_start(self, old: Promise, new: Demand) -> bool:
        if self.stock.endless:
            return True
        others = self.load.promised.copy()
        others.add(old.start, old.end, -old.demand.quantity)
        end = self._calendar.add(old.start, new.duration)
        needs = Load(self._account, others).needs(old.start, end, new.quantity)
        return not self.stock.capacity().shortfalls(needs)

    def revise(self, old: Promise, new: Demand) -> Served:
        self.release(old)
        start = Scheduler(self._account, self.load, self.fleet, self.stock).start(new)
        return self._serve([self._promise(new, start, 0, old)], old)[0]

    def release(self, promise: Promise) -> None:
        start = max(promise.start, self._account.clock.now)
        if start < promise.end:
            self._add_load(Span(start, promise.end, -promise.demand.quantity))
            review_again(self._account)

    def is_covered(self, promise: Promise) -> bool:
        """A unit that will stand idle before its step is due may yet go back, so it is no cover."""
        start = max(promise.start, self._account.clock.now)
        last_due = self.load.due_end - 1
        if self.load.shortfalls(start, promise.end):
            return False
        held = self._account.holdings.total
        own = self._account.own_leases.total
        unreleased = staying = held.at(FOREVER - 1) - own.at(FOREVER - 1)
        for first, last, load in self.load.promised.spans(last_due, promise.end):
            for _, end, units in held.spans(first, last):
                busy = max(0, unreleased - (units - load))
                if end > start and busy > staying:
                    return False
                staying = min(staying, busy)
        return True

    def has_lost_cover(self, promise: Promise) -> bool:
        """It was to take over another booking's units, but that one changed and they have gone back."""
        held = self._account.holdings.total
        return promise.start >= self.load.due_end and not held.reaches(
            promise.demand.quantity, promise.start, promise.end
        )

    def gaps(self, start: int, end: int, promises: PromiseLookup) -> list[Gap]:
        return self.load.gaps(start, end, promises)

    def buy_due(self) -> Repair:
        review_again(self._account)
        now = self._account.clock.now
        due_end = self.load.due_end
        orders, reason = self._cover(now, due_end)
        return Repair(orders, reason, short=bool(self.load.shortfalls(now, due_end)))

    def repair(self, start: int, end: int, promises: PromiseLookup, allowed: Collection[int]) -> Repair:
        due_end = min(end, self.load.due_end)
        orders, reason = self._cover(start, due_end, allowed)
        postponed = {gap.demand_id for gap in self.gaps(max(start, due_end), end, promises)}
        return Repair(orders, reason, gaps=self.gaps(start, due_end, promises), postponed=postponed)

    def first_due(self) -> int | None:
        """Includes every clock at which a unit stands idle, since each is a chance to hand it back."""
        now = self._account.clock.now
        first = now + 1 if is_reviewed(self._account) else now
        dues = [self.load.first_due(), *(self._first_idle(first, notice) for notice in self.fleet.notices)]
        return min((due for due in dues if due is not None), default=None)

    def issued(self, leases: Sequence[Lease]) -> None:
        now = self._account.clock.now
        stopgaps = self._ordering.stopgaps
        for lease in leases:
            self.fleet.add(lease)
            if any(self.stock.tariffs[lease.resource].notice):
                review_again(self._account)  # Its notice may have to be given at once.
            for _, end, units in stopgaps.pop((lease.resource, lease.start), ()):
                self._account.holdings.add(lease.resource, Span(end, FOREVER, units), now)
                self._forced.append(self.fleet.release(lease.number, units, end))

    def hand_back(self) -> Handback:
        forced = self.forced_releases()
        now = self._account.clock.now
        if is_reviewed(self._account):
            return forced
        review = FleetReview(self._account, self.load, self.fleet, self.stock)
        self.policy.review(review)
        reason = review.reason()
        orders, replaced = self._cover(now, self.load.due_end) if review.replace else ([], "")
        return Handback(
            [*forced.releases, *(release for _, release in review.going)],
            sentences(forced.reason, reason, replaced),
            orders,
        )

    def withdraw(self, lease: Lease) -> None:
        self.fleet.remove(lease)

    def bills(self, until: int | None) -> int:
        return self.fleet.spend() if until is None else self.fleet.accrued(until)

    def open_bills(self, until: int | None) -> list[OpenBill]:
        return self.fleet.open_bills(until)

    def billed_lease(self, release: Release) -> Lease | None:
        hire = self.fleet.find(release.lease)
        if hire is None:
            return None
        return Lease(hire.number, hire.resource, hire.start, release.end, 1, price=release.cost)

    def forced_releases(self) -> Handback:
        forced = self._forced
        self._forced = []
        return Handback(forced, reasons.STOPGAP if forced else "")

    def _promise(self, demand: Demand, start: int, index: int, old: Promise | None = None) -> Promise:
        promise = Promise(demand, start, self._calendar.add(start, demand.duration))
        if self._account.learning and old:
            self.learner.revise(old, promise)
        elif self._account.learning:
            self.learner.observe(promise)
        self._add_load(Span(start, promise.end, demand.quantity))
        self._refuse(self.stock.lacking(start, promise.end), index, promise, old)
        return promise

    def _serve(self, promises: Sequence[Promise], old: Promise | None = None) -> list[Served]:
        now = self._account.clock.now
        due_end = self.load.due_end
        shares: Sequence[OrderShare] = [OrderShare((), ())] * len(promises)
        if self.load.shortfalls(now, due_end):
            held = self._account.holdings.total.copy()
            orders = self._ordering.cover(now, due_end, self.policy.rank)
            shares = share_out(self.load, held, Span(now, due_end, 0), promises, orders)
            for index, promise in enumerate(promises):
                self._refuse(
                    self.load.shortfalls(promise.start, min(promise.end, due_end)), index, promise, old
                )
        return [self._served(promise, share) for promise, share in zip(promises, shares, strict=True)]

    def _add_load(self, change: Span) -> None:
        self.policy.note(change)
        self.load.add(*change)

    def _refuse(self, lacking: Sequence[Span], index: int, promise: Promise, old: Promise | None) -> None:
        """A change is not refused over steps on which it asks for no more than before."""
        if old and old.demand.quantity >= promise.demand.quantity:
            lacking = [span for span in lacking if span.start < old.start or span.end > old.end]
        if lacking:
            error = UnservableError(reasons.out_of_stock(self._catalogue, lacking))
            error.index = index
            raise error

    def _served(self, promise: Promise, share: OrderShare) -> Served:
        start, end = promise.start, promise.end
        suppliers = self._account.holdings.during(start, end)
        reason = reasons.hiring(self._account, share.shortfalls, share.orders) if share.orders else ""
        if not self.is_covered(promise):
            reason = sentences(reason, reasons.waiting(self._account, self.load, promise))
        reason = reason or f"Units that are already out from {names(self._catalogue, suppliers)} cover it."
        return Served(Promise(promise.demand, start, end, tuple(suppliers)), share.orders, reason)

    def _cover(self, start: int, end: int, allowed: Collection[int] | None = None) -> tuple[list[Order], str]:
        shortfalls = self.load.shortfalls(start, end)
        orders = self._ordering.cover(start, end, self.policy.rank, allowed) if shortfalls else []
        return orders, reasons.hiring(self._account, shortfalls, orders) if orders else ""

    def _first_idle(self, first: int, notice: Length) -> int | None:
        """The earliest clock from `first` on whose notice runs out on a step with an idle hired unit."""
        held = self._account.holdings.total
        own = self._account.own_leases.total
        promised = self.load.promised
        step = self._calendar.add(first, notice)
        while step < FOREVER:
            if held.at(step) > max(own.at(step), promised.at(step)):
                return first + bisect_left(
                    range(first, step), step, key=lambda at: self._calendar.add(at, notice)
                )
            step = min(timeline.run(step)[1] for timeline in (held, own, promised))
        return None
