"""What a simple rule would have spent on a portfolio's bookings, under the prices of their day."""

from dataclasses import replace

from app.engine.contracts.catalogue import Catalogue
from app.hindsight.pay_as_used import player_for
from app.hindsight.player_state import Outlay, PlayerState
from app.service.report.books import Books
from app.service.report.sheet import PARTIES, SHORTEST


class Baseline:
    """A booking that it cannot serve costs it nothing, so that earns no savings."""

    def __init__(self, party: int, catalogue: Catalogue, state: PlayerState) -> None:
        self._party = party
        self.player = player_for(self._as_played(catalogue), PARTIES[party], 0, state)

    def reprice(self, catalogue: Catalogue) -> None:
        self.player.reprice(self._as_played(catalogue))

    def enter(self, books: Books) -> None:
        """Write down what it has spent since the last time."""
        outlay, self.player.outlay = self.player.outlay, Outlay()
        costs: dict[tuple[int, int], int] = {}
        for lease in outlay.leases:
            costs[lease.start, lease.end] = costs.get((lease.start, lease.end), 0) + lease.cost
        for (start, end), cost in costs.items():
            books.charge(self._party, start, end, cost)
        for step, cost in outlay.connections:
            books.connect(self._party, step, cost)

    def _as_played(self, catalogue: Catalogue) -> Catalogue:
        """`shortest` buys on arrival."""
        on_arrival = self._party == SHORTEST and not catalogue.spec.billed_on_return
        return replace(catalogue, buy_ahead=None) if on_arrival else catalogue
