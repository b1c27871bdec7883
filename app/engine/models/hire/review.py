"""The daily review of the units that are out: which go back, and the reason that a dispatcher reads."""

from collections.abc import Collection
from functools import cached_property

from msgspec import Struct

from app.engine.contracts.decision import Release
from app.engine.models.hire import reasons
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.hires import Hire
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

    def __init__(
        self, account: Account, load: Load, fleet: Fleet, stock: Stock, kept: Collection[tuple[int, int]] = ()
    ) -> None:
        """`kept` has the hire and the end of each release that this call has withdrawn."""
        account.memory.edit(_KEY, _Latest).at = account.clock.now
        self._account = account
        self._load = load
        self._fleet = fleet
        self._stock = stock
        self._kept = kept
        self.open = self._under_review()
        """The hires that have not been wholly released, oldest first."""
        now = account.clock.now
        add = account.calendar.add
        self._just_entered = {hire.number: hire for hire in self._entered_lately()}
        self.hires = [
            hire
            for hire in self.open
            if hire.start < add(now, fleet.tariff_of(hire).notice) and hire.number not in self._just_entered
        ]
        """Those that could go back if notice were given now. For the others, a later notice is as good."""
        self.going: list[tuple[Hire, Release]] = []
        self.why_back = self.why_kept = ""
        """The policy's own clauses for the reason: lower case, no full stop."""
        self.is_compulsory = False
        """Whether the bound depends on the releases, so that they are not put off."""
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

    def can_go(self, hire: Hire, most: int) -> int:
        """How many of so many units could be released, with every promise still possible."""
        end = self._fleet.earliest_end(hire)
        if not self.is_compulsory:
            if (hire.number, end) in self._kept:
                return 0
            if awaiting := self._awaiting_bookings(hire, end):
                most = min(most, self._stock.idle(end, end + 1) - awaiting)
        if min(most, hire.open) <= 0:
            return 0
        return min(most, hire.open, self._stock.dispensable(hire.resource, end))

    def hand_back(self, hire: Hire, most: int) -> int:
        """Release as many units as `can_go`. Returns how many."""
        if units := self.can_go(hire, most):
            self.replace |= units > self.spare(hire)
            self.going.append((hire, self._fleet.release(hire.number, units, self._fleet.earliest_end(hire))))
        return units

    def reason(self) -> str:
        """What goes back, and why idle units stay."""
        account = self._account
        load = self._load
        fleet = self._fleet
        named = 0
        said = [reasons.handing_back(account, load, fleet, self.going, self.why_back)] if self.going else []
        now = account.clock.now
        if any(hire.start <= now for hire in self._just_entered.values()):
            said += [reasons.AWAITING_BOOKINGS] if self._stock.idle(now, now + 1) > 0 else []
        elif any(self._stock.idle(end, end + 1) > 0 for end in set(map(fleet.earliest_end, self.hires))):
            for group in (self.paying, self.dearest_first[len(self.paying) :]):
                if hires := [hire for hire in group if hire.open]:
                    end = fleet.earliest_end(hires[0])
                    idle = min(self._stock.idle(end, end + 1) - named, sum(hire.open for hire in hires))
                    if idle > 0:
                        said.append(reasons.keeping(account, load, fleet, hires, idle, named, self.why_kept))
                        named += idle
        return sentences(*said)

    def _under_review(self) -> list[Hire]:
        return list(self._fleet.tidy())

    def _entered_lately(self) -> list[Hire]:
        return self._fleet.just_entered()

    def _awaiting_bookings(self, hire: Hire, step: int) -> int:
        """The units that are out on this step and were just entered, so this hire must not go in their place.

        One that was ordered since is free to go: by then, all of those had their bookings.
        """
        entered = self._just_entered.values()
        return sum(other.open for other in entered if other.number > hire.number and other.start <= step)

    @cached_property
    def _charges(self) -> dict[int, int]:
        return {hire.number: self._fleet.next_charge(hire) for hire in self.hires}
