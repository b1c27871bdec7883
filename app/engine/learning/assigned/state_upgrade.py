"""Upgrades the learner's state from format 1, which held a rate of demand and no booking history."""

from itertools import cycle, pairwise

from msgspec import Struct

from app.engine import tuning
from app.engine.learning.assigned.sample import Sample
from app.engine.learning.forecast import Booking, Forecast
from app.engine.state.account import Account

_KEY = "learner/pace"


class _Pace(Struct):
    steps: int = 0
    usual: tuple[float, float] = (0, 0)
    """Demands and steps, both faded with age."""
    by_phase: dict[int, int] = {}


def convert(account: Account, sample: Sample, forecast: Forecast) -> None:
    """Build a booking history from a state of format 1; do nothing to any other.

    The sample becomes its latest part, and earlier steps get the usual rate for their weekday.
    """
    pace = account.memory.read(_KEY, _Pace)
    account.memory.drop(_KEY)
    if not (pace.steps and any(slots := sample.slots())):
        return
    bookings = sorted(Booking(s.at, s.at + s.lead, s.at + s.lead + s.steps) for s in slots if s)
    first = bookings[0].at
    left = pace.steps - 1
    covered = [(b.at, b.at + 1) for b in bookings]
    # The longest silences that were not counted as watched are holes between imports.
    for before, after in sorted(pairwise(b.at for b in bookings), key=lambda gap: gap[1] - gap[0]):
        if after - before <= left:
            covered.append((before, after))
            left -= after - before
    if len(slots) == tuning.SAMPLE_SIZE:
        rhythm = forecast.booking_history.rhythm
        like = cycle(bookings.copy())
        due = 0.5
        rate = pace.usual[0] / pace.usual[1] * rhythm.cycle / max(1, sum(pace.by_phase.values()))
        covered.append((first - min(left, rhythm.memory), first))
        for step in range(*covered[-1]):
            number, due = divmod(due + rate * max(0, pace.by_phase.get(step % rhythm.cycle, 0)), 1)
            at, start, end, _ = next(like)
            bookings.append(Booking(at - start + step, step, end - start + step, int(number)))
        forecast.booking_history.drop_before(covered[-1][0])
    for booking in bookings:
        forecast.observe(booking)
    forecast.study([], covered)
