"""The aligned windows on which the thesis algorithms work (Definition 2.5).

A term's windows have its real length and follow one another from the origin, the step of the first
demand. Windows of whole months start on the first of a month.
"""

from collections.abc import Iterator

from app.engine.calendar import FOREVER, Calendar, Length


def window_at(calendar: Calendar, origin: int, length: Length, step: int) -> tuple[int, int]:
    """The start and end of the window that contains `step`."""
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


def windows_over(
    calendar: Calendar, origin: int, length: Length, start: int, end: int
) -> Iterator[tuple[int, int]]:
    """Every window that meets [start, end), in order."""
    while start < end:
        window = window_at(calendar, origin, length, start)
        yield window
        start = window[1]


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
