"""A portfolio's time series, stored so that reading their sums takes no longer as the past grows.

Recent and future steps are in the *open* series. Older steps are cut off in *pages*, which are stored apart;
only a summary of each stays in the state. A stored page never changes. A late fact about its steps, such as a
void, goes into the *corrections*, and the summaries of the pages that it touches are computed again.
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
"""The usual length of a page."""
OPEN_STEPS = 176
"""The steps before the clock that stay open: the dashboard's first view, a quarter or a week of hours."""

PageReader = Callable[[int, int], Mapping[int, bytes]]
"""Reads the stored pages from one number to another, inclusive."""

_decode_page = msgspec.json.Decoder(SeriesSet).decode


class PageSummary(Struct, array_like=True):
    """What is kept at hand of one stored page: its period and its sums."""

    end: int
    """It starts where the page before it ends."""
    sums: Aggregates
    bound: float | None
    """The last of the guard's bounds on its steps."""


class PagedSeriesState(Struct):
    """The stored part of `PagedSeries`, apart from the pages themselves."""

    open: SeriesSet = field(default_factory=SeriesSet)
    corrections: SeriesSet = field(default_factory=SeriesSet)
    pages: list[PageSummary] = []
    since: int | None = None
    """The portfolio's first step, which is fixed when the first page is cut."""
    not_bought: list[Lot] = []
    """Until then, lots that cancel out those of the hires which the tenant entered."""


class PagedSeries:
    """Adds facts to the time series, cuts old steps off as pages, and reads pages back when asked."""

    def __init__(self, state: PagedSeriesState, catalogue: Catalogue, read_pages: PageReader) -> None:
        self._state = state
        self._catalogue = catalogue
        self._read_pages = read_pages
        self.open = state.open
        self.pages = state.pages
        self.open_start = self._start(len(self.pages))
        """The first step of the open series."""
        self.new_pages: dict[int, bytes] = {}
        """The pages cut since the state was read, by number. Store them with it."""
        self._loaded_pages: dict[int, SeriesSet] = {}
        self._outdated: set[int] = set()
        self.corrected = False
        """Whether a page's summary has been computed again since the state was read."""

    @property
    def since(self) -> int:
        """The first step of a demand or of a lease that we bought: the tenant's may be years older."""
        if self._state.since is not None:
            return self._state.since
        used = (line.points[0] for line in self.open.of("used").values() if line.points)
        lots = merge_lots([*self.open.lots, *self._state.not_bought])
        return min([FOREVER, *used, *(lot.start for lot in lots if not lot.own)])

    def add(self, kind: SeriesKind, key: int, start: int, end: int, value: int) -> None:
        """Add a value to each step of [start, end). Steps that are already on a page get a correction."""
        if start < self.open_start:
            self._state.corrections.add(kind, key, start, min(end, self.open_start), value)
            self._outdated.update(range(self._page_at(start), min(self._page_at(end) + 1, len(self.pages))))
            start = self.open_start
        self.open.add(kind, key, start, end, value)

    def add_lease_cost(self, party: int, start: int, end: int, cost: int) -> None:
        """Add a lease's cost in micros, or with a negative one its refund."""
        if end == FOREVER:
            self.add("outright", party, start, start + 1, cost * PARTS_PER_MICRO)
        else:
            # Rounded alike for a cost and its refund, so that they cancel exactly.
            rate = abs(cost) * PARTS_PER_MICRO // (end - start)
            self.add("rent", party, start, end, rate if cost > 0 else -rate)

    def add_connection_cost(self, party: int, step: int, cost: int) -> None:
        """Add a connection's cost in micros, or with a negative one its refund."""
        if cost:
            self.add("connections", party, step, step + 1, cost * PARTS_PER_MICRO)

    def add_lot(self, lot: Lot, *, was_entered: bool = False) -> None:
        if was_entered and self._state.since is None:
            self._state.not_bought.append(lot._replace(quantity=-lot.quantity))
        series = self.open if lot.end > self.open_start else self._state.corrections
        series.lots.append(lot)

    def cut_pages(self, clock: int) -> None:
        """Cut off every page that ends at least `OPEN_STEPS` before the clock."""
        while self.open_start + PAGE_STEPS <= (latest := clock - OPEN_STEPS):
            start = self.open_start
            change = self.open.next_change(self.open_start)
            # A long stretch in which nothing changes is one page.
            end = change if self.pages and change - start > PAGE_STEPS else change + PAGE_STEPS
            if not self.pages and end <= latest:
                end = max(end, self.since + 1)
            if end > latest:
                return
            self._state.since = self.since
            self._state.not_bought = []
            number = len(self.pages)
            self.open_start = end
            series = self.open.cut(end)
            self.new_pages[number] = msgspec.json.encode(series)
            bound = series.bounds[max(series.bounds)] if series.bounds else None
            self.pages.append(
                PageSummary(end, aggregate(self._catalogue, series, self.since, start, end, end), bound)
            )

    def consolidate(self) -> None:
        """Merge the lots and renew corrected summaries. Call this before reading or storing the state."""
        self.open.lots = merge_lots(self.open.lots)
        if self._outdated:
            self._load(min(self._outdated), max(self._outdated))
        for number in self._outdated:
            series = SeriesSet()
            start = self._start(number)
            end = self.pages[number].end
            series.append(self._loaded_pages[number])
            series.overlay(self._state.corrections, start, end)
            self.pages[number].sums = aggregate(self._catalogue, series, self.since, start, end, end)
            self.corrected = True
        self._outdated.clear()

    def series_from(self, step: int) -> SeriesSet:
        """The corrected series from this step on, and perhaps from earlier. Do not change them."""
        first = self._page_at(step)
        series = SeriesSet()
        if first == len(self.pages):
            return self.open
        self._load(first, len(self.pages) - 1)
        for number in range(first, len(self.pages)):
            series.append(self._loaded_pages[number])
        series.append(self.open)
        series.overlay(self._state.corrections, self._start(first), self.open_start)
        return series

    def _start(self, number: int) -> int:
        return self.pages[number - 1].end if number else NEVER

    def _page_at(self, step: int) -> int:
        return bisect_right(self.pages, step, key=lambda page: page.end)

    def _load(self, first: int, last: int) -> None:
        if missing := [number for number in range(first, last + 1) if number not in self._loaded_pages]:
            pages = {**self._read_pages(missing[0], missing[-1]), **self.new_pages}
            # A page is gone only if its portfolio has just been deleted.
            self._loaded_pages |= {number: _decode_page(pages.get(number, b"{}")) for number in missing}
