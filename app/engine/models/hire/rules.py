"""`hire`: any unit serves any demand, is hired when it is first lacking, and stays until it is released."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Lease, Release
from app.engine.contracts.demand import Demand, Gap, Promise, PromiseLookup
from app.engine.errors import UnservableError
from app.engine.learning.pooled import LoadLearner
from app.engine.models.base import Handback, ModelRules, OpenBill, Repair, Served
from app.engine.models.hire import reasons
from app.engine.models.hire.call_offs import CallOffs
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.ordering import Ordering, OrderShare, share_out
from app.engine.models.hire.policies.base import HirePolicy
from app.engine.models.hire.policies.guard import restart_guard
from app.engine.models.hire.policies.registry import hire_policy
from app.engine.models.hire.rehiring import Rehire, Rehiring
from app.engine.models.hire.review import FleetReview, is_reviewed, review_again
from app.engine.models.hire.scheduling import Scheduler
from app.engine.models.hire.sites.site_map import SITE_RECORDS
from app.engine.models.hire.stock import Stock
from app.engine.models.hire.void_advice import VoidAdvice
from app.engine.planning.wording import sentences
from app.engine.state.account import Account, Order
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span

CORRECTIONS = "hire/corrections"


class HireRules(ModelRules):
    """The rules of open-ended hire. They also keep the bills, which no order can show in advance."""

    credits_history = False

    def __init__(self, account: Account, policy: str, seed: int = 0) -> None:
        """No policy of this model is random, so the seed is not used."""
        self._account = account
        self._catalogue = account.catalogue
        self._calendar = account.calendar
        self.load = Load(account)
        self.fleet = self._new_fleet()
        self.stock = Stock(account, self.load)
        self.learner: LoadLearner = LoadLearner(account, self.load)
        self.policy: HirePolicy = self._new_policy(policy)
        self._ordering = Ordering(account, self.load, self.stock)
        self._rehiring = Rehiring(
            account, self.load, self.fleet, self.stock, bridges_gaps=self.policy.bridges_gaps
        )
        self._call_offs = CallOffs(account, self.load, self.fleet, self.stock, self.policy)
        self._advice = VoidAdvice(account, self.fleet, self.stock, self._call_offs)
        self._forced: list[Release] = []
        self._has_ordered = False
        """Whether this call has looked for what to order, and so has to look for what to call off."""
        self._new_starts: list[int] = []
        """The starts of this round's bookings, latest first, until the gap before each has been priced."""

    def check(self, demand: Demand) -> None:
        """Every supplier fits."""

    def work(self, demand: Demand, steps: int) -> int:
        return steps * len(self._catalogue.terms)

    def serve(self, demands: Sequence[Demand]) -> list[Served]:
        """The round is planned as one, so a hire can serve several of its demands in turn."""
        scheduler = self._new_scheduler()
        return self._serve([self._promise(d, scheduler.start(d), index) for index, d in enumerate(demands)])

    def can_keep_start(self, old: Promise, new: Demand) -> bool:
        if self.stock.endless:
            return True
        others = self.load.promised.copy()
        others.add(old.start, old.end, -old.demand.quantity)
        end = self._calendar.add(old.start, new.duration)
        needs = Load(self._account, others).needs(old.start, end, new.quantity)
        return not self.stock.obtainable().shortfalls(needs)

    def revise(self, old: Promise, new: Demand) -> Served:
        self.release(old)
        start = self._new_scheduler().start(new)
        return self._serve([self._promise(new, start, 0, old)], old)[0]

    def release(self, promise: Promise) -> None:
        start = max(promise.start, self._account.clock.now)
        if start < promise.end:
            self._add_load(Span(start, promise.end, -promise.demand.quantity), promise.demand)
            self.note_spare_units()

    def note_spare_units(self) -> None:
        """Units may have become spare, so the fleet and the orders need another look."""
        review_again(self._account)
        self._advice.note_freed_units()

    def clock_moved(self, before: int) -> None:
        self.fleet.count_inherited()
        if self._account.learning:
            self.learner.prolong_open_ended(before)

    def is_covered(self, promise: Promise) -> bool:
        return self.stock.covers(promise)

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
        self._call_off_before_ordering(due_end)
        orders, reason = self._cover(now, due_end)
        return Repair(orders, reason, short=bool(self.load.shortfalls(now, due_end)))

    def repair(self, start: int, end: int, promises: PromiseLookup, allowed: Collection[int]) -> Repair:
        due_end = min(end, self.load.due_end)
        self._has_ordered = True
        self._call_offs.withdraw_releases(due_end, allowed)
        orders, reason = self._cover(start, due_end, allowed)
        postponed = {gap.demand_id for gap in self.gaps(max(start, due_end), end, promises)}
        return Repair(orders, reason, gaps=self.gaps(start, due_end, promises), postponed=postponed)

    def first_due(self) -> int | None:
        """Includes every clock at which a unit stands idle, since each is a chance to hand it back."""
        now = self._account.clock.now
        first = now + 1 if is_reviewed(self._account) else now
        idle = (self.stock.first_idle(first, notice) for notice in self.fleet.notices)
        dues = [self.load.first_due(), *idle]
        if (first == now or self.fleet.just_entered()) and self._call_offs.has_spare_order():
            return first
        if first not in dues:
            dues.append(self._rehiring.first_due(first))
        return min((due for due in dues if due is not None), default=None)

    def issued(self, leases: Sequence[Lease]) -> None:
        now = self._account.clock.now
        stopgaps = self._ordering.stopgaps
        if self._has_ordered and self._new_starts:
            self._advice.note_orders(leases)
        for lease in leases:
            self.fleet.add(lease)
            if any(self.stock.tariffs[lease.resource].notice):
                review_again(self._account)  # Its notice may have to be given at once.
            for _, end, units in stopgaps.pop((lease.resource, lease.start), ()):
                self._account.holdings.add(lease.resource, Span(end, FOREVER, units), now)
                self._forced.append(self.fleet.release(lease.number, units, end, is_final=True))

    def hand_back(self) -> Handback:
        if self._forced:
            return self.forced_releases()._replace(unfinished=True)
        if self._has_ordered:
            return self._withdrawals()._replace(unfinished=True)
        while self._new_starts:
            if plan := self._rehiring.before_booking(self._new_starts.pop(), self._accepts):
                return self._rehire(plan)
        if is_reviewed(self._account):
            return Handback(reason=self._finish())
        if plan := self._rehiring.when_due(self._accepts):
            return self._rehire(plan)
        now = self._account.clock.now
        review = FleetReview(self._account, self.load, self.fleet, self.stock, self._call_offs.kept)
        self.policy.review(review)
        reason = review.reason()
        orders, replaced = self._cover(now, self.load.due_end) if review.replace else ([], "")
        reason = sentences(reason, replaced, self._finish())
        releases = [release for _, release in review.going]
        return Handback(releases, reason, orders, unfinished=bool(self._ordering.stopgaps))

    def call_off(self, just_released: int | None = None) -> Handback:
        """An order that the user has `just_released` is left to the next call, so no answer undoes itself."""
        called_off = self._withdrawals(just_released)
        return called_off._replace(reason=sentences(called_off.reason, self._finish()))

    def enter(self, lease: Lease) -> None:
        """Count a hire that no policy has ordered."""
        self.policy.before_entry()
        self.fleet.enter(lease)

    def amended_from(self, before: Catalogue, promises: PromiseLookup, own: Sequence[Lease]) -> None:
        """The portfolio has given up its sites."""
        for key in self._account.memory.keys(SITE_RECORDS):
            self._account.memory.drop(key)
        restart_guard(self._account)
        review_again(self._account)

    def withdraw(self, lease: Lease) -> None:
        self.fleet.remove(lease)

    def bills(self, until: int | None) -> int:
        return self.fleet.spend() if until is None else self.fleet.accrued(until)

    def transfer_cost(self) -> int:
        return self.fleet.transfers

    def corrections(self) -> Mapping[int, int]:
        return self._account.memory.read(CORRECTIONS, dict[int, int])

    def note_correction(self, relief: int) -> None:
        """The bills are so much lower for a reason that is no saving of ours."""
        if relief > 0:
            by_step = self._account.memory.edit(CORRECTIONS, dict[int, int])
            now = self._account.clock.now
            by_step[now] = by_step.get(now, 0) + relief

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
        return Handback(forced, reasons.stopgap(self._account, self.fleet, forced) if forced else "")

    def _new_fleet(self) -> Fleet:
        return Fleet(self._account)

    def _new_policy(self, name: str) -> HirePolicy:
        return hire_policy(name, self._account, self.load, self.fleet, self.stock, self.learner)

    def _new_scheduler(self) -> Scheduler:
        return Scheduler(self._account, self.load, self.fleet, self.stock)

    def _withdrawals(self, except_for: int | None = None) -> Handback:
        """Calls off what is needless, and hands over all the withdrawals that this call has made so far."""
        self._call_offs.withdraw_orders(will_order=False, except_for=except_for)
        withdrawals = self._call_offs.made
        self._call_offs.made = []
        self._has_ordered = False
        return Handback(reason=reasons.withdrawing(self._account, withdrawals), withdrawals=withdrawals)

    def _finish(self) -> str:
        """Forget what this call has done, and give the advice that ends its reason."""
        self._call_offs.kept = set()
        return self._advice.take()

    def _accepts(self, plan: Sequence[Rehire]) -> bool:
        was_kept = (plan[-1].hire.number, plan[-1].end) in self._call_offs.kept
        return not was_kept and self.policy.accepts(plan)

    def _rehire(self, plan: Sequence[Rehire]) -> Handback:
        going = Counter[tuple[int, int]]()
        for rehire in plan:
            going[rehire.hire.number, rehire.end] += rehire.units
        releases = [self.fleet.release(number, units, end) for (number, end), units in going.items()]
        orders = [self._ordering.place(r.supplier, r.start, r.units) for r in plan if r.supplier is not None]
        return Handback(releases, reasons.rehiring(self._account, plan), orders, unfinished=True)

    def _promise(self, demand: Demand, start: int, index: int, old: Promise | None = None) -> Promise:
        promise = Promise(demand, start, self._calendar.add(start, demand.duration))
        if self._account.learning and old:
            self.learner.revise(old, promise)
        elif self._account.learning:
            self.learner.observe(promise)
        self._add_load(Span(start, promise.end, demand.quantity), demand)
        self._refuse(self.stock.lacking(start, promise.end), index, promise, old)
        return promise

    def _serve(self, promises: Sequence[Promise], old: Promise | None = None) -> list[Served]:
        now = self._account.clock.now
        due_end = self.load.due_end
        shares: Sequence[OrderShare] = [OrderShare((), ())] * len(promises)
        orders: list[Order] = []
        self._call_off_before_ordering(max(due_end, *(promise.end for promise in promises)))
        if self.load.shortfalls(now, due_end):
            held = self._account.holdings.total.copy()
            orders = self._ordering.cover(now, due_end, self.policy.rank)
            shares = share_out(self.load, held, Span(now, due_end, 0), promises, orders)
            for index, promise in enumerate(promises):
                self._refuse(
                    self.load.shortfalls(promise.start, min(promise.end, due_end)), index, promise, old
                )
        self._new_starts = sorted({promise.start for promise in promises}, reverse=True)
        return [self._served(promise, share, orders) for promise, share in zip(promises, shares, strict=True)]

    def _call_off_before_ordering(self, until: int) -> None:
        """Released units are kept for what is missing before this step. The caller orders what is due."""
        self._has_ordered = True
        self._call_offs.withdraw_orders(will_order=True)
        self._call_offs.withdraw_releases(until)

    def _add_load(self, change: Span, demand: Demand) -> None:
        self.policy.note(change)
        self.load.add(*change)

    def _refuse(self, lacking: Sequence[Span], index: int, promise: Promise, old: Promise | None) -> None:
        """A change is not refused over steps on which it asks for no more than before."""
        if old and old.demand.quantity >= promise.demand.quantity:
            lacking = [span for span in lacking if span.start < old.start or span.end > old.end]
        if lacking:
            error = UnservableError(self._why_refused(promise, lacking))
            error.index = index
            raise error

    def _why_refused(self, promise: Promise, lacking: Sequence[Span]) -> str:
        return reasons.out_of_stock(self._catalogue, lacking)

    def _served(self, promise: Promise, share: OrderShare, round_orders: Sequence[Order]) -> Served:
        start, end = promise.start, promise.end
        suppliers = self._account.holdings.during(start, end)
        reason = reasons.hiring(self._account, share.shortfalls, share.orders) if share.orders else ""
        if not self.is_covered(promise):
            reason = sentences(reason, reasons.waiting(self._account, self.load, promise))
        reason = reason or reasons.covering(self._account, self.fleet, promise, round_orders)
        return Served(Promise(promise.demand, start, end, tuple(suppliers)), share.orders, reason)

    def _cover(self, start: int, end: int, allowed: Collection[int] | None = None) -> tuple[list[Order], str]:
        shortfalls = self.load.shortfalls(start, end)
        orders = self._ordering.cover(start, end, self.policy.rank, allowed) if shortfalls else []
        return orders, reasons.hiring(self._account, shortfalls, orders) if orders else ""
