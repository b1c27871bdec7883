"""What the learner remembers: the load of each step, split by how far ahead it was booked.

The split tells how much is still to come. A step ten days away will get what is booked for it now, plus
about what past steps got in their last ten days.
"""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field
from numpy.typing import NDArray

from app.engine.account import NEVER, Account
from app.engine.calendar import FOREVER
from app.engine.memory import PAGE_STEPS
from app.engine.timeline import Span, Timeline

Ints = NDArray[np.int64]

NOTICE_BOUNDS = (1, 2, 3, 5, 8, 12, 18, 28, 45, 70, 110, 180, FOREVER)
"""A band holds the load booked fewer steps ahead than its bound. Each is about half as wide again."""

MOST_STEPS = 1_500
"""Four years of days. Only sparse demand, which teaches slowly, is remembered for so long."""

BUSY_STEPS = 384
"""Past a rhythm's `memory`, older pages are kept only while fewer steps than this had any load.

So sparse demand is remembered for longer than daily demand, in about the same number of figures.
"""

_PAGES = "learner/load/"
_EXTENT = "learner/extent"
_Page = dict[int, list[int]]
"""By band, the load of each step of the page."""


class _Extent(Struct):
    imports: Timeline = field(default_factory=Timeline)
    """1 on the steps that imported history covers."""
    oldest: int = NEVER
    """Earlier steps have been forgotten."""
    trimmed_at: int = NEVER


class Rhythm(NamedTuple):
    """How demand tends to repeat, in steps."""

    cycle: int
    season: int
    season_reach: int
    """Steps on either side that count as the same time of the season."""
    memory: int
    """Steps that are always remembered: enough to hold a whole season."""


RHYTHMS = {
    "day": Rhythm(cycle=7, season=364, season_reach=10, memory=384),
    "hour": Rhythm(cycle=24, season=168, season_reach=0, memory=4 * 168),
}


class Past(NamedTuple):
    """The steps on record before the clock, oldest first, with the holes between imports closed up."""

    steps: Ints
    bands: Ints
    """The bands that hold any load."""
    load: Ints
    """Row r sums the first r of `bands`. So row 0 is empty and the last row is the whole load."""


class LoadRecord:
    def __init__(self, account: Account) -> None:
        self._memory, self._clock = account.memory, account.clock
        self.rhythm = RHYTHMS[account.calendar.step]
        self._arrays: dict[int, Ints] = {}

    def add(self, booked_at: int, start: int, end: int, quantity: int) -> None:
        """Record load, or with a negative quantity take it back."""
        while start < end:
            band = bisect_right(NOTICE_BOUNDS, start - booked_at)
            number, first = divmod(start, PAGE_STEPS)
            count = min(end - start, PAGE_STEPS - first, booked_at + NOTICE_BOUNDS[band] - start)
            page = self._memory.edit(f"{_PAGES}{number}", _Page)
            row = page.get(band) or page.setdefault(band, [0] * PAGE_STEPS)
            for offset in range(first, first + count):
                row[offset] += quantity
            self._arrays.pop(number, None)
            start += count

    def has_load(self, start: int, end: int) -> bool:
        for number in _page_numbers(start, end):
            first, last = max(0, start - number * PAGE_STEPS), end - number * PAGE_STEPS
            if any(any(row[first:last]) for row in self._page(number).values()):
                return True
        return False

    def at(self, step: int) -> Ints:
        """A step's load so far, by band."""
        return self._array(step // PAGE_STEPS)[:, step % PAGE_STEPS]

    def note_import(self, start: int, end: int) -> None:
        """History covers these steps, so those of them without load really had none."""
        extent = self._memory.edit(_EXTENT, _Extent)
        extent.imports.set(start, end, 1)
        self._trim(max(end, self._clock.now))
        self._drop_before(extent.oldest)
        extent.imports.forget_before(extent.oldest)

    def tidy(self) -> None:
        """Forget what has grown too old, once for each page that the clock enters."""
        now = self._clock.now
        if self._memory.read(_EXTENT, _Extent).trimmed_at // PAGE_STEPS != now // PAGE_STEPS:
            self._memory.edit(_EXTENT, _Extent).trimmed_at = now
            self._trim(now)

    def age(self) -> int:
        """The steps watched so far, forgotten ones included."""
        return sum(span.end - span.start for span in self._watched(self._clock.now))

    def past(self) -> Past:
        steps, loads = [np.empty(0, np.int64)], [np.empty((len(NOTICE_BOUNDS), 0), np.int64)]
        for start, end in reversed(list(self._remembered(self._clock.now))):
            pages = np.concatenate([self._array(number) for number in _page_numbers(start, end)], axis=1)
            steps.append(np.arange(start, end))
            loads.append(pages[:, start % PAGE_STEPS :][:, : end - start])
        load = np.concatenate(loads, axis=1)
        bands = np.flatnonzero(load.any(axis=1))
        sums = np.zeros((len(bands) + 1, load.shape[1]), np.int64)
        np.cumsum(load[bands], axis=0, out=sums[1:])
        return Past(np.concatenate(steps), bands, sums)

    def _trim(self, now: int) -> None:
        kept = busy = 0
        for start, end in self._remembered(now):
            for number in reversed(_page_numbers(start, end)):
                first = max(start, number * PAGE_STEPS)
                kept += min(end, (number + 1) * PAGE_STEPS) - first
                busy += int(self._array(number).any(axis=0).sum())
                if kept >= MOST_STEPS or (kept >= self.rhythm.memory and busy >= BUSY_STEPS):
                    self._drop_before(first)
                    return

    def _drop_before(self, step: int) -> None:
        self._memory.edit(_EXTENT, _Extent).oldest = step
        for key in self._memory.keys(_PAGES):
            if (number := int(key.removeprefix(_PAGES))) < step // PAGE_STEPS:
                self._memory.drop(key)
                self._arrays.pop(number, None)

    def _watched(self, now: int) -> list[Span]:
        watched = self._memory.read(_EXTENT, _Extent).imports.copy()
        if self._clock.origin != NEVER:
            watched.set(self._clock.origin, self._clock.now, 1)
        return [span for span in watched.spans(NEVER, now) if span.value]

    def _remembered(self, now: int) -> Iterator[tuple[int, int]]:
        """The watched periods that are still on record, latest first."""
        oldest, room = self._memory.read(_EXTENT, _Extent).oldest, MOST_STEPS
        for start, end, _ in reversed(self._watched(now)):
            start = max(start, oldest, end - room)
            if start < end:
                yield start, end
                room -= end - start

    def _page(self, number: int) -> _Page:
        return self._memory.read(f"{_PAGES}{number}", _Page)

    def _array(self, number: int) -> Ints:
        array = self._arrays.get(number)
        if array is None:
            array = self._arrays[number] = np.zeros((len(NOTICE_BOUNDS), PAGE_STEPS), np.int64)
            for band, row in self._page(number).items():
                array[band] = row
        return array


def _page_numbers(start: int, end: int) -> range:
    return range(start // PAGE_STEPS, (end - 1) // PAGE_STEPS + 1)
