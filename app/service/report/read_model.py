"""The read model: what reports and charts may ask about a portfolio's past and its commitments."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.engine.models.base import OpenBill
from app.engine.portfolio import Portfolio
from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline
from app.service.report import aggregates, open_bills
from app.service.report.aggregates import Aggregates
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
from app.service.transactions.unit_of_work import Snapshot
from app.store.database import Database, Reader
from app.store.leases import LeaseRow

Numbers = NDArray[np.float64]

_MAX_PAGES_DRAWN = 16
"""A past of more pages is drawn from their summaries, with a straight line for each page."""


class ReadModel:
    """One portfolio's demand, leases and costs, beside what its two baselines would have cost.

    Void leases and cancelled steps are left out, and money is in micros. Anything that reaches back beyond
    the last few months may read the database, so ask for it off the event loop.
    """

    def __init__(self, snapshot: Snapshot, tally: Projector, reader: Reader) -> None:
        self.snapshot = snapshot
        self._reader = reader
        self._series = tally.series
        self._clock = NEVER if snapshot.row.clock_step is None else snapshot.row.clock_step
        self._billed_on_return = tally.billed_on_return
        self._portfolios: Sequence[Portfolio] = ()
        """By party. They are opened only where leases are billed on return."""
        self._open_bills: Sequence[OpenBill] = ()
        if self._billed_on_return:
            self._portfolios = open_bills.portfolios_by_party(reader, snapshot, tally)
            self._open_bills = self._portfolios[OURS].open_bills()

        self.demands = tally.state.demands
        """The number of bookings that were used, or are still to be."""
        self.connection_cost = tally.state.connection_cost
        self.running_units: Sequence[RunningLease] = [
            *tally.state.running.values(),
            *open_bills.running_leases(self._reader, snapshot, self._open_bills),
        ]
        """The leases that end after the clock, oldest first, and then the hires that are out."""
        self.running: Sequence[LeaseRow] = [lease.row for lease in self.running_units]
        """The rows of `running_units`."""
        self.recent: SeriesSet = self._series.open
        """The series of the last few months and of all that is to come."""

    @cached_property
    def whole(self) -> SeriesSet:
        """The series of all time. This reads every stored page."""
        return self._series.series_from(NEVER)

    @cached_property
    def first_step(self) -> int | None:
        """The first step of a demand or of a lease that we bought; None if there is neither."""
        since = self._series.since
        return None if since == FOREVER else since

    @cached_property
    def last_step(self) -> int:
        """The end of the last demand, or the clock if that is later."""
        ends = [line.points[-1] for line in self.recent.of("used").values() if line.points]
        return max([self._clock, *ends])

    @cached_property
    def horizon(self) -> int:
        """The step up to which costs accrue: the end of the last demand that is due to be bought for.

        It is at least the end of the clock's step.
        """
        catalogue = self.snapshot.catalogue
        clock = self._clock
        if clock == NEVER:
            return NEVER
        due_end = (
            FOREVER if catalogue.buy_ahead is None else catalogue.calendar.add(clock, catalogue.buy_ahead) + 1
        )
        return max(clock + 1, min(self.last_step, due_end))

    @cached_property
    def utilisation(self) -> float | None:
        """The share of the leased unit-steps before the horizon that a demand uses."""
        leased = sum(part.leased for part in self._aggregates)
        return round(sum(part.busy for part in self._aggregates) / leased, 4) if leased else None

    @cached_property
    def missed_steps(self) -> int:
        """The number of steps before the clock on which a demand had no lease."""
        return sum(part.lacking for part in self._aggregates)

    def committed(self, party: str) -> int:
        """All that one of the `PARTIES` has to pay, with every lease at its full price.

        Units that are billed on return count as handed back as early as allowed.
        """
        key = PARTIES.index(party)
        if self._billed_on_return:
            return self._portfolios[key].bills() - self._forgone(key)
        later = sum(total(self.recent.line(kind, key), self.horizon) for kind in COST_KINDS)
        return to_micros(self._cost_before_horizon(key) + later)

    def accrued(self, party: str) -> int:
        """The cost of one of the `PARTIES` with rent counted only up to the horizon.

        Outright purchases and connections count whole. Units that are billed on return count as handed back
        at the horizon.
        """
        key = PARTIES.index(party)
        if self._billed_on_return:
            return self._portfolios[key].bills(self.horizon) - self._forgone(key)
        later = sum(total(self.recent.line(kind, key), self.horizon) for kind in COST_KINDS if kind != "rent")
        return to_micros(self._cost_before_horizon(key) + later)

    def lacking(self) -> Timeline:
        """The units that are promised from the clock on and have no lease yet."""
        return aggregates.lacking(self.snapshot.catalogue, self.recent, self._clock, FOREVER)

    def lots(self, start: int, end: int) -> list[Lot]:
        """The leases that overlap [start, end), grouped into lots."""
        lots = [*self._series.series_from(start).lots, *open_bills.as_lots(self._open_bills)]
        return merge_lots(lot for lot in lots if lot.start < end and lot.end > start)

    def unit_steps_by(self, steps: Sequence[int]) -> tuple[Numbers, Numbers]:
        """The units needed and those leased, summed from the first of the sorted steps up to each."""
        series = self._series.series_from(steps[0])
        needed = _cumulative(aggregates.needs(self.snapshot.catalogue, series).values(), steps)
        leased = _cumulative(series.of("leased").values(), steps)
        return needed - needed[0], leased - leased[0]

    def accrued_by(self, steps: Sequence[int]) -> dict[str, Numbers]:
        """What each of the `PARTIES` had accrued before each of the sorted steps."""
        pages, series = self._chart_sources
        edges = [min(self._series.since, pages[0].end - 1), *(page.end for page in pages)] if pages else [0]
        forgone = aggregates.forgone(self.snapshot.catalogue, series, NEVER, self._clock)
        curves = {}
        for key, party in enumerate(PARTIES):
            page_costs = (float(page.sums.costs[key] - page.sums.forgone[key]) for page in pages)
            summarised = np.interp(steps, edges, np.cumsum([0.0, *page_costs]))
            lines = [series.line(kind, key) for kind in COST_KINDS]
            if self._billed_on_return:
                bills = self._portfolios[key].open_bills(self.horizon)
                lines.append(open_bills.rent_until(bills, self.horizon))
            cost = summarised + _cumulative(lines, steps) - _cumulative([forgone[key]], steps)
            curves[party] = np.maximum(0, cost / PARTS_PER_MICRO).round()
        return curves

    @cached_property
    def guard_bounds(self) -> dict[int, float]:
        """By step: the guard's limit on spend after that step's last demand. A long past has one a page."""
        pages, series = self._chart_sources
        return {page.end - 1: page.bound for page in pages if page.bound is not None} | series.bounds

    @cached_property
    def _aggregates(self) -> list[Aggregates]:
        """Those of each page, and then those of the recent steps up to the horizon."""
        series = self._series
        recent = aggregates.aggregate(
            self.snapshot.catalogue, self.recent, series.since, series.open_start, self.horizon, self._clock
        )
        return [*(page.sums for page in series.pages), recent]

    @property
    def _chart_sources(self) -> tuple[Sequence[PageSummary], SeriesSet]:
        """The pages to draw from their summaries, and the series after them to draw in full."""
        pages = self._series.pages
        return (pages, self.recent) if len(pages) > _MAX_PAGES_DRAWN else ((), self.whole)

    def _forgone(self, key: int) -> int:
        return to_micros(sum(part.forgone[key] for part in self._aggregates))

    def _cost_before_horizon(self, key: int) -> int:
        """In parts of a micro."""
        return sum(part.costs[key] - part.forgone[key] for part in self._aggregates)


class ReadModelLoader:
    """Makes a portfolio's read model, after bringing its stored projection up to date."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, snapshot: Snapshot) -> ReadModel:
        """The read model of the portfolio as it stands now, which may be a moment after the snapshot."""
        row, catalogue, projector = catch_up(self._database, snapshot.row.address, snapshot)
        return ReadModel(snapshot._replace(row=row, catalogue=catalogue), projector, self._database)


def _cumulative(lines: Iterable[Timeline], steps: Sequence[int]) -> Numbers:
    """For each of the sorted steps, the sum of the lines' values on all steps before it."""
    result = np.zeros(len(steps))
    for line in lines:
        if line.points:
            points = np.minimum(line.points, steps[-1])
            areas = np.diff(points) * np.array(line.values[:-1], dtype=np.float64)
            result += np.interp(steps, points, np.concatenate([[0], np.cumsum(areas)]))
    return result
