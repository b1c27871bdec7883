"""The part of a ledger that reads the whole past, and so takes longer as that grows.

The service itself uses only `whole`, for charts. The rest stays for programs written against format 1.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from app.engine.contracts.decision import Lease
from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline
from app.service.report.paged_series import PagedSeries
from app.service.report.series import OURS, SHORTEST, SeriesSet, to_micros
from app.service.transactions.unit_of_work import Snapshot
from app.store import leases
from app.store.database import Reader
from app.store.leases import LeaseQuery, LeaseRow


class WholePast:
    def __init__(self, snapshot: Snapshot, books: PagedSeries, reader: Reader) -> None:
        self.snapshot, self._series, self._reader = snapshot, books, reader

    @cached_property
    def leases(self) -> Sequence[LeaseRow]:
        return [
            row
            for row in leases.search(self._reader, self.snapshot.row.address, LeaseQuery())
            if not row.void
        ]

    @property
    def used(self) -> dict[int, Timeline]:
        """By resource, or under `POOL`: the quantity promised on each step."""
        return self.whole.of("used")

    @property
    def connection_costs(self) -> Counter[int]:
        """By the step on which the demand starts."""
        return self._connections(OURS)

    @property
    def shortest_connection_costs(self) -> Counter[int]:
        return self._connections(SHORTEST)

    @property
    def shortest_leases(self) -> Sequence[Lease]:
        """Stand-ins that accrue as its leases do."""
        rent, outright = (
            self.whole.line(kind, SHORTEST).spans(NEVER, FOREVER) for kind in ("rent", "outright")
        )
        periods = [(start, end, rate * (end - start)) for start, end, rate in rent if rate]
        periods += [
            (step, FOREVER, cost) for start, end, cost in outright if cost for step in range(start, end)
        ]
        return [Lease(0, 0, start, end, 1, price=to_micros(cost)) for start, end, cost in periods]

    @cached_property
    def whole(self) -> SeriesSet:
        return self._series.series_from(NEVER)

    def _connections(self, key: int) -> Counter[int]:
        spans = self.whole.line("connections", key).spans(NEVER, FOREVER)
        return Counter(
            {step: to_micros(cost) for start, end, cost in spans if cost for step in range(start, end)}
        )
