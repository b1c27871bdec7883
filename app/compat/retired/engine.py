"""Functions and methods that the engine once had."""

from collections.abc import Iterator

from app.engine.policies.adaptive.guard import Guard
from app.engine.time.calendar import Calendar, Length
from app.engine.time.windows import windows_meeting


def windows_over(
    calendar: Calendar, origin: int, length: Length, start: int, end: int
) -> Iterator[tuple[int, int]]:
    """Every window that meets [start, end), in order."""
    return windows_meeting(calendar, origin, length, range(start, end))


def afford(guard: Guard, cost: int) -> bool:
    """`Guard.afford`: charge a choice if it fits."""
    if fits := guard.can_afford(cost):
        guard.charge(cost)
    return fits
