"""The default policy: keep a unit where that is expected to cost less, as far as the guard allows.

Spend is at most three times the chosen cost of `primal-dual`; `guard` has the argument.
"""

from abc import ABC
from collections.abc import Iterable, Sequence

from app.engine.contracts.decision import Release
from app.engine.learning.pooled import LoadLearner
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.ordering import Layer
from app.engine.models.hire.planner import FleetPlanner
from app.engine.models.hire.policies.base import HirePolicy
from app.engine.models.hire.policies.guard import Guard, HireGuard
from app.engine.models.hire.policies.primal_dual import HirePrimalDual
from app.engine.models.hire.rehiring import Rehire
from app.engine.models.hire.review import FleetReview
from app.engine.models.hire.stock import Stock
from app.engine.policies.state import GuardState, WindowState
from app.engine.state.account import Account
from app.engine.state.load import Load
from app.engine.time.timeline import Span

STEPPED_IN = "the guard stepped in to keep the cost guarantee, so this follows primal-dual"


class GuardedPolicy(HirePolicy, ABC):
    """What `adaptive` does with and without sites: it runs a shadow, and reports its guard's figures."""

    _shadow: HirePrimalDual
    _guard: Guard

    @property
    def chosen_cost(self) -> int:
        return self._shadow.chosen_cost

    @property
    def guard_state(self) -> GuardState:
        return self._guard.state

    @property
    def guard_bound(self) -> int:
        return self._guard.bound

    def windows(self) -> Iterable[WindowState]:
        return self._shadow.windows()

    def note(self, change: Span) -> None:
        self._guard.start()
        self._shadow.note(change)


class HireAdaptive(GuardedPolicy):
    """Follows `FleetPlanner` while `HireGuard` allows it, and `primal-dual` otherwise."""

    _guard: HireGuard

    def __init__(
        self, account: Account, load: Load, fleet: Fleet, stock: Stock, learner: LoadLearner
    ) -> None:
        super().__init__(account, load, fleet, stock)
        self._shadow = HirePrimalDual(account, load, fleet, stock)
        self._guard = HireGuard(self._shadow)
        self._planner = FleetPlanner(account, load, fleet, stock, learner)

    def rank(self, layer: Layer, suppliers: Sequence[int]) -> Sequence[int]:
        ranked = self._planner.rank(layer, super().rank(layer, suppliers))
        units = self.stock.spread(layer.start, layer.units, ranked)
        # The chosen windows pay for a hire from any supplier that `primal-dual` uses.
        if units.keys() <= {*self._shadow.ceiling.suppliers} or self._guard.allows_order(layer.start, units):
            return ranked
        return self._shadow.rank(layer, suppliers)

    def accepts(self, plan: Sequence[Rehire]) -> bool:
        self._guard.start()
        self._shadow.catch_up()
        return self._guard.allows_rehires(plan) and self._planner.agrees(plan[-1])

    def takes_back(self, hire: Hire, release: Release, needed_on: int) -> bool:
        self._guard.start()
        if needed_on > release.end and not self._planner.would_keep(hire, release):
            return False  # The next review would release the units again.
        is_allowed = self._guard.allows_taking_back(hire, release)
        return is_allowed or self._shadow.takes_back(hire, release, needed_on)

    def before_entry(self) -> None:
        super().before_entry()
        self._guard.start()

    def review(self, review: FleetReview) -> None:
        self._guard.start()
        self._shadow.catch_up()
        if self._guard.allows(review.open) or self._makes_room(review):
            self._planner.review(review)
            return
        review.is_compulsory = True
        for hire in review.hires:
            if hire.resource in self.stock.tariffs and hire.resource not in self._shadow.ceiling.suppliers:
                review.hand_back(hire, hire.open)
        self._shadow.review(review)
        review.why_back = review.why_kept = STEPPED_IN

    def _makes_room(self, review: FleetReview) -> bool:
        """Hand back the idle units that came with the tenant and cost rent, if the guard then allows all.

        No booking has made room for them. Where that is not enough, the bound needs `primal-dual` unaltered.
        """
        plan: list[Rehire] = []
        gone = 0
        for hire in review.paying:
            if hire.entry and (units := review.can_go(hire, review.spare(hire) - gone)):
                plan.append(Rehire(hire, gone, units, self.fleet.earliest_end(hire)))
                gone += units
        if not (plan and self._guard.allows_rehires(plan)):
            return False
        for going in plan:
            review.hand_back(going.hire, going.units)
        return self._guard.allows(review.open)
