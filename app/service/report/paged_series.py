"""A portfolio's whole past, kept so that reading its totals takes no longer as it grows.

Recent and coming steps are on the open sheet. Older ones are cut off in pages, of which only the sums stay
at hand. A page never changes: a late void or own lease goes on the sheet of corrections, and the sums of the
pages that it touches are made again.
"""

from bisect import bisect_right
from collections.abc import Callable, Mapping

import msgspec
from msgspec import Struct, field

from app.engine.contracts.catalogue import Catalogue
from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER
from app.service.report.aggregates import Aggregates, aggregate
from app.service.report.series import PARTS_PER_MICRO, Lot, SeriesKind, SeriesSet, merge_lots

PAGE_STEPS = 64
OPEN_STEPS = 176
"""Before the clock: what the dashboard shows at first, a quarter of days or a week of hours."""

PageReader = Callable[[int, int], Mapping[int, bytes]]
"""The stored pages from one number to another, inclusive."""

_decode_sheet = msgspec.json.Decoder(SeriesSet).decode


class PageSummary(Struct, array_like=True):
    end: int
    """It starts where the page before it ends."""
    sums: Aggregates
    bound: float | None
    """The guard's last bound on it."""


class PagedSeriesState(Struct):
    open: SeriesSet = field(default_factory=SeriesSet)
    corrections: SeriesSet = field(default_factory=SeriesSet)
    pages: list[PageSummary] = []
    since: int | None = None
    """Fixed with the first page."""


class PagedSeries:
    def __init__(self, state: PagedSeriesState, catalogue: Catalogue, read_pages: PageReader) -> None:
        self._state, self._catalogue, self._read_pages = state, catalogue, read_pages
        self.open, self.pages = state.open, state.pages
        self.open_start = self._start(len(self.pages))
        """The first step of the open sheet."""
        self.new_pages: dict[int, bytes] = {}
        self._sheets: dict[int, SeriesSet] = {}
        self._outdated: set[int] = set()
        self.corrected = False
        """Whether the sums of a page have been made again."""

    @property
    def since(self) -> int:
        """The first step of a demand or of a lease that we bought: an own lease may be years older."""
        if self._state.since is not None:
            return self._state.since
        used = (line.points[0] for line in self.open.of("used").values() if line.points)
        return min([FOREVER, *used, *(lot.start for lot in merge_lots(self.open.lots) if not lot.own)])

    def add(self, kind: SeriesKind, key: int, start: int, end: int, value: int) -> None:
        if start < self.open_start:
            self._state.corrections.add(kind, key, start, min(end, self.open_start), value)
            self._outdated.update(range(self._page_at(start), min(self._page_at(end) + 1, len(self.pages))))
            start = self.open_start
        self.open.add(kind, key, start, end, value)

    def add_lease_cost(self, party: int, start: int, end: int, cost: int) -> None:
        """A lease's cost in micros, or with a negative one its refund."""
        if end == FOREVER:
            self.add("outright", party, start, start + 1, cost * PARTS_PER_MICRO)
        else:
            rate = (
                abs(cost) * PARTS_PER_MICRO // (end - start)
            )  # Rounded alike both ways, so that a refund leaves nothing.
            self.add("rent", party, start, end, rate if cost > 0 else -rate)

    def add_connection_cost(self, party: int, step: int, cost: int) -> None:
        if cost:
            self.add("connections", party, step, step + 1, cost * PARTS_PER_MICRO)

    def add_lot(self, lot: Lot) -> None:
        (self.open if lot.end > self.open_start else self._state.corrections).lots.append(lot)

    def cut_pages(self, clock: int) -> None:
        """Cut off the pages that lie well before the clock."""
        while self.open_start + PAGE_STEPS <= (latest := clock - OPEN_STEPS):
            start, change = self.open_start, self.open.next_change(self.open_start)
            # A long stretch in which nothing changes is one page.
            end = change if self.pages and change - start > PAGE_STEPS else change + PAGE_STEPS
            if not self.pages:
                end = max(end, self.since + 1) if end <= latest else end
            if end > latest:
                return
            self._state.since, number, self.open_start = self.since, len(self.pages), end
            sheet = self.open.cut(end)
            self.new_pages[number] = msgspec.json.encode(sheet)
            bound = sheet.bounds[max(sheet.bounds)] if sheet.bounds else None
            self.pages.append(
                PageSummary(end, aggregate(self._catalogue, sheet, self.since, start, end, end), bound)
            )

    def consolidate(self) -> None:
        """Call this after the last addition, before the sums are read or the state is stored."""
        self.open.lots = merge_lots(self.open.lots)
        if self._outdated:
            self._load(min(self._outdated), max(self._outdated))
        for number in self._outdated:
            sheet, start, end = SeriesSet(), self._start(number), self.pages[number].end
            sheet.append(self._sheets[number])
            sheet.overlay(self._state.corrections, start, end)
            self.pages[number].sums = aggregate(self._catalogue, sheet, self.since, start, end, end)
            self.corrected = True
        self._outdated.clear()

    def series_from(self, step: int) -> SeriesSet:
        """All from this step on, and perhaps some more. Do not change it."""
        first, sheet = self._page_at(step), SeriesSet()
        if first == len(self.pages):
            return self.open
        self._load(first, len(self.pages) - 1)
        for number in range(first, len(self.pages)):
            sheet.append(self._sheets[number])
        sheet.append(self.open)
        sheet.overlay(self._state.corrections, self._start(first), self.open_start)
        return sheet

    def _start(self, number: int) -> int:
        return self.pages[number - 1].end if number else NEVER

    def _page_at(self, step: int) -> int:
        return bisect_right(self.pages, step, key=lambda page: page.end)

    def _load(self, first: int, last: int) -> None:
        if missing := [number for number in range(first, last + 1) if number not in self._sheets]:
            pages = {**self._read_pages(missing[0], missing[-1]), **self.new_pages}
            # A page is gone only if its portfolio has just been deleted.
            self._sheets |= {number: _decode_sheet(pages.get(number, b"{}")) for number in missing}
