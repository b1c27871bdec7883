"""The engine's one entry point. Live requests, batches, quotes and backtests all go through it.

After an exception the portfolio is in no defined state: open a new one on the saved records.
"""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from pkgutil import resolve_name
from typing import TypeVar

from msgspec.structs import replace

from app.engine import limits
from app.engine.contracts.admission import admit, by_clock, check_duration, check_size, continues, new_version
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Decision, Lease, Release, Settlement
from app.engine.contracts.demand import Demand, Gap, Promise, PromiseLookup, Status, no_promises, replacing
from app.engine.errors import RefusalError
from app.engine.models.base import NO_DISPATCH, Dispatch, Handback, ModelRules, OpenBill, Repair, Served
from app.engine.planning.wording import sentences
from app.engine.policies.base import PREFIX, Policy
from app.engine.policies.state import GuardState
from app.engine.registry import MODELS, Model
from app.engine.state import capacities
from app.engine.state.account import NEVER, Account, Order, merged
from app.engine.state.head import Head, new_lease_number
from app.engine.state.memory import Memory
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span

Answer = TypeVar("Answer", Decision, Settlement)


_RULES: dict[Model, Callable[[Account, str, int], ModelRules]] = {
    name: resolve_name(spec.rules) for name, spec in MODELS.items()
}


