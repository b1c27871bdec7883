"""What `Portfolio` asks of a model."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Lease, Move, Release, Withdrawal
from app.engine.contracts.demand import Demand, Gap, Promise, PromiseLookup
from app.engine.learning.base import Learner
from app.engine.policies.base import Policy
from app.engine.state.account import Account, Order
from app.engine.state.capacities import supplied


class BrokenPromiseError(AssertionError):
    """A policy left a demand unserved. This is a bug, raised so that nothing is committed."""


class Dispatch(NamedTuple):
    """Deliveries and moves. The rules number these leases themselves, since a move has to name its lease."""

    leases: Sequence[Lease] = ()
    moves: Sequence[Move] = ()


NO_DISPATCH = Dispatch()


class Served(NamedTuple):
    """One demand's promise, with the orders that appear in its answer and their reason."""

    promise: Promise
    orders: Sequence[Order]
    reason: str
    at_risk: int = 0
    dispatch: Dispatch = NO_DISPATCH


@dataclass(frozen=True, slots=True)
class Repair:
    """What it took to keep promises that had lost their cover, or whose cover has come due."""

    orders: Sequence[Order] = ()
    reason: str = ""
    moved: Sequence[Promise] = ()
    """Promises that are now served by other resources."""
    gaps: Sequence[Gap] = ()
    """What nothing could serve."""
    postponed: Collection[str] = field(default_factory=set)
    """Demands that lack cover only on steps that are not yet due."""
    at_risk: int = 0
    short: bool = False
    """Something that has come due could not be bought, so `repair` should name the gaps."""
    dispatch: Dispatch = NO_DISPATCH


class Handback(NamedTuple):
    """The releases that are due at a clock, with their reason."""

    releases: Sequence[Release] = ()
    reason: str = ""
    orders: Sequence[Order] = ()
    """Hires in place of released units that are needed on a step that is due."""
    unfinished: bool = False
    """Whether to ask again, once the orders have their numbers."""
    withdrawals: Sequence[Withdrawal] = ()
    dispatch: Dispatch = NO_DISPATCH


class OpenBill(NamedTuple):
    """Units of one lease that have not been released, with what their return would cost in micros."""

    lease: int
    resource: int
    start: int
    units: int
    cost: int


class ModelRules(Protocol):
    """How a model keeps its promises, whatever the policy. The defaults are right for prepaid terms."""

    _account: Account
    policy: Policy
    learner: Learner
    credits_history: bool = True
    """Whether imported history widens the guard of `adaptive`."""

    def check(self, demand: Demand) -> None:
        """Refuse a demand that no resource of the catalogue fits."""

    def work(self, demand: Demand, steps: int) -> int:
        """What a demand with so many steps of duration and slack counts toward `limits.MAX_WORK`."""

    def serve(self, demands: Sequence[Demand]) -> list[Served]:
        """Decide one round. A refusal's `index` counts within it."""

    def serve_unchecked(self, demand: Demand) -> Served:
        """Decide one demand by the policy alone, without pruning, a check of the cover or a reason."""
        return self.serve([demand])[0]

    def release(self, promise: Promise) -> None:
        """Free what a promise still needs, from the clock on."""

    def can_keep_start(self, old: Promise, new: Demand) -> bool:
        """Whether the suppliers could serve a new version from the start that was promised."""
        return True

    def revise(self, old: Promise, new: Demand) -> Served:
        """Serve `new`, which begins no earlier than the clock, in place of what is left of `old`."""
        self.release(old)
        return self.serve([new])[0]

    def is_covered(self, promise: Promise) -> bool:
        """Whether leases run for all of it that is not yet past."""

    def has_lost_cover(self, promise: Promise) -> bool:
        """Whether it has to wait for cover again, with no void to say so."""
        return False

    def gaps(self, start: int, end: int, promises: PromiseLookup) -> list[Gap]:
        """The parts of promises that no lease covers in a period."""

    def buy_due(self) -> Repair:
        """Buy for the promised steps that have come within `buy_ahead` of the clock."""

    def repair(self, start: int, end: int, promises: PromiseLookup, allowed: Collection[int]) -> Repair:
        """Serve again, at the least cost, what lacks cover in a period, buying from `allowed` only."""

    def cover_by_policy(
        self, resource: int, start: int, end: int, promises: PromiseLookup
    ) -> Sequence[Order]:
        """Like `repair`, for a period in which a resource has lost a lease, but as the policy would buy."""
        return self.repair(start, end, promises, range(len(self._account.catalogue.resources))).orders

    def first_due(self) -> int | None:
        """The earliest clock at which an `advance` has something to do, if no more demand comes."""
        return None

    def issued(self, leases: Sequence[Lease]) -> None:
        """The orders of this call have got their numbers."""
        return

    def hand_back(self) -> Handback:
        """The releases that are due. Asked once for each clock of a call, after its own needs are served."""
        return Handback()

    def call_off(self) -> Handback:
        """Withdraw the orders that have become needless, in a call that buys and hands back nothing."""
        return Handback()

    def clock_moved(self, before: int) -> None:
        """The clock has just moved on from this step."""
        return

    def own_added(self, lease: Lease) -> None:
        """The holdings have gained a lease of the tenant's own."""
        return

    def own_voided(self, lease: Lease) -> None:
        """They have lost these units of such a lease."""
        return

    def amended_from(self, before: Catalogue, promises: PromiseLookup, own: Sequence[Lease]) -> None:
        """The catalogue has just taken the place of this one. See `Portfolio.amended`."""
        return

    def withdraw(self, lease: Lease) -> None:
        """Take a voided lease that we had ordered out of the holdings."""
        account = self._account
        account.holdings.adjust(lease.resource, supplied(account, lease, -1), account.clock.now)

    def bills(self, until: int | None) -> int:
        """See `Portfolio.bills`."""
        return 0

    def transfer_cost(self) -> int:
        """The part of `bills` that pays for moves."""
        return 0

    def corrections(self) -> Mapping[int, int]:
        """By step, what the tenant's voids and corrections took off `bills`. That is no saving of ours."""
        return {}

    def open_bills(self, until: int | None) -> Sequence[OpenBill]:
        """See `Portfolio.open_bills`."""
        return ()

    def idle_by_lease(self) -> Mapping[int, int] | None:
        """Where it matters which unit is which: the units of each lease that no promise needs any more."""
        return None

    def billed_lease(self, release: Release) -> Lease | None:
        """See `Portfolio.billed_lease`."""
        return None
