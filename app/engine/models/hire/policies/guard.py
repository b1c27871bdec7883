"""The guard that gives `adaptive` its bound in open-ended hire.

Count each unit that is out at the ceiling of its bill. From any such fleet, following `primal-dual` adds at
most the price of its chosen windows. So the forecast is followed only while that count stays within twice the
chosen cost, and spend never passes three times the chosen cost.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from msgspec import Struct

from app.engine.models.hire.fleet import Hire
from app.engine.models.hire.policies.primal_dual import HirePrimalDual
from app.engine.models.hire.tariff import Tariff
from app.engine.policies.adaptive.guard import FACTOR
from app.engine.policies.base import PREFIX
from app.engine.policies.state import GuardState
from app.engine.time.calendar import FOREVER

_KEY = f"{PREFIX}guard"


class _Start(Struct):
    spend: int | None = None
    """What had been spent when `adaptive` took effect."""


class HireGuard:
    """Checks the fleet's bills, counted at their ceiling, against the chosen cost of `primal-dual`."""

    def __init__(self, shadow: HirePrimalDual) -> None:
        self._shadow = shadow
        self._fleet = shadow.fleet
        self._account = shadow.account

    @property
    def bound(self) -> int:
        return FACTOR * self._shadow.chosen_cost

    @property
    def state(self) -> GuardState:
        spend = self._fleet.spend()
        chosen = self._shadow.chosen_cost
        before = self._account.memory.read(_KEY, _Start).spend
        reserve = chosen + self._counted(self._fleet.hires()) - spend
        return GuardState(chosen, 0, 0 if before is None else spend - before, reserve, self.bound)

    def start(self) -> None:
        """Call before anything is decided."""
        if self._account.memory.read(_KEY, _Start).spend is None:
            self._account.memory.edit(_KEY, _Start).spend = self._fleet.spend()

    def allows(self, hires: Sequence[Hire]) -> bool:
        """Whether all these hires could be kept for this step."""
        return self._fits(self._counted(hires))

    def allows_order(self, start: int, units: Mapping[int, int]) -> bool:
        """Whether these units could be ordered by supplier, beside those that this call has ordered."""
        account = self._account
        hires = self._fleet.hires()
        ordered = Counter(units)
        for resource, held in account.holdings.leased():
            ordered[resource] += held.at(FOREVER - 1) - account.own_leases.of(resource).at(FOREVER - 1)
        for hire in hires:
            ordered[hire.resource] -= hire.open
        tariffs = self._shadow.stock.tariffs
        starts = (account.clock.now, start)
        more = sum(
            n * max(self._count(r, tariffs[r], step) for step in starts) for r, n in ordered.items() if n
        )
        return self._fits(self._counted(hires) + more)

    def _fits(self, counted: int) -> bool:
        before = self._account.memory.read(_KEY, _Start).spend or 0
        return counted - before <= (FACTOR - 1) * self._shadow.chosen_cost

    def _counted(self, hires: Sequence[Hire]) -> int:
        tariff_of = self._fleet.tariff_of
        return self._fleet.billed + sum(
            h.open * self._count(h.resource, tariff_of(h), h.start) for h in hires
        )

    def _count(self, resource: int, tariff: Tariff, start: int) -> int:
        """A unit's bill if notice is given on the next step, at the ceiling where that holds."""
        ceiling = self._shadow.ceiling
        later = self._account.clock.now + 1
        bill = tariff.bill(start, tariff.earliest_end(start, later))
        return max(bill, ceiling.bill(max(1, later - start))) if resource in ceiling.suppliers else bill
