"""The default policy: keep a unit where that is expected to cost less, as far as the guard allows.

Spend is at most three times the chosen cost of `primal-dual`; `guard` has the argument.
"""

from collections.abc import Iterable, Sequence

from app.engine.learning.pooled import LoadLearner
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.ordering import Layer
from app.engine.models.hire.planner import FleetPlanner
from app.engine.models.hire.policies.base import HirePolicy
from app.engine.models.hire.policies.guard import HireGuard
from app.engine.models.hire.policies.primal_dual import HirePrimalDual
from app.engine.models.hire.review import FleetReview
from app.engine.models.hire.stock import Stock
from app.engine.policies.state import GuardState, WindowState
from app.engine.state.account import Account
from app.engine.state.load import Load
from app.engine.time.timeline import Span

_STEPPED_IN = "the guard stepped in to keep the cost guarantee, so this follows primal-dual"


class HireAdaptive(HirePolicy):
    """Follows `FleetPlanner` while `HireGuard` allows it, and `primal-dual` otherwise."""

    def __init__(
        self, account: Account, load: Load, fleet: Fleet, stock: Stock, learner: LoadLearner
    ) -> None:
        super().__init__(account, load, fleet, stock)
        self._shadow = HirePrimalDual(account, load, fleet, stock)
        self._guard = HireGuard(self._shadow)
        self._planner = FleetPlanner(account, load, fleet, stock, learner)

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

    def rank(self, layer: Layer, suppliers: Sequence[int]) -> Sequence[int]:
        ranked = self._planner.rank(layer, super().rank(layer, suppliers))
        units = self.stock.spread(layer.start, layer.units, ranked)
        # The chosen windows pay for a hire from any supplier that `primal-dual` uses.
        if units.keys() <= {*self._shadow.ceiling.suppliers} or self._guard.allows_order(layer.start, units):
            return ranked
        return self._shadow.rank(layer, suppliers)

    def review(self, review: FleetReview) -> None:
        self._guard.start()
        self._shadow.catch_up()
        if self._guard.allows(review.open):
            self._planner.review(review)
            return
        for hire in review.hires:
            if hire.resource in self.stock.tariffs and hire.resource not in self._shadow.ceiling.suppliers:
                review.hand_back(hire, hire.open)
        self._shadow.review(review)
        review.why_back = review.why_kept = _STEPPED_IN
