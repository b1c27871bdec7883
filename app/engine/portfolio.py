"""The engine's one entry point. Live requests, batches, quotes and backtests all go through it.

After an exception the portfolio is in no defined state: open a new one on the saved records.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from msgspec import Struct, field
from msgspec.structs import replace

from app.engine import limits
from app.engine.account import NEVER, Account, Clock, Order
from app.engine.admission import check_size, from_clock, rounds
from app.engine.calendar import FOREVER
from app.engine.catalogue import Catalogue
from app.engine.decision import Decision, Lease, Settlement
from app.engine.demand import Demand, Gap, Promise, PromiseLookup, Status
from app.engine.errors import LimitError, RefusalError
from app.engine.memory import Memory
from app.engine.models.assigned import AssignedRules
from app.engine.models.base import ModelRules, Repair
from app.engine.models.pooled import PooledRules
from app.engine.policies.base import PREFIX, Policy
from app.engine.policies.guard import GuardState
from app.engine.timeline import Span
from app.engine.wording import sentences


class Head(Struct):
    clock: Clock = field(default_factory=Clock)
    leases: int = 0
    """The number of the latest lease."""
    exposed: bool = False
    """A promise may lack cover that is due, because a lease was voided and nothing could replace it."""


def no_promises(start: int, end: int) -> Sequence[Promise]:
    """For callers that never void, and under `buy_ahead` advance on every step."""
    return ()


class Portfolio:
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
        self.catalogue, self.policy_name, self.seed = catalogue, policy, seed
        self.memory = Memory() if memory is None else memory
        # Marked as edited only when it changes, so that a mere look leaves nothing to roll back.
        self._head = self.memory.read("head", Head) if "head" in self.memory.saved else self._edit_head()
        self.account = Account(catalogue, self.memory, self._head.clock, learning=learning)

    @cached_property
    def rules(self) -> ModelRules:
        kind = PooledRules if self.catalogue.pooled else AssignedRules
        return kind(self.account, self.policy_name, self.seed)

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
        admitted, refusal = self._admit(demands, max_work)
        decisions: dict[int, Decision] = {}

        def with_these(start: int, end: int) -> list[Promise]:
            made = (decision.promise for decision in decisions.values())
            return [*promises(start, end), *(p for p in made if p.start < end and p.end > start)]

        groups = rounds(self.catalogue.model, admitted)
        last_of_clock = {now: max(group) for now, group in groups}
        for now, group in groups:
            if self._head.clock.origin == NEVER:
                self._edit_head().clock.origin = demands[0].at
            missed = self._move_clock(now, with_these)
            try:
                served = self.rules.serve(list(group.values()))
            except RefusalError as error:
                error.index = list(group)[error.index or 0]
                raise
            bound = None if (guard := self.guard) is None else guard.bound
            for index, (promise, orders, reason) in zip(group, served, strict=True):
                covered = self.catalogue.buy_ahead is None or self.rules.is_covered(promise)
                status: Status = "covered" if covered else "scheduled"
                decisions[index] = Decision(promise, status, self._issue(orders), missed, reason, bound)
                missed = []
            if (last := last_of_clock[now]) in group:
                decisions[last] = self._with_releases(decisions[last])
        if refusal:
            raise refusal
        return [decisions[index] for index in range(len(demands))]

    def advance(self, at: int, promises: PromiseLookup = no_promises) -> Settlement:
        """Move the clock, buy what has come due, and try again for what a void left unserved."""
        missed, due = self._move_clock(at, promises), self.rules.buy_due()
        retried = Repair()
        if self._head.exposed:
            retried = self.rules.repair(self._head.clock.now, FOREVER, promises, self._all_resources)
            self._edit_head().exposed = bool(retried.gaps)
        leases, back = self._issue([*due.orders, *retried.orders]), self.rules.hand_back()
        reason = sentences(due.reason, retried.reason, back.reason) or "Nothing has come due."
        return Settlement(leases, reason, missed, retried.gaps, retried.moved, release=back.releases)

    def cancel(self, promise: Promise) -> None:
        self.rules.release(promise)
        if self.account.learning:
            self.rules.learner.forget(promise)

    def hold(self, resource: int, start: int, end: int, quantity: int) -> Lease:
        """Count a lease that the tenant already has."""
        self._edit_head().leases += 1
        self._add_own(resource, Span(start, end, quantity))
        return Lease(self._head.leases, resource, start, end, quantity)

    def void(
        self, lease: Lease, promises: PromiseLookup, allowed: Collection[int] | None = None
    ) -> Settlement:
        """Take a lease away and replace what it was serving, from the `allowed` resources if given."""
        now, span = self._head.clock.now, Span(lease.start, lease.end, -lease.quantity)
        if lease.is_own:
            self._add_own(lease.resource, span)
        else:
            self.rules.withdraw(lease)
        if self.clock is None or lease.end <= now:
            return Settlement((), "The lease was serving nothing.")
        allowed = self._all_resources if allowed is None else allowed
        repair = self.rules.repair(max(now, lease.start), lease.end, promises, allowed)
        self._edit_head().exposed |= bool(repair.gaps)
        reason = repair.reason or ("" if repair.gaps else "Nothing needs to be bought in its place now.")
        if repair.gaps:
            reason = f"{reason} No resource that may be used can serve the affected demands.".lstrip()
        return Settlement(self._issue(repair.orders), reason, (), repair.gaps, repair.moved, repair.postponed)

    def status(self, promise: Promise, recorded: Status) -> Status:
        """The present status: a demand that was waiting for cover may have got it since."""
        waiting = recorded in ("scheduled", "unserved")
        return "covered" if waiting and self.rules.is_covered(promise) else recorded

    def work(self, demand: Demand) -> int:
        """What deciding a demand counts toward `limits.MAX_WORK`."""
        steps = demand.slack + round(self.catalogue.calendar.mean_steps(demand.duration))
        return self.rules.work(demand, steps)

    def amended(self, catalogue: Catalogue, policy: str) -> "Portfolio":
        """The same holdings and promises under new prices or a new policy. Use it in place of this one."""
        if policy != self.policy_name:
            for key in self.memory.keys(PREFIX):
                self.memory.drop(key)
        amended = Portfolio(catalogue, policy, self.seed, self.memory, learning=self.account.learning)
        if policy != self.policy_name:
            now = self._head.clock.now
            for resource, units in list(self.account.holdings.leased()):
                for span in units.spans(now, FOREVER):
                    amended.policy.count_held(resource, span)
        return amended

    @property
    def _all_resources(self) -> range:
        return range(len(self.catalogue.resources))

    def _edit_head(self) -> Head:
        return self.memory.edit("head", Head)

    def _add_own(self, resource: int, span: Span) -> None:
        for holdings in (self.account.holdings, self.account.own_leases):
            holdings.add(resource, span, self._head.clock.now)
        self.policy.count_held(resource, span)

    def _with_releases(self, decision: Decision) -> Decision:
        releases, reason = self.rules.hand_back()
        if not (releases or reason):
            return decision
        return replace(decision, release=releases, reason=sentences(decision.reason, reason))

    def _admit(
        self, demands: Sequence[Demand], max_work: int
    ) -> tuple[list[tuple[int, Demand]], RefusalError | None]:
        """Each demand with the clock it meets, up to the first that is refused on sight."""
        calendar, now, work = self.catalogue.calendar, self._head.clock.now, 0
        admitted: list[tuple[int, Demand]] = []
        for index, demand in enumerate(demands):
            now = max(now, demand.at)
            try:
                check_size(calendar, demand, now)
                self.rules.check(demand)
                servable = from_clock(calendar, demand, now)
                work += self.work(servable)
                if work > max_work:
                    raise LimitError(
                        f"the request's work passes {max_work:,}, as counted from the steps of duration and "
                        "slack, the terms and the resources; split the batch or the demand"
                    )
            except RefusalError as error:
                error.index = index
                return ([] if isinstance(error, LimitError) else admitted), error
            admitted.append((now, servable))
        return admitted, None

    def _move_clock(self, to: int, promises: PromiseLookup) -> list[Gap]:
        before = self._head.clock.now
        if to <= before:
            return []
        at_risk = before != NEVER and (self._head.exposed or self.catalogue.buy_ahead is not None)
        missed = self.rules.gaps(before, to, promises) if at_risk else []
        self._edit_head().clock.now = to
        self.memory.expire(before, to)
        return missed

    def _issue(self, orders: Iterable[Order]) -> list[Lease]:
        """Number the orders as leases, joining those that differ only in quantity."""
        quantities: dict[Order, int] = {}
        for order in orders:
            key = Order(order.offer, order.start, order.end)
            quantities[key] = quantities.get(key, 0) + order.quantity
        leases = []
        for (offer, start, end, _), quantity in sorted(quantities.items(), key=lambda item: item[0].start):
            self._edit_head().leases += 1
            leases.append(
                Lease(
                    self._head.leases, offer.resource, start, end, quantity, offer.term or None, offer.price
                )
            )
        self.rules.issued(leases)
        return leases
