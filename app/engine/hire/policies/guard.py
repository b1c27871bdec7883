"""The guard that gives `adaptive` its bound in open-ended hire.

Count each unit that is out at the ceiling of its bill. From any such fleet, following `primal-dual` adds at
most the price of its chosen windows. So the forecast is followed only while that count stays within twice the
chosen cost, and spend never passes three times the chosen cost.
"""

from collections.abc import Iterable

from msgspec import Struct

from app.engine.hire.fleet import Hire
from app.engine.hire.policies.primal_dual import HirePrimalDual
from app.engine.policies.base import PREFIX
from app.engine.policies.guard import FACTOR, GuardState

_KEY = f"{PREFIX}guard"


class _Start(Struct):
    spend: int | None = None
    """What had been spent when `adaptive` took effect."""


class HireGuard:
    def __init__(self, shadow: HirePrimalDual) -> None:
        self._shadow, self._fleet, self._account = shadow, shadow.fleet, shadow.account

    @property
    def bound(self) -> int:
        return FACTOR * self._shadow.chosen_cost

    @property
    def state(self) -> GuardState:
        spend, chosen = self._fleet.spend(), self._shadow.chosen_cost
        before = self._account.memory.read(_KEY, _Start).spend
        reserve = chosen + self._counted(self._fleet.hires()) - spend
        return GuardState(chosen, 0, 0 if before is None else spend - before, reserve, self.bound)

    def start(self) -> None:
        """Call before anything is decided."""
        if self._account.memory.read(_KEY, _Start).spend is None:
            self._account.memory.edit(_KEY, _Start).spend = self._fleet.spend()

    def allows(self, hires: Iterable[Hire], more: int = 0) -> bool:
        """Whether all these hires could be kept for this step, and so much be spent besides."""
        before = self._account.memory.read(_KEY, _Start).spend or 0
        return self._counted(hires) + more - before <= (FACTOR - 1) * self._shadow.chosen_cost

    def _counted(self, hires: Iterable[Hire]) -> int:
        """All bills if notice is given on the next step, at the ceiling where that holds."""
        ceiling, later, total = self._shadow.ceiling, self._account.clock.now + 1, self._fleet.billed
        for hire in hires:
            tariff = self._fleet.tariff_of(hire)
            most = tariff.bill(hire.start, tariff.earliest_end(hire.start, later))
            if hire.resource in ceiling.suppliers:
                most = max(most, ceiling.bill(max(1, later - hire.start)))
            total += hire.open * most
        return total
