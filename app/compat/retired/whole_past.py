"""Members of the read model that go through a portfolio's whole past, and so take longer as that grows."""

from abc import ABC
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from app.engine.contracts.decision import Lease
from app.engine.state.account import NEVER
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline
from app.service.report.paged_series import PagedSeries
from app.service.report.read_model import ReadModel
from app.service.report.series import OURS, SHORTEST, SeriesSet, to_micros
from app.service.transactions.unit_of_work import Snapshot
from app.store import leases
from app.store.database import Reader
from app.store.leases import LeaseQuery, LeaseRow


class WholePast(ABC):  # noqa: B024
    """The released base class of `ReadModel`, to which the table lends these members."""

    def __init__(self, snapshot: Snapshot, books: PagedSeries, reader: Reader) -> None:
        self.snapshot = snapshot
        self._series = books
        self._reader = reader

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
        return _connection_costs(self.whole, OURS)

    @property
    def shortest_connection_costs(self) -> Counter[int]:
        return _connection_costs(self.whole, SHORTEST)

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


WholePast.register(ReadModel)  # Keeps `isinstance` true.


def _connection_costs(series: SeriesSet, party: int) -> Counter[int]:
    spans = series.line("connections", party).spans(NEVER, FOREVER)
    return Counter(
        {step: to_micros(cost) for start, end, cost in spans if cost for step in range(start, end)}
    )
