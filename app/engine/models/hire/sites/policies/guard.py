"""The guard of `adaptive` with sites. It works as it does without, but counts each unit on a straight line.

From any fleet, following `primal-dual` adds at most the chosen cost to that count. So the forecast is
followed only while the count stays within twice the chosen cost, and spend never passes three times the
chosen cost. The count is a sum by supplier, so it takes no longer with more hires.
"""

from msgspec import Struct

from app.engine.contracts.decision import Lease
from app.engine.models.hire.policies.guard import GUARD_RECORDS, Guard
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.policies.primal_dual import SitePrimalDual
from app.engine.policies.adaptive.guard import FACTOR
from app.engine.policies.state import GuardState

_KEY = f"{GUARD_RECORDS}/sites"


class _Start(Struct):
    left_out: int | None = None
    """The count when `adaptive` took effect, with that of each hire which the tenant has entered since."""


class SiteGuard(Guard):
    _shadow: SitePrimalDual
    _fleet: SiteFleet

    @property
    def state(self) -> GuardState:
        chosen = self._shadow.chosen_cost
        left_out = self._left_out
        if left_out is None:
            return GuardState(chosen, 0, 0, chosen, self.bound)
        spend = max(self._fleet.spend(), left_out)
        reserve = chosen + max(self._counted(), spend) - spend
        return GuardState(chosen, 0, spend - left_out, reserve, self.bound)

    def start(self) -> None:
        if self._left_out is None:
            self._account.memory.edit(_KEY, _Start).left_out = self._counted()

    def leave_out(self, entered: Lease) -> None:
        if (left_out := self._left_out) is not None:
            more = entered.quantity * self.count_unit(entered.resource, entered.start)
            self._account.memory.edit(_KEY, _Start).left_out = left_out + more

    def allows(self, more: int = 0) -> bool:
        """Whether the fleet could be kept for this step, with so much more counted."""
        self.start()
        return self._counted() + more - (self._left_out or 0) <= (FACTOR - 1) * self._shadow.chosen_cost

    def count_unit(self, resource: int, start: int) -> int:
        """A unit's ceiling if it gets its notice on the next step, with the moves that this could take."""
        bound = self._shadow.bound
        steps = self._account.clock.now + 1 + self._shadow.ceiling.reach - start
        return bound.line_of(resource).bill(steps) + bound.moves

    @property
    def _left_out(self) -> int | None:
        return self._account.memory.read(_KEY, _Start).left_out

    def _counted(self) -> int:
        fleet = self._fleet
        line_of = self._shadow.bound.line_of
        out = sum(
            out.units * self.count_unit(resource, 0) - out.starts * line_of(resource).rate
            for resource, out in fleet.out.items()
        )
        return fleet.billed + fleet.transfers + out
