"""The guard that gives `adaptive` its bound in open-ended hire.

Count each unit that is out at the ceiling of its bill. From any such fleet, following `primal-dual` adds at
most the price of its chosen windows. So the forecast is followed only while that count stays within twice the
chosen cost, and spend never passes three times the chosen cost.

The least that a running hire could cost when the tenant entered it is left out of both. Once that is used up,
its units count as if they had been hired anew.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence

from msgspec import Struct

from app.engine.contracts.decision import Release
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.policies.primal_dual import HirePrimalDual
from app.engine.models.hire.rehiring import Rehire
from app.engine.models.hire.tariff import Tariff
from app.engine.policies.adaptive.guard import FACTOR
from app.engine.policies.base import PREFIX
from app.engine.policies.state import GuardState
from app.engine.state.account import NEVER, Account
from app.engine.time.calendar import FOREVER

GUARD_RECORDS = f"{PREFIX}guard"
_KEY = GUARD_RECORDS


class _Start(Struct):
    spend: int | None = None
    """What had been spent when `adaptive` took effect."""
    inherited: int = 0
    """The fleet's `inherited` at that moment."""


def restart_guard(account: Account) -> None:
    """What has been spent so far is left out from now on."""
    for key in account.memory.keys(GUARD_RECORDS):
        account.memory.drop(key)


class Guard(ABC):
    """Limits spend to a multiple of the chosen cost of a `primal-dual` that runs as a shadow."""

    def __init__(self, shadow: HirePrimalDual) -> None:
        self._shadow = shadow
        self._fleet = shadow.fleet
        self._account = shadow.account

    @property
    def bound(self) -> int:
        return FACTOR * self._shadow.chosen_cost

    @property
    @abstractmethod
    def state(self) -> GuardState: ...

    @abstractmethod
    def start(self) -> None:
        """Call before anything is decided."""


class HireGuard(Guard):
    """Checks the fleet's bills, counted at their ceiling, against the chosen cost of `primal-dual`."""

    @property
    def state(self) -> GuardState:
        spend = self._fleet.spend()
        chosen = self._shadow.chosen_cost
        has_started = self._account.memory.read(_KEY, _Start).spend is not None
        guarded = max(0, spend - self._left_out) if has_started else 0
        reserve = (
            chosen + max(self._counted(self._fleet.hires()), self._left_out) - max(spend, self._left_out)
        )
        return GuardState(chosen, 0, guarded, reserve, self.bound)

    def start(self) -> None:
        if self._account.memory.read(_KEY, _Start).spend is None:
            start = self._account.memory.edit(_KEY, _Start)
            start.spend = self._fleet.spend()
            start.inherited = self._fleet.inherited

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

    def allows_rehires(self, plan: Sequence[Rehire]) -> bool:
        """Whether the fleet that this plan leaves, with the bills that it closes, is within the count."""
        counted = self._counted(self._fleet.hires())
        for hire, _, units, end, start, supplier in plan:
            tariff = self._fleet.tariff_of(hire)
            counted += units * (tariff.bill(hire.start, end) - self._count_unit(hire))
            if supplier is not None:
                counted += units * self._count(supplier, self._shadow.stock.tariffs[supplier], start)
        return self._fits(counted)

    def allows_taking_back(self, hire: Hire, release: Release) -> bool:
        """Whether these released units could stay out."""
        staying = release.quantity * self._count_unit(hire) - release.cost
        return self._fits(self._counted(self._fleet.hires()) + staying)

    @property
    def _left_out(self) -> int:
        """The spend that `adaptive` had no say in."""
        start = self._account.memory.read(_KEY, _Start)
        return (start.spend or 0) + self._fleet.inherited - start.inherited

    def _fits(self, counted: int) -> bool:
        return counted - self._left_out <= (FACTOR - 1) * self._shadow.chosen_cost

    def _counted(self, hires: Sequence[Hire]) -> int:
        return self._fleet.billed + sum(hire.open * self._count_unit(hire) for hire in hires)

    def _count_unit(self, hire: Hire) -> int:
        tariff = self._fleet.tariff_of(hire)
        if hire.entry is None or hire.least_end == NEVER:
            return self._count(hire.resource, tariff, hire.start)
        ceiling = self._shadow.ceiling
        later = self._account.clock.now + 1
        least = tariff.bill(hire.start, hire.least_end)
        bill = tariff.bill(hire.start, tariff.earliest_end(hire.start, later))
        if bill <= least or hire.resource not in ceiling.suppliers:
            return max(bill, least)  # It will cost the least in any case, so that leaves no room for others.
        used_up = tariff.paid_until(hire.start, hire.least_end)
        return max(bill, least + ceiling.bill(max(1, later - used_up)))

    def _count(self, resource: int, tariff: Tariff, start: int) -> int:
        """A unit's bill if notice is given on the next step, at the ceiling where that holds."""
        ceiling = self._shadow.ceiling
        later = self._account.clock.now + 1
        bill = tariff.bill(start, tariff.earliest_end(start, later))
        return max(bill, ceiling.bill(max(1, later - start))) if resource in ceiling.suppliers else bill