class Portfolio:
    """A catalogue with its policy and state.

    It keeps the clock and numbers the leases. What to buy is decided by its model's `rules`.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        policy: str,
        seed: int,
        memory: Memory | None = None,
        *,
        learning: bool = True,
    ) -> None:
        """Without `learning`, which suits a baseline, no record of demand is kept for `adaptive`."""
        self.catalogue = catalogue
        self.policy_name = policy
        self.seed = seed
        self.memory = Memory() if memory is None else memory
        # Marked as edited only when it changes, so that a mere look leaves nothing to roll back.
        self._head = self.memory.read("head", Head) if "head" in self.memory.saved else self._edit_head()
        self.account = Account(catalogue, self.memory, self._head.clock, learning=learning)

    @cached_property
    def rules(self) -> ModelRules:
        return _RULES[self.catalogue.model](self.account, self.policy_name, self.seed)

    @property
    def policy(self) -> Policy:
        return self.rules.policy

    @property
    def guard(self) -> GuardState | None:
        return self.policy.guard_state

    @property
    def clock(self) -> int | None:
        return None if self._head.clock.now == NEVER else self._head.clock.now

    @property
    def last_lease(self) -> int:
        return self._head.leases

    @property
    def next_due(self) -> int | None:
        """The earliest clock at which something has to be bought or handed back."""
        if self.clock is None:
            return None
        return (
            self.clock if self._head.exposed and self.catalogue.buy_ahead is None else self.rules.first_due()
        )

    def post(
        self,
        demands: Sequence[Demand],
        promises: PromiseLookup = no_promises,
        max_work: int = limits.MAX_WORK,
    ) -> list[Decision]:
        """Decide demands in order. A refusal's `index` names the first that cannot be served."""
        admitted, refusal = admit(
            self.catalogue.calendar, demands, self._head.clock.now, self._check, max_work
        )
        decisions: list[Decision] = []

        def with_these(start: int, end: int) -> list[Promise]:
            made = (decision.promise for decision in decisions)
            return [*promises(start, end), *(p for p in made if p.start < end and p.end > start)]

        for now, group in by_clock(admitted):
            self._start_windows(demands[0].at)
            missed = self._move_clock(now, with_these)
            try:
                served = self.rules.serve(group)
            except RefusalError as error:
                error.index = len(decisions) + (error.index or 0)
                raise
            decisions += self._decisions(served, missed)
        if refusal:
            raise refusal
        self.review_exposure(with_these)
        return decisions

    def change(
        self,
        at: int,
        old: Promise | None,
        new: Demand | None,
        promises: PromiseLookup = no_promises,
        max_work: int = limits.MAX_WORK,
        *,
        id: str = "",
        recorded: Status | None = None,
    ) -> Decision:
        """From the clock on, a booking needs `new` in place of `old`. With no `new` it is cancelled.

        The decision's promise is what stands now. Of a booking that is over, that is the part it has used.

        Pass the booking's `id` in case it is cancelled before we have heard of it: then neither `old` nor
        `new` can supply it. Pass the status on record for `old` as `recorded`: then a job that has begun is
        answered as `missed` if one of its steps has passed without cover.
        """
        calendar = self.catalogue.calendar
        now = max(at, self._head.clock.now)
        if new is not None:
            check_duration(calendar, new)
        stays = old and new and new.slack and (old.start < now or self.rules.can_keep_start(old, new))
        wanted = new and new_version(calendar, old if stays else None, new, now)
        if wanted is not None:
            admitted, refusal = admit(calendar, [wanted], now, self._check, max_work)
            if refusal:
                raise refusal
            self._start_windows(at)
        elif new is not None:
            check_size(calendar, new, now)
        missed = self._move_clock(at, promises)
        if wanted is None:
            decision = self._end(id, old, new, missed)
        else:
            served = self.rules.revise(old, admitted[0][1]) if old else self.rules.serve([admitted[0][1]])[0]
            (decision,) = self._decisions([served], missed)
            if old and continues(old, wanted, now) and old.end >= now:
                began = max(old.start, wanted.latest_start)
                decision = replace(decision, promise=replace(decision.promise, start=began))
        self.review_exposure(replacing(promises, old, decision.promise))
        has_begun = new is not None and decision.promise.start < now
        if recorded and has_begun:
            missed_now = any(gap.demand_id == decision.promise.demand.id for gap in missed)
            if recorded == "missed" or missed_now:
                decision = replace(decision, status="missed")
        return decision

    def advance(self, at: int, promises: PromiseLookup = no_promises) -> Settlement:
        """Move the clock, buy what has come due, and try again for what a void left unserved."""
        missed = self._move_clock(at, promises)
        due = self.rules.buy_due()
        retried = Repair()
        if self._head.exposed or due.short:
            retried = self.rules.repair(self._head.clock.now, FOREVER, promises, self._all_resources)
            self._edit_head().exposed = bool(retried.gaps)
        leases = self._issue([*due.orders, *retried.orders])
        reason = sentences(due.reason, retried.reason)
        outcome = Settlement(leases, reason, missed, retried.gaps, retried.moved, at_risk=due.at_risk)
        outcome = self._with_releases(_with_dispatch(_with_dispatch(outcome, due.dispatch), retried.dispatch))
        return outcome if outcome.reason else replace(outcome, reason="Nothing has come due.")

    def cancel(self, promise: Promise, promises: PromiseLookup | None = None) -> Settlement:
        """Free what it still needed, and call off its orders. Nothing is bought or handed back."""
        self.rules.release(promise)
        if self.account.learning:
            self.rules.learner.forget(promise)
        self.review_exposure(promises and replacing(promises, promise, None))
        called_off = self.rules.call_off()
        return Settlement((), called_off.reason, withdraw=called_off.withdrawals)

    def hold(
        self,
        resource: int,
        start: int,
        end: int,
        quantity: int,
        promises: PromiseLookup | None = None,
        *,
        id: str | None = None,
        site: str | None = None,
        reference: str | None = None,
    ) -> Lease:
        """Count a lease that the tenant already has, or with `NO_SUPPLIER` machines that it owns."""
        number = self.new_lease_number()
        lease = Lease(number, resource, start, end, quantity, reference=reference, site=site, own_id=id)
        capacities.note(self.account, lease)
        self._add_own(resource, capacities.supplied(self.account, lease))
        self.rules.own_added(lease)
        self.review_exposure(promises)
        return lease

    def new_lease_number(self) -> int:
        return new_lease_number(self.memory)

    def void(
        self, lease: Lease, promises: PromiseLookup, allowed: Collection[int] | None = None
    ) -> Settlement:
        """Take a lease away and replace what it was serving, from the `allowed` resources if given."""
        if lease.is_own:
            self._add_own(lease.resource, capacities.supplied(self.account, lease, -1))
            self.rules.own_voided(lease)
        else:
            self.rules.withdraw(lease)
        return self.make_good(lease, promises, allowed)

    def make_good(
        self, lease: Lease, promises: PromiseLookup, allowed: Collection[int] | None = None
    ) -> Settlement:
        """Replace what a lease was serving, once it has been taken out of the holdings."""
        now = self._head.clock.now
        if self.clock is None or lease.end <= now:
            return Settlement((), "The lease was serving nothing.")
        return self._with_releases(self.mend(max(now, lease.start), lease.end, promises, allowed))

    def mend(
        self, start: int, end: int, promises: PromiseLookup, allowed: Collection[int] | None = None
    ) -> Settlement:
        """Replace what a period has lost."""
        repair = self.rules.repair(start, end, promises, self._all_resources if allowed is None else allowed)
        if repair.gaps:
            self._edit_head().exposed = True
        else:
            moved = {promise.demand.id: promise for promise in repair.moved}
            self.review_exposure(
                lambda first, last: [moved.get(p.demand.id, p) for p in promises(first, last)]
            )
        reason = repair.reason or ("" if repair.gaps else "Nothing needs to be bought in its place now.")
        if repair.gaps:
            reason = f"{reason} No resource that may be used can serve the affected demands.".lstrip()
        leases = self._issue(repair.orders)
        outcome = Settlement(leases, reason, (), repair.gaps, repair.moved, repair.postponed)
        return _with_dispatch(outcome, repair.dispatch)

    def status(self, promise: Promise, recorded: Status) -> Status:
        """The present status: a demand that was waiting for cover may have got it since."""
        if recorded == "covered" and self.rules.has_lost_cover(promise):
            return "scheduled"
        waiting = recorded in ("scheduled", "unserved")
        return "covered" if waiting and self.rules.is_covered(promise) else recorded

    def work(self, demand: Demand) -> int:
        """What deciding a demand counts toward `limits.MAX_WORK`."""
        steps = 1 if demand.is_open_ended else round(self.catalogue.calendar.mean_steps(demand.duration))
        return self.rules.work(demand, demand.slack + steps)

    def bills(self, until: int | None = None) -> int:
        """What all leases that are billed on return come to, with their moves, in micros; otherwise 0.

        Units that are still out count as returned on the step `until`, or else as early as allowed.
        """
        return self.rules.bills(until)

    def open_bills(self, until: int | None = None) -> Sequence[OpenBill]:
        """The part of `bills` for units that have not been released, lease by lease."""
        return self.rules.open_bills(until)

    def billed_lease(self, release: Release) -> Lease | None:
        """The units that the last call released, as one lease that costs their whole bill."""
        return self.rules.billed_lease(release)

    def post_to_baseline(self, demand: Demand, promises: PromiseLookup = no_promises) -> Decision:
        """Like `post` for one demand that a live portfolio has admitted, in about half the time.

        A baseline buys nothing needless for a single demand and gives no reasons, so with a plain catalogue
        the checks and the pruning can be skipped. The stored totals need that to keep up with batches.
        """
        if self.account.learning or not self.catalogue.is_plain or demand.start < demand.at:
            return self.post([demand], promises)[0]
        if demand.at > self._head.clock.now:
            self.advance(demand.at)
        served = self.rules.serve_unchecked(demand)
        return Decision(served.promise, "covered", _unnumbered(served.orders), (), "", None)

    def void_in_baseline(self, own: Lease, promises: PromiseLookup) -> Settlement:
        """Like `void` for an own lease, but its load is covered by the policy, not by the cheapest mix."""
        if self.catalogue.spec.billed_on_return:  # There is no term to choose, so the two are the same.
            return self.void(own, promises)
        now = self._head.clock.now
        self.account.holdings.adjust(own.resource, capacities.supplied(self.account, own, -1), now)
        leases = _unnumbered(self.rules.cover_by_policy(own.resource, max(own.start, now), own.end, promises))
        for lease in leases:
            capacities.note(self.account, lease)
        return Settlement(leases, "")

    def amended(
        self,
        catalogue: Catalogue,
        policy: str,
        promises: PromiseLookup = no_promises,
        own: Sequence[Lease] = (),
    ) -> "Portfolio":
        """The same holdings and promises under new prices or a new policy. Use it in place of this one.

        Where the catalogue gains sites, pass the tenant's `own` leases, so that their units can be placed.
        """
        if policy != self.policy_name:
            for key in self.memory.keys(PREFIX):
                self.memory.drop(key)
        amended = Portfolio(catalogue, policy, self.seed, self.memory, learning=self.account.learning)
        if catalogue.has_capacities and not self.catalogue.has_capacities:
            capacities.introduce(amended.account, promises(self._head.clock.now, FOREVER))
        if policy != self.policy_name or capacities.differ(self.catalogue, catalogue):
            amended.policy.start_from_holdings()
        if catalogue.has_sites or self.catalogue.has_sites:
            amended.rules.amended_from(self.catalogue, promises, own)
        return amended

    @property
    def _all_resources(self) -> range:
        return range(len(self.catalogue.resources))

    def _edit_head(self) -> Head:
        return self.memory.edit("head", Head)

    def _add_own(self, resource: int, span: Span) -> None:
        for holdings in (self.account.holdings, self.account.own_leases):
            holdings.adjust(resource, span, self._head.clock.now)
        self.policy.count_held(resource, span)

    def _check(self, demand: Demand) -> int:
        self.rules.check(demand)
        return self.work(demand)

    def _start_windows(self, at: int) -> None:
        if self._head.clock.origin == NEVER:
            self._edit_head().clock.origin = at

    def _decisions(self, served: Sequence[Served], missed: Sequence[Gap]) -> list[Decision]:
        """The first tells what was missed, and the last what goes back."""
        decisions = []
        bound = self.policy.guard_bound
        for promise, orders, reason, at_risk, dispatch in served:
            status = self._first_status(promise)
            decision = Decision(promise, status, self._issue(orders), missed, reason, bound, (), at_risk)
            decisions.append(_with_dispatch(decision, dispatch))
            missed = []
        decisions[-1] = self._with_releases(decisions[-1])
        last = decisions[-1]
        if last.release or last.withdraw or last.move:  # What goes is no cover for later steps.
            return [replace(decision, status=self._first_status(decision.promise)) for decision in decisions]
        return decisions

    def _first_status(self, promise: Promise) -> Status:
        if self.catalogue.buy_ahead is not None:
            return self.status(promise, "scheduled")
        # A change that only shrinks a booking is taken even if what a void left open cannot be bought.
        return self.status(promise, "unserved") if self._head.exposed else "covered"

    def _end(self, id: str, old: Promise | None, new: Demand | None, missed: Sequence[Gap]) -> Decision:
        """The booking needs nothing more, but the clock may have brought something else due."""
        now = self._head.clock.now
        unknown = new or Demand(id, now, now, now, self.catalogue.calendar.steps(1))
        used = old.until(now) if old else Promise(unknown, now, now)
        if old and old.end > now:
            self.rules.release(old)
            if self.account.learning and new:
                self.rules.learner.revise(old, Promise(new, now, now))
            elif self.account.learning:
                self.rules.learner.forget(old)
        status: Status = "ended" if new else "cancelled"
        due = self.rules.buy_due()
        reason = sentences(
            f"The booking is {'over' if new else status}, so it needs nothing more.", due.reason
        )
        leases = self._issue(due.orders)
        decision = Decision(used, status, leases, missed, reason, self.policy.guard_bound, (), due.at_risk)
        return self._with_releases(_with_dispatch(decision, due.dispatch))

    def _with_releases(self, answer: Answer) -> Answer:
        while True:
            back: Handback = self.rules.hand_back()
            if back.releases or back.withdrawals or back.reason:
                answer = replace(
                    answer,
                    buy=[*answer.buy, *self._issue(back.orders)],
                    release=[*answer.release, *back.releases],
                    withdraw=[*answer.withdraw, *back.withdrawals],
                    reason=sentences(answer.reason, back.reason),
                )
                answer = _with_dispatch(answer, back.dispatch)
            if not back.unfinished:
                return answer

    def review_exposure(self, promises: PromiseLookup | None) -> None:
        """What a void left unserved may have been cancelled, covered or passed since."""
        if self._head.exposed and promises and not self.rules.gaps(self._head.clock.now, FOREVER, promises):
            self._edit_head().exposed = False

    def _move_clock(self, to: int, promises: PromiseLookup) -> list[Gap]:
        before = self._head.clock.now
        if to <= before:
            return []
        at_risk = before != NEVER and (self._head.exposed or self.catalogue.buy_ahead is not None)
        missed = self.rules.gaps(before, to, promises) if at_risk else []
        self._edit_head().clock.now = to
        if before == NEVER:
            self._head.clock.first = to
        self.memory.expire(before, to)
        self.rules.clock_moved(before)
        return missed

    def _issue(self, orders: Sequence[Order]) -> list[Lease]:
        """Number the orders as leases."""
        if not orders:
            return []
        leases = []
        for order in merged(orders):
            leases.append(order.as_lease(self.new_lease_number()))
            capacities.note(self.account, leases[-1])
        self.rules.issued(leases)
        return leases


def _with_dispatch(answer: Answer, dispatch: Dispatch) -> Answer:
    if dispatch is NO_DISPATCH:
        return answer
    return replace(answer, buy=[*answer.buy, *dispatch.leases], move=[*answer.move, *dispatch.moves])


def _unnumbered(orders: Sequence[Order]) -> list[Lease]:
    """A baseline's leases, which take no number from the portfolio's count.

    Capacities are stored by lease number, so each gets a negative one that stands for its resource.
    """
    return [order.as_lease(-1 - order.offer.resource) for order in orders]
