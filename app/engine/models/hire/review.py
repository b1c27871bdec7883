"""The daily review of the units that are out: which go back, and the reason that a dispatcher reads."""

from functools import cached_property

from msgspec import Struct

from app.engine.contracts.decision import Release
from app.engine.models.hire import reasons
from app.engine.models.hire.fleet import Fleet, Hire
from app.engine.models.hire.stock import Stock
from app.engine.planning.wording import sentences
from app.engine.policies.base import PREFIX
from app.engine.state.account import NEVER, Account
from app.engine.state.load import Load

_KEY = f"{PREFIX}review"


class _Latest(Struct):
    at: int = NEVER


def is_reviewed(account: Account) -> bool:
    """Whether this clock has had its review, and no unit can have become spare since."""
    return account.memory.read(_KEY, _Latest).at == account.clock.now


def review_again(account: Account) -> None:
    """A unit may have become spare, so this clock needs another review."""
    account.memory.drop(_KEY)


class FleetReview:
    """One review at the present clock. A policy calls `hand_back` on it, and it keeps every promise safe."""

    def __init__(self, account: Account, load: Load, fleet: Fleet, stock: Stock) -> None:
        account.memory.edit(_KEY, _Latest).at = account.clock.now
        self._account = account
        self._load = load
        self._fleet = fleet
        self._stock = stock
        self.open = list(fleet.tidy())
        """The hires that have not been wholly released, oldest first."""
        now = account.clock.now
        add = account.calendar.add
        self.hires = [hire for hire in self.open if hire.start < add(now, fleet.tariff_of(hire).notice)]
        """Those that could go back if notice were given now. For the others, a later notice is as good."""
        self.going: list[tuple[Hire, Release]] = []
        self.why_back = self.why_kept = ""
        """The policy's own clauses for the reason: lower case, no full stop."""
        self.replace = False
        """Whether a released unit was needed on a step that is due."""

    @cached_property
    def dearest_first(self) -> list[Hire]:
        """By what their next step costs; among equals the newest, which is furthest from the long rates."""
        return sorted(self.hires, key=lambda hire: (self._charges[hire.number], hire.number), reverse=True)

    @cached_property
    def paying(self) -> list[Hire]:
        """Those whose next step is not yet paid for."""
        return [hire for hire in self.dearest_first if self._charges[hire.number]]

    def spare(self, hire: Hire) -> int:
        """The units that could go back with this hire, with no new one to be ordered at once."""
        end = self._fleet.earliest_end(hire)
        return self._stock.idle(end, max(end + 1, self._load.due_end))

    def hand_back(self, hire: Hire, most: int) -> int:
        """Release up to so many units, as far as every promise can still be kept. Returns how many."""
        if min(most, hire.open) <= 0:
            return 0
        end = self._fleet.earliest_end(hire)
        if units := min(most, hire.open, self._stock.dispensable(hire.resource, end)):
            self.replace |= units > self.spare(hire)
            self.going.append((hire, self._fleet.release(hire.number, units, end)))
        return units

    def reason(self) -> str:
        """What goes back, and why idle units stay."""
        account = self._account
        load = self._load
        fleet = self._fleet
        named = 0
        said = [reasons.handing_back(account, load, fleet, self.going, self.why_back)] if self.going else []
        if any(self._stock.idle(end, end + 1) > 0 for end in set(map(fleet.earliest_end, self.hires))):
            for group in (self.paying, self.dearest_first[len(self.paying) :]):
                if hires := [hire for hire in group if hire.open]:
                    end = fleet.earliest_end(hires[0])
                    idle = min(self._stock.idle(end, end + 1) - named, sum(hire.open for hire in hires))
                    if idle > 0:
                        said.append(reasons.keeping(account, load, fleet, hires, idle, named, self.why_kept))
                        named += idle
        return sentences(*said)

    @cached_property
    def _charges(self) -> dict[int, int]:
        return {hire.number: self._fleet.next_charge(hire) for hire in self.hires}
