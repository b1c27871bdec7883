"""Two rules with no forecast and no bound, against which the others are measured."""

from collections.abc import Sequence

from app.engine.models.hire.booked_need import BookedNeed, booked_runs, most_runs
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.policies.base import HirePolicy
from app.engine.models.hire.rehiring import Rehire
from app.engine.models.hire.review import FleetReview
from app.engine.policies.base import PREFIX
from app.engine.time.calendar import Length
from app.engine.time.timeline import Span, Timeline

_LOAD = f"{PREFIX}load"
_CALENDAR = Length(days=90)
"""How far ahead the dispatcher reads the bookings."""


class Shortest(HirePolicy):
    """Gives notice for every unit that is not booked on the step on which the notice runs out."""

    bridges_gaps = False

    def review(self, review: FleetReview) -> None:
        for hire in review.dearest_first:
            end = self.fleet.earliest_end(hire)
            review.hand_back(hire, self.stock.idle(end, end + 1))


class BestRate(HirePolicy):
    """A careful dispatcher, who reads the calendar and has no forecast.

    A unit whose next step is paid for stays. Of the other idle ones the newest goes back, until one is kept.
    It is kept if it is booked on the step before, on this one or on the next, or if it is booked within
    90 days and keeping it costs no more than hiring again. With notice, "this step" is when that runs out.
    """

    def note(self, change: Span) -> None:
        load = self.account.memory.edit(_LOAD, Timeline)  # The portfolio's own forgets the step before.
        load.add(*change)
        load.forget_before(self.account.clock.now - 1)

    def accepts(self, plan: Sequence[Rehire]) -> bool:
        """The dispatcher's rule alone says what goes back."""
        return False

    def review(self, review: FleetReview) -> None:
        load = self.account.memory.read(_LOAD, Timeline)
        for hire in sorted(review.paying, key=lambda hire: -hire.number):
            end = self.fleet.earliest_end(hire)
            held = self.account.holdings.total.at(end)
            idle = min(hire.open, held - load.at(end - 1), self.stock.idle(end, end + 2))
            if idle > 0:
                units = self._not_worth_keeping(hire, end, idle)
                review.hand_back(hire, units)
                if units < idle:
                    return

    def _not_worth_keeping(self, hire: Hire, end: int, idle: int) -> int:
        """How many of a hire's idle units go back before the first that the bookings pay for."""
        now = self.account.clock.now
        tariffs = self.stock.tariffs
        spare = self.stock.spare(end, self.account.calendar.add(end, _CALENDAR) + 1)
        # Units between two of these depths are booked for the same runs.
        for depth in sorted({max(0, span.value) for span in spare if span.value < idle}):
            if not tariffs:
                return depth
            need = BookedNeed(booked_runs(spare, depth, most_runs(len(tariffs))), tariffs, now)
            hiring_again = min(need.hiring(supplier).cost for supplier in tariffs)
            if need.keeping(self.fleet.tariff_of(hire), hire.start, end) <= hiring_again:
                return depth
        return idle
