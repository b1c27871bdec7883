"""One look at the units that are out: which go back, and the reason that a dispatcher reads."""

from app.engine.account import Account
from app.engine.decision import Release
from app.engine.hire import reasons
from app.engine.hire.fleet import Fleet, Hire
from app.engine.hire.stock import Stock
from app.engine.load import Load
from app.engine.wording import sentences


class Review:
    def __init__(self, account: Account, load: Load, fleet: Fleet, stock: Stock) -> None:
        self._account, self._load, self._fleet, self._stock = account, load, fleet, stock
        self.open = list(fleet.tidy())
        """The hires that have not been wholly released, oldest first."""
        now, add = account.clock.now, account.calendar.add
        self.hires = [hire for hire in self.open if hire.start < add(now, fleet.tariff_of(hire).notice)]
        """Those that could go back if notice were given now. For the others, a later notice is as good."""
        self.releases: list[Release] = []
        self.why_back = self.why_kept = ""
        """The policy's own clauses for the reason: lower case, no full stop."""
        self.replace = False
        """Whether a released unit was needed on a step that is due."""
        self._going: list[Hire] = []

    def dearest_first(self) -> list[Hire]:
        """By what their next step costs; among equals the newest, which is furthest from the long rates."""
        return sorted(self.hires, key=lambda hire: (self.next_charge(hire), hire.number), reverse=True)

    def next_charge(self, hire: Hire) -> int:
        """What it costs to keep a unit for one step more than need be."""
        bill, end = self._fleet.tariff_of(hire).bill, self._fleet.earliest_end(hire)
        return bill(hire.start, end + 1) - bill(hire.start, end)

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
            self.releases.append(self._fleet.release(hire.number, units, end))
            self._going.append(hire)
        return units

    def reason(self) -> str:
        back = kept = ""
        if self.releases:
            back = reasons.handing_back(
                self._account, self._load, self._fleet, self._going, self.releases, self.why_back
            )
        for hire in (hire for hire in self.dearest_first() if hire.open):
            end = self._fleet.earliest_end(hire)
            if (idle := min(self._stock.idle(end, end + 1), sum(other.open for other in self.hires))) > 0:
                kept = reasons.keeping(self._account, self._load, self._fleet, hire, idle, self.why_kept)
                break
        return sentences(back, kept)
