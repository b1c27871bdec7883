"""Two rules with no forecast and no bound, against which the others are measured."""

from app.engine.models.hire.policies.base import HirePolicy
from app.engine.models.hire.review import FleetReview
from app.engine.policies.base import PREFIX
from app.engine.time.timeline import Span, Timeline

_LOAD = f"{PREFIX}load"


class Shortest(HirePolicy):
    """Gives notice for every unit that is not booked on the step on which the notice runs out."""

    def review(self, review: FleetReview) -> None:
        for hire in review.dearest_first:
            end = self.fleet.earliest_end(hire)
            review.hand_back(hire, self.stock.idle(end, end + 1))


class BestRate(HirePolicy):
    """A careful dispatcher.

    A unit goes back if it stood idle on the step before, and is not booked for this step or the next, nor
    before a new one could arrive.
    """

    def note(self, change: Span) -> None:
        load = self.account.memory.edit(_LOAD, Timeline)  # The portfolio's own forgets the step before.
        load.add(*change)
        load.forget_before(self.account.clock.now - 1)

    def review(self, review: FleetReview) -> None:
        now = self.account.clock.now
        load = self.account.memory.read(_LOAD, Timeline)
        for hire in reversed(review.hires):
            end = self.fleet.earliest_end(hire)
            busy = max(span.value for span in load.spans(now - 1, max(now + 2, end + 1, self.load.due_end)))
            review.hand_back(hire, min(review.spare(hire), self.account.holdings.total.at(end) - busy))
