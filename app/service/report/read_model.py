"""The read model: what reports and charts may ask about a portfolio's past and its commitments."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.engine.models.base import OpenBill
from app.engine.models.hire.sites.manual_moves import site_rules_of
from app.engine.portfolio import Portfolio
from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline
from app.service.report import aggregates, open_bills, site_costs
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
from app.service.report.site_costs import SiteCost
from app.service.transactions.unit_of_work import Snapshot
from app.store import leases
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
        self.transfer_cost = self._portfolios[OURS].rules.transfer_cost() if self._portfolios else 0
        self._site_costs = tally.state.site_costs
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
        """The end of the last demand, or the clock if later. An open-ended one counts by its start."""
        ends = [
            point for line in self.recent.of("used").values() for point in line.points[-2:] if point < FOREVER
        ]
        return max([self._clock, *ends])

    @cached_property
    def horizon(self) -> int:
        """The step up to which costs accrue: the end of the last booked step that is due to be bought for.

        It is at least the end of the clock's step.
        """
        if self._clock == NEVER:
            return NEVER
        return max(self._clock + 1, self._last_due_end(self.recent))

    @cached_property
    def stated_horizon(self) -> int:
        """The `horizon` of the report. Where leases are billed on return, it stays at the last booking.

        Their bills are not shared out over time, so rent that has run up since then counts all the same.
        """
        if not self._billed_on_return:
            return self.horizon
        end = self._last_due_end(self.recent)
        used_pages = [page for page in self._series.pages if page.sums.busy or page.sums.lacking]
        if end == NEVER and used_pages:
            end = self._last_due_end(self._series.series_from(used_pages[-1].end - 1))
        return self.horizon if end == NEVER else end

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
            return self._compared(key, self._portfolios[key].bills())
        later = sum(total(self.recent.line(kind, key), self.horizon) for kind in COST_KINDS)
        return to_micros(self._cost_before_horizon(key) + later)

    def accrued(self, party: str) -> int:
        """The cost of one of the `PARTIES` with rent counted only up to the horizon.

        Outright purchases and connections count whole. Units that are billed on return count as handed back
        at the horizon.
        """
        key = PARTIES.index(party)
        if self._billed_on_return:
            return self._compared(key, self._portfolios[key].bills(self.horizon))
        later = sum(total(self.recent.line(kind, key), self.horizon) for kind in COST_KINDS if kind != "rent")
        return to_micros(self._cost_before_horizon(key) + later)

    def cost_by_site(self) -> list[SiteCost]:
        """Our `committed` cost, shared out among the job sites if there are any. Dearest first."""
        catalogue = self.snapshot.catalogue
        if not catalogue.has_sites:
            return []
        fleet = site_rules_of(self._portfolios[OURS]).fleet
        address = self.snapshot.row.address
        return site_costs.by_site(self._reader, address, self._site_costs, fleet, catalogue.currency)

    def idle_by_lease(self) -> Mapping[int, int] | None:
        """With job sites: the units of each lease for which their own site has no more work."""
        return self._portfolios[OURS].rules.idle_by_lease() if self._portfolios else None

    def references(self, ids: Sequence[str]) -> dict[str, str]:
        """Those that these leases have now. The rows of `running` may be older."""
        return leases.references(self._reader, self.snapshot.row.address, ids) if ids else {}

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
                lines += [open_bills.less_corrections(self._corrections)] if key != OURS else []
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

    def _last_due_end(self, series: SeriesSet) -> int:
        """The end of the last step in these series that is booked and due; NEVER if there is none."""
        catalogue = self.snapshot.catalogue
        ahead = catalogue.buy_ahead
        due_end = FOREVER if ahead is None else catalogue.calendar.add(self._clock, ahead) + 1
        ends = (span.end for line in series.of("used").values() for span in line.parts(NEVER, due_end))
        return max(ends, default=NEVER)

    @cached_property
    def _corrections(self) -> Mapping[int, int]:
        return self._portfolios[OURS].rules.corrections()

    def _compared(self, key: int, bills: int) -> int:
        """A party's bills. A baseline's are less what we went without, and what corrections saved us."""
        corrected = 0 if key == OURS else sum(self._corrections.values())
        return max(0, bills - self._forgone(key) - corrected)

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
