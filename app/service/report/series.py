"""The report's time series: demand, leases and costs on each step.

Each series is a `Timeline`, to which a fact adds a value over a period. Undoing a fact adds the negative.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from msgspec import Struct

from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline

FORMAT = 2
"""The version of the stored projection. Raise it when the shape or meaning changes, to have it rebuilt."""

SeriesKind = Literal["used", "leased", "limited", "voided", "rent", "outright", "connections"]
"""What a series counts. Units are keyed by resource or `POOL`, and costs by an index into `PARTIES`.

- `used`: the units promised to demands.
- `leased`: the units of leases that are not void. A lease with a capacity counts as that many units.
- `limited`: the part of `leased` that comes from leases with a capacity.
- `voided`: the units of void leases, on the steps that they served before they were voided.
- `rent`: the cost of each lease that has an end, spread evenly over its steps.
- `outright`: the cost of each purchase that never ends, on its first step.
- `connections`: the cost of reaching a site, on the first step of the job; or that of a move, on its step.
"""

POOL = -1
"""The key for all resources together, in the models where any lease serves any demand."""

PARTIES = ("ours", "best_rate", "shortest")
"""Whose costs are compared: the real portfolio, and two baseline policies simulated on its bookings."""
OURS, BEST_RATE, SHORTEST = range(len(PARTIES))
COST_KINDS: tuple[SeriesKind, ...] = ("rent", "outright", "connections")
PARTS_PER_MICRO = 10**15
"""The unit of the cost series. It is so fine that rent spread over steps still sums to the exact micro."""

_NOTHING = Timeline()


class Lot(NamedTuple):
    """The portfolio's leases that share a resource, a term and a period, added up for charts."""

    resource: int
    term: str | None
    """None for a hire, and for the tenant's own leases."""
    start: int
    end: int
    own: bool
    """Whether the tenant already held them."""
    quantity: int
    cost: int
    leases: int
    """How many leases were added up."""


class SeriesSet(Struct):
    """All the time series of one portfolio over a stretch of time, with the lots and the guard's bounds."""

    lines: dict[SeriesKind, dict[int, Timeline]] = {}
    lots: list[Lot] = []
    bounds: dict[int, float] = {}
    """By step: the guard's limit on the spend of `adaptive`, after that step's last booking or change."""

    def of(self, kind: SeriesKind) -> dict[int, Timeline]:
        """The series of one kind, by key. Do not change them."""
        return self.lines.get(kind, {})

    def line(self, kind: SeriesKind, key: int) -> Timeline:
        """One series, which is empty if nothing was added to it. Do not change it."""
        return self.of(kind).get(key, _NOTHING)

    def add(self, kind: SeriesKind, key: int, start: int, end: int, value: int) -> None:
        """Add a value to each step of [start, end) in one series."""
        try:
            line = self.lines[kind][key]
        except KeyError:
            line = self.lines.setdefault(kind, {})[key] = Timeline()
        line.add(start, end, value)

    def next_change(self, step: int) -> int:
        """The first later step on which any series changes its value; `FOREVER` if none does."""
        return min((line.run(step)[1] for _, _, line in self._all_lines()), default=FOREVER)

    def cut(self, step: int) -> "SeriesSet":
        """Remove and return all that lies before the step. A lot is removed only if it has ended by then."""
        earlier = SeriesSet(
            lots=merge_lots(lot for lot in self.lots if lot.end <= step),
            bounds={clock: bound for clock, bound in self.bounds.items() if clock < step},
        )
        self.lots = merge_lots(lot for lot in self.lots if lot.end > step)
        self.bounds = {clock: bound for clock, bound in self.bounds.items() if clock >= step}
        for kind, key, line in list(self._all_lines()):
            if index := bisect_left(line.points, step):
                part = Timeline(line.points[:index], line.values[:index])
                if part.values[-1]:
                    part.points.append(step)
                    part.values.append(0)
                earlier.lines.setdefault(kind, {})[key] = part
                line.set(NEVER, step, 0)
            if not line.points:
                del self.lines[kind][key]
        return earlier

    def append(self, later: "SeriesSet") -> None:
        """Copy in a set that begins where this one ends: the opposite of `cut`."""
        for kind, key, part in later._all_lines():
            line = self.lines.setdefault(kind, {}).setdefault(key, Timeline())
            skip = 0  # The first point of `part` is dropped if the value does not change there.
            if line.points and line.points[-1:] == part.points[:1]:
                del line.points[-1], line.values[-1]
                skip = int(line.values[-1] == part.values[0])
            line.points += part.points[skip:]
            line.values += part.values[skip:]
        self.lots += later.lots
        self.bounds |= later.bounds

    def overlay(self, other: "SeriesSet", start: int, end: int) -> None:
        """Add the part of another set that lies in [start, end), with the lots that end there."""
        for kind, key, line in other._all_lines():
            for span in line.spans(start, end):
                self.add(kind, key, *span)
        self.lots += [lot for lot in other.lots if start < lot.end <= end]

    def _all_lines(self) -> Iterator[tuple[SeriesKind, int, Timeline]]:
        return ((kind, key, line) for kind, lines in self.lines.items() for key, line in lines.items())


def merge_lots(lots: Iterable[Lot]) -> list[Lot]:
    """One lot for each resource, term and period. A void is a negative lot, and cancels its lease out."""
    found: dict[tuple[object, ...], Lot] = {}
    for lot in lots:
        if same := found.get(key := lot[:5]):
            lot = Lot(*lot[:5], same.quantity + lot.quantity, same.cost + lot.cost, same.leases + lot.leases)
        found[key] = lot
    return [lot for lot in found.values() if lot.quantity]


def total(line: Timeline, start: int = NEVER, end: int = FOREVER) -> int:
    """The sum of a line's values on the steps of [start, end)."""
    return sum((last - first) * value for first, last, value in line.spans(start, end))


def to_micros(fine: int) -> int:
    """Round a cost in parts of a micro to whole micros."""
    return (fine + PARTS_PER_MICRO // 2) // PARTS_PER_MICRO
