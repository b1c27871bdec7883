"""The usual booking of a baseline, decided by its policy alone.

The stored totals must keep up with batches. A baseline's policy buys nothing needless for one booking, and
the live portfolio has admitted it already, so the engine's checks and tidying can be spared.
"""

from app.engine.account import Order
from app.engine.catalogue import Catalogue
from app.engine.decision import Decision, Lease
from app.engine.demand import Demand, Promise
from app.engine.policies.base import AssignedPolicy, PoolPolicy, Request
from app.engine.portfolio import Portfolio


def suits(catalogue: Catalogue) -> bool:
    special = catalogue.has_capacities or catalogue.distinct_repeats or catalogue.buy_ahead is not None
    return all(catalogue.offers) and not special


def post(portfolio: Portfolio, demand: Demand) -> Decision:
    """Like `Portfolio.post`, for a demand that starts at its arrival or later. Leases get no numbers."""
    policy = portfolio.policy
    if demand.at > portfolio.account.clock.now:
        portfolio.advance(demand.at)
    if isinstance(policy, PoolPolicy):
        promise = policy.load.promise(demand, policy.place(demand))
        orders = policy.cover(policy.load.needs(promise.start, promise.end)).orders
    else:
        assert isinstance(policy, AssignedPolicy)
        reach = portfolio.catalogue.reach(demand)
        (choice,) = policy.serve([Request(demand, reach)])
        end, orders = policy.calendar.add(choice.start, demand.duration), choice.orders
        promise = Promise(demand, choice.start, end, choice.resources, choice.connection_cost(reach))
    return Decision(promise, "covered", [*map(_lease, orders)], (), "", None)


def _lease(order: Order) -> Lease:
    offer, start, end, quantity = order
    return Lease(0, offer.resource, start, end, quantity, offer.term, offer.price)
