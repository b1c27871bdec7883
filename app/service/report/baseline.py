"""A baseline: what a simple policy would have spent on a portfolio's bookings, at the prices of their day."""

from dataclasses import replace

from app.engine.contracts.catalogue import Catalogue
from app.hindsight.refunds import simulator_for
from app.hindsight.simulator_state import Outcomes, SimulatorState
from app.service.report.paged_series import PagedSeries
from app.service.report.series import PARTIES, SHORTEST


class Baseline:
    """Simulates `best_rate` or `shortest` beside the real portfolio, and adds its costs to the time series.

    A booking that the baseline cannot serve costs it nothing, so the real portfolio shows no savings on that
    one.
    """

    def __init__(self, party: int, catalogue: Catalogue, state: SimulatorState) -> None:
        self._party = party
        self.simulator = simulator_for(self._as_simulated(catalogue), PARTIES[party], 0, state)

    def reprice(self, catalogue: Catalogue) -> None:
        """Go on under a changed catalogue."""
        self.simulator.reprice(self._as_simulated(catalogue))

    def record_costs(self, books: PagedSeries) -> None:
        """Add what it has spent since the last call to the series."""
        outcomes = self.simulator.outcomes
        self.simulator.outcomes = Outcomes()
        costs: dict[tuple[int, int], int] = {}
        for lease in outcomes.leases:
            costs[lease.start, lease.end] = costs.get((lease.start, lease.end), 0) + lease.cost
        for (start, end), cost in costs.items():
            books.add_lease_cost(self._party, start, end, cost)
        for step, cost in (*outcomes.connections, *outcomes.moves):
            books.add_connection_cost(self._party, step, cost)

    def _as_simulated(self, catalogue: Catalogue) -> Catalogue:
        """With prepaid terms, `shortest` buys as soon as a booking arrives, whatever `buy_ahead` says."""
        on_arrival = self._party == SHORTEST and not catalogue.spec.billed_on_return
        return replace(catalogue, buy_ahead=None) if on_arrival else catalogue
