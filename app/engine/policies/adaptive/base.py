"""What `adaptive` is in every prepaid model: a learner, a shadow, and the guard between them."""

from collections.abc import Iterable

from app.engine.policies.adaptive.guard import Guard
from app.engine.policies.base import Policy
from app.engine.policies.state import GuardState, WindowState
from app.engine.time.timeline import Span

MODEST = "so this is the cheapest way to serve what is booked"
COPIED = "so this follows the cautious rule behind that guarantee"


class Adaptive(Policy):
    """Runs the thesis policy as a `shadow` on the same events, and lets the `guard` limit spend by it."""

    plans_rounds = True
    guard: Guard
    shadow: Policy

    @property
    def chosen_cost(self) -> int | None:
        return self.shadow.chosen_cost

    def windows(self) -> Iterable[WindowState]:
        return self.shadow.windows()

    @property
    def guard_state(self) -> GuardState:
        return self.guard.state

    @property
    def guard_bound(self) -> int:
        return self.guard.bound

    def count_held(self, resource: int, span: Span) -> None:
        self.guard.shadow.holdings.adjust(resource, span, self.account.clock.now)

    def start_from_holdings(self) -> None:
        self.guard.clear_shadow()
        super().start_from_holdings()

    def _take_back_since(self, count: int) -> None:
        """Take back all drafts but the first so many."""
        for draft in (self.account.drafts or [])[count:]:
            self.account.take_back(draft, draft.order.quantity)
