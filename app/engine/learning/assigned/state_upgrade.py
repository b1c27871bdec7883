"""Carries on from state format 1, which kept a rate of demand where there now is a record of each step."""

from itertools import cycle, pairwise

from msgspec import Struct

from app.engine.learning.assigned.sample import SIZE, Sample
from app.engine.learning.forecast import Booking, Forecast
from app.engine.state.account import Account

_KEY = "learner/pace"


class _Pace(Struct):
    steps: int = 0
    usual: tuple[float, float] = (0, 0)
    """Demands and steps, both faded with age."""
    by_phase: dict[int, int] = {}


def convert(account: Account, sample: Sample, forecast: Forecast) -> None:
    """The sample becomes the latest part of the record. Earlier steps get the usual rate and weekdays."""
    pace = account.memory.read(_KEY, _Pace)
    account.memory.drop(_KEY)
    if not (pace.steps and any(slots := sample.slots())):
        return
    bookings = sorted(Booking(s.at, s.at + s.lead, s.at + s.lead + s.steps) for s in slots if s)
    first, left, covered = bookings[0].at, pace.steps - 1, [(b.at, b.at + 1) for b in bookings]
    # The longest silences that were not counted as watched are holes between imports.
    for before, after in sorted(pairwise(b.at for b in bookings), key=lambda gap: gap[1] - gap[0]):
        if after - before <= left:
            covered.append((before, after))
            left -= after - before
    if len(slots) == SIZE:
        rhythm, like, due = forecast.record.rhythm, cycle(bookings.copy()), 0.5
        rate = pace.usual[0] / pace.usual[1] * rhythm.cycle / max(1, sum(pace.by_phase.values()))
        covered.append((first - min(left, rhythm.memory), first))
        for step in range(*covered[-1]):
            number, due = divmod(due + rate * max(0, pace.by_phase.get(step % rhythm.cycle, 0)), 1)
            at, start, end, _ = next(like)
            bookings.append(Booking(at - start + step, step, end - start + step, int(number)))
        forecast.record.drop_before(covered[-1][0])
    for booking in bookings:
        forecast.observe(booking)
    forecast.study([], covered)
