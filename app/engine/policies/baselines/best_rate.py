"""The baseline `best_rate`: a careful dispatcher with no forecast. No bound.

Each demand uses what is running, and covers the rest of its own period in the cheapest way. Under
`buy_ahead` the dispatcher leaves a booking alone until it comes due, so post it at `due_step` to a
portfolio that has no `buy_ahead`.
"""

from collections.abc import Sequence

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand
from app.engine.errors import UnservableError
from app.engine.planning.choice import Choice, Plan, cheapest_choice
from app.engine.planning.mix import cheapest_mix
from app.engine.policies.base import AssignedPolicy, PoolPolicy, Request
from app.engine.time.timeline import Span

BEST_RATE = "best_rate"


def due_step(catalogue: Catalogue, demand: Demand) -> int:
    """The first clock, from the demand's arrival on, at which `buy_ahead` reaches its start."""
    ahead = catalogue.buy_ahead
    return demand.at if ahead is None else catalogue.calendar.first_reaching(demand.start, ahead, demand.at)


class PoolBestRate(PoolPolicy):
    """Buys the cheapest mix of terms for each demand's own shortfall."""

    def cover(self, needs: Sequence[Span]) -> Plan:
        shortfalls = self.account.holdings.total.shortfalls(needs)
        if not shortfalls:
            return Plan()
        orders = cheapest_mix(self.calendar, self.catalogue.best_offers, shortfalls)
        return Plan(self.account.buy(orders), "that is the cheapest mix of terms for this demand")


class AssignedBestRate(AssignedPolicy):
    """Serves each demand in the way that costs least today."""

    def serve(self, requests: Sequence[Request]) -> list[Choice]:
        return [self._serve(request) for request in requests]

    def _serve(self, request: Request) -> Choice:
        choice = cheapest_choice(self.account, request.demand, request.reach)
        if choice is None:
            raise UnservableError("too few resources are left to serve it")
        self.account.buy(choice.orders)
        return choice
