"""A portfolio's whole past, summed up for reports and charts."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline
from app.service.report import aggregates, fleets
from app.service.report.paged_series import PageSummary
from app.service.report.projection import catch_up
from app.service.report.projector import Projector, RunningLease
from app.service.report.series import (
    COST_KINDS,
    OURS,
    PARTIES,
    PARTS_PER_MICRO,
    Lot,
    SeriesSet,
    merge_lots,
    to_micros,
    total,
)
from app.service.report.whole_past import WholePast
from app.service.transactions.unit_of_work import Snapshot
from app.store.database import Database, Reader
from app.store.leases import LeaseRow

Numbers = NDArray[np.float64]

_MAX_PAGES_DRAWN = 16
"""A longer past is drawn from the sums of its pages, in straight lines."""


class ReadModel(WholePast):
    """Void leases and cancelled steps are left out. Money is in micros.

    What reaches back beyond the last few months may read the database, so ask for it off the event loop.
    """

    def __init__(self, snapshot: Snapshot, tally: Projector, reader: Reader) -> None:
        super().__init__(snapshot, tally.series, reader)
        self._clock = NEVER if snapshot.row.clock_step is None else snapshot.row.clock_step
        self.demands, self.connection_cost = tally.state.demands, tally.state.connection_cost
        self._fleets = fleets.fleets_of(reader, snapshot, tally)
        hires = fleets.running_hires(reader, snapshot, self._fleets[OURS]) if self._fleets else []
        self.running_units: Sequence[RunningLease] = [*tally.state.running.values(), *hires]
        self.running: Sequence[LeaseRow] = [one.row for one in self.running_units]
        """The leases that end after the clock, oldest first, and then the hires that are out."""
        self.recent: SeriesSet = self._series.open
        """The last few months and all that is to come."""

    @cached_property
    def first_step(self) -> int | None:
        """Of a demand, or of a lease that we bought."""
        return None if (since := self._series.since) == FOREVER else since

    @cached_property
    def last_step(self) -> int:
        """The end of the last demand, or the clock if that is later."""
        return max(
            [self._clock, *(line.points[-1] for line in self.recent.of("used").values() if line.points)]
        )

    @cached_property
    def horizon(self) -> int:
        """The end of the last demand that is due, and at least the end of the clock's step."""
        catalogue, clock = self.snapshot.catalogue, self._clock
        if clock == NEVER:
            return NEVER
        due_end = (
            FOREVER if catalogue.buy_ahead is None else catalogue.calendar.add(clock, catalogue.buy_ahead) + 1
        )
        return max(clock + 1, min(self.last_step, due_end))

    @cached_property
    def utilisation(self) -> float | None:
        leased = sum(part.leased for part in self._sums)
        return round(sum(part.busy for part in self._sums) / leased, 4) if leased else None

    @cached_property
    def missed_steps(self) -> int:
        """Steps before the clock on which a demand had no lease."""
        return sum(part.lacking for part in self._sums)

    def committed(self, party: str) -> int:
        """In `hire`, with all that is out handed back as early as allowed."""
        key = PARTIES.index(party)
        if self._fleets:
            return self._fleets[key].spend() - self._forgone(key)
        later = sum(total(self.recent.line(kind, key), self.horizon) for kind in COST_KINDS)
        return to_micros(self._before_horizon(key) + later)

    def accrued(self, party: str) -> int:
        """Rent counts up to the horizon; outright purchases and connections count whole.

        In `hire`, it is the bills with all that is then out handed back at the horizon.
        """
        key = PARTIES.index(party)
        if self._fleets:
            return self._fleets[key].accrued(self.horizon) - self._forgone(key)
        later = sum(total(self.recent.line(kind, key), self.horizon) for kind in COST_KINDS if kind != "rent")
        return to_micros(self._before_horizon(key) + later)

    def lacking(self) -> Timeline:
        """The units that are promised from the clock on and have no lease yet."""
        return aggregates.lacking(self.snapshot.catalogue, self.recent, self._clock, FOREVER)

    def lots(self, start: int, end: int) -> list[Lot]:
        """The leases that meet a period."""
        lots = [
            *self._series.series_from(start).lots,
            *(fleets.open_lots(self._fleets[OURS]) if self._fleets else ()),
        ]
        return merge_lots(lot for lot in lots if lot.start < end and lot.end > start)

    def unit_steps_by(self, steps: Sequence[int]) -> tuple[Numbers, Numbers]:
        """The units needed and those leased, summed from the first of the sorted steps up to each."""
        sheet = self._series.series_from(steps[0])
        needed = _built_up(aggregates.needs(self.snapshot.catalogue, sheet).values(), steps)
        leased = _built_up(sheet.of("leased").values(), steps)
        return needed - needed[0], leased - leased[0]

    def accrued_by(self, steps: Sequence[int]) -> dict[str, Numbers]:
        """What each of the `PARTIES` had accrued before each of the sorted steps."""
        pages, sheet = self._drawn
        edges = [min(self._series.since, pages[0].end - 1), *(page.end for page in pages)] if pages else [0]
        curves, forgone = {}, aggregates.forgone(self.snapshot.catalogue, sheet, NEVER, self._clock)
        for key, party in enumerate(PARTIES):
            past = np.cumsum([0.0, *(float(page.sums.costs[key] - page.sums.forgone[key]) for page in pages)])
            lines = [sheet.line(kind, key) for kind in COST_KINDS]
            lines += [fleets.open_rent(self._fleets[key], self.horizon)] if self._fleets else []
            fine = np.interp(steps, edges, past) + _built_up(lines, steps) - _built_up([forgone[key]], steps)
            curves[party] = np.maximum(0, fine / PARTS_PER_MICRO).round()
        return curves

    @cached_property
    def guard_bounds(self) -> dict[int, float]:
        """By clock: the bound after the last demand of that step. Of a long past, one for each page."""
        pages, sheet = self._drawn
        return {page.end - 1: page.bound for page in pages if page.bound is not None} | sheet.bounds

    @cached_property
    def _sums(self) -> list[aggregates.Aggregates]:
        books, catalogue = self._series, self.snapshot.catalogue
        recent = aggregates.aggregate(
            catalogue, self.recent, books.since, books.open_start, self.horizon, self._clock
        )
        return [*(page.sums for page in books.pages), recent]

    @property
    def _drawn(self) -> tuple[Sequence[PageSummary], SeriesSet]:
        pages = self._series.pages
        return (pages, self.recent) if len(pages) > _MAX_PAGES_DRAWN else ((), self.whole)

    def _forgone(self, key: int) -> int:
        return to_micros(sum(part.forgone[key] for part in self._sums))

    def _before_horizon(self, key: int) -> int:
        return sum(part.costs[key] - part.forgone[key] for part in self._sums)


class ReadModelLoader:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, snapshot: Snapshot) -> ReadModel:
        """As the portfolio stands now, which may be a moment after the snapshot."""
        row, catalogue, tally = catch_up(self._database, snapshot.row.address, snapshot)
        return ReadModel(snapshot._replace(row=row, catalogue=catalogue), tally, self._database)


def _built_up(lines: Iterable[Timeline], steps: Sequence[int]) -> Numbers:
    """What the lines add up to before each of the sorted steps."""
    result = np.zeros(len(steps))
    for line in lines:
        if line.points:
            points = np.minimum(line.points, steps[-1])
            areas = np.diff(points) * np.array(line.values[:-1], dtype=np.float64)
            result += np.interp(steps, points, np.concatenate([[0], np.cumsum(areas)]))
    return result
