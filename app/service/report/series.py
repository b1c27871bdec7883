"""Demand, leases and money over a stretch of time, as timelines that add up."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from msgspec import Struct

from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline

FORMAT = 1
"""Raise this when the stored totals change their shape or meaning. They are then worked out again."""

SeriesKind = Literal["used", "leased", "limited", "voided", "rent", "outright", "connections"]
"""Units are kept by resource or under `POOL`, and money by party.

A lease with a capacity counts as that many units, among the `leased` and again among the `limited`. A void
lease leaves both, and is among the `voided` for as long as it had served.
"""

POOL = -1
"""Stands for all resources, where the model does not tell them apart."""

PARTIES = ("ours", "best_rate", "shortest")
OURS, BEST_RATE, SHORTEST = range(len(PARTIES))
COST_KINDS: tuple[SeriesKind, ...] = ("rent", "outright", "connections")
PARTS_PER_MICRO = 10**15
"""Parts of a micro. Rent is spread over its steps so finely that any total rounds to the exact micro."""

_NOTHING = Timeline()


class Lot(NamedTuple):
    """Our leases of one resource, term and period, added up."""

    resource: int
    term: str | None
    """None for a hire, and for the tenant's own leases."""
    start: int
    end: int
    own: bool
    quantity: int
    cost: int
    leases: int


class SeriesSet(Struct):
    lines: dict[SeriesKind, dict[int, Timeline]] = {}
    lots: list[Lot] = []
    bounds: dict[int, float] = {}
    """By clock: the guard's bound after the last booking or change of that step."""

    def of(self, kind: SeriesKind) -> dict[int, Timeline]:
        """Do not change them."""
        return self.lines.get(kind, {})

    def line(self, kind: SeriesKind, key: int) -> Timeline:
        """Do not change it."""
        return self.of(kind).get(key, _NOTHING)

    def add(self, kind: SeriesKind, key: int, start: int, end: int, value: int) -> None:
        try:
            line = self.lines[kind][key]
        except KeyError:
            line = self.lines.setdefault(kind, {})[key] = Timeline()
        line.add(start, end, value)

    def next_change(self, step: int) -> int:
        return min((line.run(step)[1] for _, _, line in self._all_lines()), default=FOREVER)

    def cut(self, step: int) -> "SeriesSet":
        """Take out what lies before the step. A lot goes with its end."""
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
        """The opposite of `cut`. It copies what it takes."""
        for kind, key, part in later._all_lines():
            line, skip = self.lines.setdefault(kind, {}).setdefault(key, Timeline()), 0
            if line.points and line.points[-1:] == part.points[:1]:
                del line.points[-1], line.values[-1]
                skip = int(line.values[-1] == part.values[0])
            line.points += part.points[skip:]
            line.values += part.values[skip:]
        self.lots += later.lots
        self.bounds |= later.bounds

    def overlay(self, other: "SeriesSet", start: int, end: int) -> None:
        """Add the part of another sheet that lies in [start, end)."""
        for kind, key, line in other._all_lines():
            for span in line.spans(start, end):
                self.add(kind, key, *span)
        self.lots += [lot for lot in other.lots if start < lot.end <= end]

    def _all_lines(self) -> Iterator[tuple[SeriesKind, int, Timeline]]:
        return ((kind, key, line) for kind, lines in self.lines.items() for key, line in lines.items())


def merge_lots(lots: Iterable[Lot]) -> list[Lot]:
    """One for each resource, term and period. A void is a negative lot, and cancels out."""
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
    return (fine + PARTS_PER_MICRO // 2) // PARTS_PER_MICRO
