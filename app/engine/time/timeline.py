"""A step function of whole numbers, such as units over time or duals over levels."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from app.engine.time.calendar import FOREVER


class Span(NamedTuple):
    """A value that holds on [start, end)."""

    start: int
    end: int
    value: int


_new = tuple.__new__
"""Makes a Span in half the time of its constructor, for the loops that every decision runs."""


class Timeline(Struct, array_like=True):
    """A step function, stored as the points at which it changes.

    `values[i]` holds from `points[i]` to the next point. Before the first point the value is 0.

    >>> units = Timeline.of([Span(0, 5, 1), Span(3, 8, 2)])
    >>> [units.at(step) for step in (0, 3, 5, 8)]
    [1, 3, 2, 0]
    >>> units.shortfalls([Span(2, 6, 3)])
    [Span(start=2, end=3, value=2), Span(start=5, end=6, value=1)]
    """

    points: list[int] = []
    values: list[int] = []

    @classmethod
    def of(cls, spans: Iterable[Span]) -> "Timeline":
        """The sum of some spans."""
        total = cls()
        points, values = total.points, total.values
        for start, end, value in spans:
            if start >= end or not value or (points and start < points[-1]):
                total.add(start, end, value)
                points, values = total.points, total.values
            elif points and start == points[-1] and value == values[-2]:
                points[-1] = end
            else:  # Spans mostly come in order, and then need no search.
                if points and start == points[-1]:
                    del points[-1], values[-1]
                points += start, end
                values += value, 0
        return total

    def at(self, point: int) -> int:
        index = bisect_right(self.points, point)
        return self.values[index - 1] if index else 0

    def run(self, point: int) -> tuple[int, int]:
        """The value at a point, and where it next changes."""
        index = bisect_right(self.points, point)
        return (
            self.values[index - 1] if index else 0,
            self.points[index] if index < len(self.points) else FOREVER,
        )

    def spans(self, start: int, end: int, plus: int = 0) -> list[Span]:
        """[start, end) cut wherever the value changes, zeros included. `plus` is added to each value."""
        points = self.points
        values = self.values
        spans = []
        index = bisect_right(points, start)
        while start < end:
            until = points[index] if index < len(points) and points[index] < end else end
            spans.append(_new(Span, (start, until, values[index - 1] + plus if index else plus)))
            start, index = until, index + 1
        return spans

    def any(self, start: int, end: int) -> bool:
        """Whether the value is other than 0 somewhere in [start, end)."""
        index = bisect_right(self.points, start)
        if index and self.values[index - 1]:
            return start < end
        return index < len(self.points) and self.points[index] < end

    def takes(self, value: int, start: int, end: int) -> bool:
        """Whether it has this value, other than 0, somewhere in [start, end)."""
        first = max(0, bisect_right(self.points, start) - 1)
        return start < end and value in self.values[first : bisect_left(self.points, end)]

    def reaches(self, least: int, start: int, end: int) -> bool:
        """Whether the value is at least this throughout [start, end)."""
        points = self.points
        index = bisect_right(self.points, start)
        while start < end:
            if (self.values[index - 1] if index else 0) < least:
                return False
            start, index = points[index] if index < len(points) else end, index + 1
        return True

    def least(self, start: int, end: int) -> int:
        """The lowest value in [start, end), or that on `start` if the period is empty."""
        first, last = bisect_right(self.points, start), bisect_left(self.points, end)
        return min([self.at(start), *self.values[first:last]])

    def parts(self, start: int = -FOREVER, end: int = FOREVER) -> list[Span]:
        """The spans on which the value is above 0."""
        return [span for span in self.spans(start, end) if span.value > 0]

    def array(self, start: int, end: int) -> NDArray[np.int64]:
        """One value for each point of [start, end)."""
        first, last = bisect_right(self.points, start), bisect_left(self.points, end)
        values = np.array([self.at(start), *self.values[first:last]], np.int64)
        edges = np.array([start, *self.points[first:last], end])
        return values.repeat(edges[1:] - edges[:-1])

    def shortfalls(self, needs: Iterable[tuple[int, int, int]]) -> list[Span]:
        """Where the value is below what is needed, and by how much."""
        points = self.points
        values = self.values
        count = len(self.points)
        shortfalls = []
        for start, end, need in needs:
            index = bisect_right(points, start)
            while start < end:
                until = points[index] if index < count and points[index] < end else end
                if (missing := need - (values[index - 1] if index else 0)) > 0:
                    shortfalls.append(_new(Span, (start, until, missing)))
                start, index = until, index + 1
        return shortfalls

    def excess(self, other: "Timeline", start: int, end: int) -> list[Span]:
        """Where in [start, end) the value is above 0 and above the other's, and by how much."""
        points = self.points
        values = self.values
        theirs = other.points
        limits = other.values
        index = bisect_right(points, start)
        their_index = bisect_right(theirs, start)
        excess = []
        while start < end:
            value = values[index - 1] if index else 0
            limit = limits[their_index - 1] if their_index else 0
            until = points[index] if index < len(points) and points[index] < end else end
            if their_index < len(theirs) and theirs[their_index] <= until:
                index += theirs[their_index] == until
                until = theirs[their_index]
                their_index += 1
            else:
                index += 1
            if value > limit and value:
                excess.append(_new(Span, (start, until, value - limit)))
            start = until
        return excess

    def add(self, start: int, end: int, amount: int) -> None:
        if start >= end or not amount:
            return
        points, values = self.points, self.values
        if not points:
            self.points, self.values = [start, end], [amount, 0]
            return
        first, last = self._cut(start, end)
        for index in range(first, last):
            values[index] += amount
        if values[last] == values[last - 1]:
            del points[last], values[last]
        if values[first] == (values[first - 1] if first else 0):
            del points[first], values[first]

    def set(self, start: int, end: int, value: int) -> None:
        if start < end:
            first, last = self._cut(start, end)
            self.points[first:last], self.values[first:last] = [start], [value]
            self._join(first + 1)
            self._join(first)

    def forget_before(self, point: int) -> None:
        """Drop changes that no longer affect `point` or anything later."""
        index = bisect_right(self.points, point)
        if index and self.values[index - 1]:
            index -= 1
        if index:
            del self.points[:index], self.values[:index]

    def copy(self) -> "Timeline":
        return Timeline(self.points.copy(), self.values.copy())

    def _cut(self, start: int, end: int) -> tuple[int, int]:
        """Make sure of a point at both, and return their indices."""
        points, values = self.points, self.values
        first = bisect_left(points, start)
        if first == len(points) or points[first] != start:
            values.insert(first, values[first - 1] if first else 0)
            points.insert(first, start)
        last = bisect_left(points, end, first)
        if last == len(points) or points[last] != end:
            values.insert(last, values[last - 1])
            points.insert(last, end)
        return first, last

    def _join(self, index: int) -> None:
        if self.values[index] == (self.values[index - 1] if index else 0):
            del self.points[index], self.values[index]
