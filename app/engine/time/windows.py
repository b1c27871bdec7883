"""The aligned windows on which the thesis algorithms work (Definition 2.5).

A term's windows have its real length and follow one another from the origin, the step of the first
demand. Windows of whole months start on the first of a month.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from app.engine.time.calendar import FOREVER, Calendar, Length


def window_at(
    calendar: Calendar, origin: int, length: Length, step: int, anchor: int | None = None
) -> tuple[int, int]:
    """The start and end of the window that contains `step`. With an anchor, that is the period sold."""
    if anchor is not None:
        return period_at(calendar, anchor, length, step)
    size = calendar.fixed_steps(length)
    if size is None:
        if length.forever:
            return origin, FOREVER
        if not length.hours and not (length.months and length.days):
            if length.months:
                origin = calendar.step_of(calendar.begin(origin).date().replace(day=1))
            return period_at(calendar, origin, length, step)
        # Mixed units do not tile, so take windows that any lease of this length outlasts.
        size = calendar.fewest_steps(length)
    start = step - (step - origin) % size
    return start, start + size


def windows_meeting(
    calendar: Calendar, origin: int, length: Length, steps: Sequence[int], anchor: int | None = None
) -> Iterator[tuple[int, int]]:
    """Every window that holds one of the sorted steps, in order."""
    index = 0
    while index < len(steps):
        window = window_at(calendar, origin, length, steps[index], anchor)
        yield window
        index = bisect_left(steps, window[1], index)


def period_at(calendar: Calendar, anchor: int, length: Length, step: int) -> tuple[int, int]:
    """The one that contains `step`, of the periods that lie back to back around `anchor`."""

    def edge(index: int) -> int:
        return calendar.add(anchor, Length(length.months * index, length.days * index, length.hours * index))

    index = int((step - anchor) // calendar.mean_steps(length))
    while edge(index) > step:
        index -= 1
    while edge(index + 1) <= step:
        index += 1
    return edge(index), edge(index + 1)
