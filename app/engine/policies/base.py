"""What every policy does. A policy keeps its records under `policy/` and buys on the account it is given."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from app.engine.contracts.admission import rounds
from app.engine.contracts.demand import Demand, Promise
from app.engine.planning.choice import Choice, Plan, Reach, fill
from app.engine.planning.placement import Placement
from app.engine.planning.pruning.assigned import drop_spare_leases, move_nearer
from app.engine.planning.pruning.pooled import drop_spare_units
from app.engine.policies.state import GuardState, WindowState
from app.engine.state.account import Account, Draft, Order
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span

PREFIX = "policy/"
KEPT = "a job keeps its resources for its whole period"


class Request(NamedTuple):
    """A demand of an assigned model, with the resources that may serve it."""

    demand: Demand
    reach: Reach


class Policy:
    """A way of deciding. This base class holds what a portfolio asks of any policy."""

    plans_rounds = False
    """Whether it sees all demands of one clock before it buys for any."""

    def __init__(self, account: Account) -> None:
        self.account = account
        self.catalogue = account.catalogue
        self.calendar = account.calendar

    @property
    def chosen_cost(self) -> int | None:
        """The price of all that its thesis algorithm has chosen; None if it runs none."""
        return None

    def windows(self) -> Iterable[WindowState]:
        """The live windows of its thesis algorithm, for a user to inspect."""
        return ()

    @property
    def guard_state(self) -> GuardState | None:
        return None

    @property
    def guard_bound(self) -> int | None:
        return None if (state := self.guard_state) is None else state.bound

    def count_held(self, resource: int, span: Span) -> None:
        """Units that this policy did not buy: an own lease, or what was running when it took effect."""

    def start_from_holdings(self) -> None:
        """Count what is already held: the policy has just taken effect, or the capacities have changed."""
        for resource, units in list(self.account.holdings.leased()):
            for span in units.spans(self.account.clock.now, FOREVER):
                self.count_held(resource, span)


class PoolPolicy(Policy, ABC):
    """Decides for `permit` and `units`: first when a demand starts, then what covers the load."""

    def __init__(self, account: Account, load: Load) -> None:
        super().__init__(account)
        self.load = load

    def place(self, demand: Demand) -> int:
        """See a demand that is not yet in the load, and fix its start."""
        return self.load.best_start(demand)[0] if demand.slack else demand.start

    @abstractmethod
    def cover(self, needs: Sequence[Span]) -> Plan:
        """Buy until the holdings meet the needs, and return what was bought."""

    def serve(
        self, demands: Sequence[Demand], placed: Callable[[Promise], None]
    ) -> tuple[list[Promise], list[Draft]]:
        """Put one round of demands into the load, and buy what is due. `placed` hears of each promise."""
        promises = []
        with self.account.drafting() as drafts:
            for demand in demands:
                promises.append(self.load.promise(demand, self.place(demand)))
                placed(promises[-1])
                self.account.explain(self.cover(self.load.due(promises[-1:])).why)
        if len(drafts) > 1:
            drop_spare_units(self.account, drafts, self.load.due(promises))
        return promises, drafts

    def provide(self, needs: Sequence[Span]) -> list[Draft]:
        """Like `cover`, with nothing to spare."""
        with self.account.drafting() as drafts:
            self.account.explain(self.cover(needs).why)
        if drafts:
            drop_spare_units(self.account, drafts, needs)
        return drafts


class AssignedPolicy(Policy, ABC):
    """Decides for `cover` and `facility`: when each demand starts, who serves it, and what that takes."""

    @abstractmethod
    def serve(self, requests: Sequence[Request]) -> list[Choice]:
        """Buy for demands that are decided at once. Only in `facility` are there several, with one start."""

    def place(self, requests: Sequence[Request]) -> list[Placement]:
        """Serve one round of demands, each in the room that those before it have left."""
        account = self.account
        placements = {}
        for group in self._groups(requests):
            with account.holdings.weighing(requests[group[0]].demand.quantity):
                choices = self.serve([self.without_lapsing(requests[index]) for index in group])
            for index, choice in zip(group, choices, strict=True):
                placements[index] = Placement.of(account, *requests[index], choice)
            account.explain(next((choice.why for choice in choices if choice.orders), ""))
        return [placements[index] for index in range(len(requests))]

    def tidy(self, placements: Sequence[Placement], drafts: list[Draft]) -> None:
        """Once the round is placed, take back what turned out needless."""
        if drafts:
            if self.may_move and len(placements) > 1:
                move_nearer(self.account, placements)
            drop_spare_leases(self.account, drafts, placements, may_move=self.may_move)

    @property
    def may_move(self) -> bool:
        """Under `distinct_repeats` serving uses a resource up, so another one is not as good."""
        return not self.catalogue.distinct_repeats

    def prolong(self, request: Request, added: Sequence[Span]) -> Placement:
        """Serve a changed booking by exactly the resources in reach. `added` is what it needs anew."""
        demand, reach = request
        account = self.account
        end = self.calendar.add(demand.start, demand.duration)
        with account.holdings.weighing(demand.quantity):
            orders = [order for resource in reach for order in self.extend(resource, demand.start, end)]
        account.explain(KEPT)
        return Placement.of(account, demand, reach, Choice(demand.start, tuple(reach), orders))

    def extend(self, resource: int, start: int, end: int) -> list[Order]:
        """Keep a resource leased for a period."""
        return self.account.buy(fill(self.account, resource, start, end))

    def withdraw(self, promise: Promise) -> None:
        """A booking that had not begun is about to be decided anew."""

    def without_lapsing(self, request: Request) -> Request:
        """Policies see a retired resource only if it is held whichever start they pick."""
        demand = request.demand
        offers = self.catalogue.offers
        if self.catalogue.all_on_offer or all(offers[resource] for resource in request.reach):
            return request
        end = self.calendar.add(demand.latest_start, demand.duration)
        return Request(
            demand, {r: c for r, c in request.reach.items() if self.account.can_serve(r, demand.start, end)}
        )

    def _groups(self, requests: Sequence[Request]) -> Iterable[list[int]]:
        """The clients of one step share their sites, unless these can fill up."""
        if len(requests) == 1 or self.catalogue.has_capacities:
            return ([index] for index in range(len(requests)))
        now = self.account.clock.now
        return (list(group) for _, group in rounds(self.catalogue.model, ((now, r.demand) for r in requests)))
