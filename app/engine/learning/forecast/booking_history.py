"""What the forecast remembers: the load of each step, split by its lead time.

The lead time is how far ahead the load was booked. The split shows how much is still to come: a step ten days
away can expect about what past steps gained in their last ten days. Lead times are grouped into *bands*, and
steps are stored in pages.

A step is *complete* once its load is not expected to change. Those before the clock are. If every booking and
cancellation so far gave at least n steps of notice, so are the next n: the record then runs ahead of the
clock.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field
from numpy.typing import NDArray

from app.engine import tuning
from app.engine.learning.forecast.lead_times import LeadTimes
from app.engine.state.account import NEVER, Account
from app.engine.state.memory import PAGE_STEPS
from app.engine.time.timeline import Span, Timeline

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


BANDS = len(tuning.LEAD_TIME_BOUNDS)
LIVE, IMPORTED, LOST = 0, BANDS, 2 * BANDS
"""The first row of each part of a page. A lost row holds the load that stood booked when its band of lead
time began, and was then cancelled or cut short."""


_PAGES = "learner/load/"
_EXTENT = "learner/extent"
_LONG_AGO = 7 * 24 * 2**30
"""Moves imported steps that lie after the clock into the past, by whole weeks, so weekdays are kept."""
_Page = dict[int, list[int]]
"""By row, the load of each step of the page."""


class Booking(NamedTuple):
    """A quantity that is needed for [start, end), and the step `at` which it was booked."""

    at: int
    start: int
    end: int
    quantity: int = 1


class Past(NamedTuple):
    """The complete steps on record, oldest first, with the holes between imports closed up."""

    steps: Ints
    bands: Ints
    """The bands that hold any load."""
    load: Ints
    """Row r sums the first r of `bands`. So row 0 is empty and the last row is the whole load."""
    lost: Ints
    """The cancelled load by band, summed over the steps."""


class _Extent(Struct):
    """Which steps the history covers, and how many bookings it has seen."""

    imports: Timeline = field(default_factory=Timeline)
    """1 on the steps whose arrivals imported history covers."""
    oldest: int = NEVER
    """Earlier steps have been forgotten."""
    trimmed_at: int = NEVER
    bookings: int | None = None


class BookingHistory:
    """Keeps the load by step and lead time in the portfolio's state, from live and imported bookings."""

    def __init__(self, account: Account) -> None:
        self._memory = account.memory
        self._clock = account.clock
        self.rhythm = tuning.RHYTHMS[account.calendar.step]
        self.lead_times = LeadTimes(account.memory)
        self._arrays: dict[int, Ints] = {}

    def add(self, booking: Booking, part: int = LIVE) -> None:
        """Put each step of a booking into the band of its lead time. `part` is LIVE or IMPORTED."""
        at, start, end, quantity = booking
        known_at = max(at, self._clock.now) if part == LIVE else at
        self.lead_times.note_notice(max(0, start - known_at), first=not self.bookings)
        while start < end:
            band = bisect_right(tuning.LEAD_TIME_BOUNDS, start - at)
            band_end = min(end, at + tuning.LEAD_TIME_BOUNDS[band])
            self.lead_times.note_lead(band, range(start - at, band_end - at), at)
            for number in _page_numbers(start, band_end):
                row = self._row(number, part + band)
                first = number * PAGE_STEPS
                for offset in range(max(0, start - first), min(PAGE_STEPS, band_end - first)):
                    row[offset] += quantity
            start = band_end

    @property
    def frontier(self) -> int:
        """The first step that is not complete."""
        return self._clock.now + self.lead_times.least

    @property
    def bookings(self) -> int:
        """How many have been seen, up to `tuning.MAX_COUNTED_BOOKINGS`."""
        extent = self._memory.read(_EXTENT, _Extent)
        if extent.bookings is None:  # Nothing is on record, or it is of state format 1, which had no count.
            return 0 if extent == _Extent() else tuning.MAX_COUNTED_BOOKINGS
        return extent.bookings

    def count(self) -> None:
        """Count one more booking."""
        if (bookings := self.bookings) < tuning.MAX_COUNTED_BOOKINGS:
            self._edit_extent().bookings = bookings + 1

    def take_back(self, booking: Booking, *, lost: bool) -> None:
        """Remove a booking's load. If it is `lost`, also count it as cancelled.

        After a change, part of a booking is stored at a longer lead time than its `at` says, so the other
        bands are searched too.
        """
        self.lead_times.note_notice(booking.start - self._clock.now, first=False)
        for step in range(booking.start, booking.end):
            number, offset = divmod(step, PAGE_STEPS)
            left = booking.quantity
            page = self._page(number)
            first = bisect_right(tuning.LEAD_TIME_BOUNDS, step - booking.at)
            for band in (*range(first, BANDS), *range(first)):
                if band in page and (units := min(left, page[band][offset])) > 0:
                    self._row(number, band)[offset] -= units
                    left -= units
                    for later in range(
                        bisect_right(tuning.LEAD_TIME_BOUNDS, step - self._clock.now), band * lost
                    ):
                        self._row(number, LOST + later)[offset] += units

    def at(self, step: int) -> list[int]:
        """A step's load so far, by band."""
        number, offset = divmod(step, PAGE_STEPS)
        rows = [0] * (3 * BANDS)
        for index, row in self._page(number).items():
            rows[index] = row[offset]
        return max(rows[:IMPORTED], rows[IMPORTED:LOST], key=sum)

    def loads(self, start: int, end: int) -> Ints:
        """Each step's whole load so far."""
        loads: Ints = np.concatenate(self._pages(start, end), axis=1)[:BANDS].sum(axis=0)
        return loads

    def has_load(self, steps: Iterable[int], part: int) -> bool:
        """Whether any of these sorted steps has load in the LIVE or the IMPORTED part."""
        for number, some in groupby(steps, key=lambda step: step // PAGE_STEPS):
            rows = [row for index, row in self._page(number).items() if part <= index < part + BANDS]
            if any(row[step % PAGE_STEPS] for step in some for row in rows):
                return True
        return False

    def note_import(self, periods: Iterable[tuple[int, int]]) -> None:
        """History covers these periods, so their steps without load really had none."""
        extent = self._edit_extent()
        for start, end in periods:
            extent.imports.set(start, end, 1)
        self._trim(max(self._clock.now, *extent.imports.points))
        self.drop_before(extent.oldest)
        extent.imports.forget_before(extent.oldest - self.lead_times.least)

    def tidy(self) -> None:
        """Forget what has grown too old, once for each page that the clock enters."""
        now = self._clock.now
        if self._memory.read(_EXTENT, _Extent).trimmed_at // PAGE_STEPS != now // PAGE_STEPS:
            self._edit_extent().trimmed_at = now
            self._trim(now)

    def drop_before(self, step: int) -> None:
        """Forget the steps before this one."""
        self._edit_extent().oldest = step
        for key in self._memory.keys(_PAGES):
            if (number := int(key.removeprefix(_PAGES))) < step // PAGE_STEPS:
                self._memory.drop(key)
                self._arrays.pop(number, None)

    def age(self) -> int:
        """The steps watched so far, forgotten ones included."""
        return sum(span.end - span.start for span in self._watched(self._clock.now))

    def past(self) -> Past:
        """The remembered steps before the frontier, as arrays."""
        steps = [np.empty(0, np.int64)]
        pages = [np.empty((2 * BANDS, 0), np.int64)]
        for start, end in reversed(list(self._remembered(self._clock.now))):
            steps.append(np.arange(start, end) - (start > self.frontier) * _LONG_AGO)
            pages += self._pages(start, end)
        rows = np.concatenate(pages, axis=1)
        totals = np.add.reduce(rows, axis=1)
        bands = totals[:BANDS].nonzero()[0]
        sums = np.zeros((len(bands) + 1, rows.shape[1]), np.int64)
        for row, band in enumerate(bands.tolist()):
            np.add(sums[row], rows[band], out=sums[row + 1])
        return Past(np.concatenate(steps), bands, sums, totals[BANDS:])

    def _edit_extent(self) -> _Extent:
        bookings = self.bookings
        extent = self._memory.edit(_EXTENT, _Extent)
        extent.bookings = bookings
        return extent

    def _trim(self, now: int) -> None:
        """Forget the oldest pages, once enough steps, or enough busy ones, are kept without them."""
        kept = busy = 0
        for start, end in self._remembered(now):
            for number in reversed(_page_numbers(start, end)):
                first = max(start, number * PAGE_STEPS)
                kept += min(end, (number + 1) * PAGE_STEPS) - first
                busy += int(np.count_nonzero(np.add.reduce(self._array(number))))
                if kept >= tuning.MAX_HISTORY_STEPS or (
                    kept >= self.rhythm.memory and busy >= tuning.BUSY_HISTORY_STEPS
                ):
                    self.drop_before(first)
                    return

    def _watched(self, now: int) -> list[Span]:
        """The periods whose arrivals are known, oldest first. History after the clock counts as oldest."""
        watched = self._memory.read(_EXTENT, _Extent).imports.copy()
        if self._clock.origin != NEVER:
            watched.set(self._clock.origin, self._clock.now, 1)
        return [span for span in watched.parts(now) if span.start > now] + watched.parts(NEVER, now)

    def _remembered(self, now: int) -> Iterator[tuple[int, int]]:
        """The complete periods that are still on record, latest first."""
        oldest = self._memory.read(_EXTENT, _Extent).oldest
        notice = self.lead_times.least
        room = tuning.MAX_HISTORY_STEPS
        for watched in reversed(self._watched(now)):
            end = watched.end + notice
            start = max(watched.start + notice, oldest, end - room)
            if start < end:
                yield start, end
                room -= end - start

    def _page(self, number: int) -> _Page:
        return self._memory.read(f"{_PAGES}{number}", _Page)

    def _row(self, number: int, row: int) -> list[int]:
        self._arrays.pop(number, None)
        page = self._memory.edit(f"{_PAGES}{number}", _Page)
        return page.get(row) or page.setdefault(row, [0] * PAGE_STEPS)

    def _pages(self, start: int, end: int) -> list[Ints]:
        """The arrays of a period, cut to it."""
        pages = [self._array(number) for number in _page_numbers(start, end)]
        pages[-1] = pages[-1][:, : (end - 1) % PAGE_STEPS + 1]
        pages[0] = pages[0][:, start % PAGE_STEPS :]
        return pages

    def _array(self, number: int) -> Ints:
        """A page's load by band, followed by its cancelled load by band.

        Imported history may repeat live demands under other ids, so a step counts the larger of the two.
        """
        if (known := self._arrays.get(number)) is None:
            rows = np.zeros((3 * BANDS, PAGE_STEPS), np.int64)
            page = self._page(number)
            for index, row in page.items():
                rows[index] = row
            live = rows[:IMPORTED]
            imported = rows[IMPORTED:LOST]
            if any(IMPORTED <= index < LOST for index in page):
                np.copyto(imported, live, where=live.sum(axis=0) >= imported.sum(axis=0))
            else:
                imported[:] = live
            known = self._arrays[number] = rows[IMPORTED:]
        return known


def _page_numbers(start: int, end: int) -> range:
    return range(start // PAGE_STEPS, (end - 1) // PAGE_STEPS + 1)
