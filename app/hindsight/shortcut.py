"""What a baseline's policy decides alone, without the engine's checks, tidying and repairs."""

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Decision, Lease
from app.engine.contracts.demand import Demand, Promise, PromiseLookup
from app.engine.policies.base import AssignedPolicy, PoolPolicy, Request
from app.engine.portfolio import Portfolio
from app.engine.state import capacities
from app.engine.state.account import Order
from app.engine.time.timeline import Timeline


def suits(catalogue: Catalogue) -> bool:
    special = catalogue.has_capacities or catalogue.distinct_repeats or catalogue.buy_ahead is not None
    return catalogue.all_on_offer and not special


def post(portfolio: Portfolio, demand: Demand) -> Decision:
    """Like `Portfolio.post` in half the time, so that the stored totals keep up with batches.

    A baseline buys nothing needless for one demand, and the live portfolio has admitted this one already.
    It must start at its arrival or later.
    """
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


def rent_on(portfolio: Portfolio, gone: Lease, promises: PromiseLookup) -> list[Lease]:
    """Take an own lease away, and have the policy cover in its own way what that was serving."""
    account, policy, resource = portfolio.account, portfolio.policy, gone.resource
    start, orders = max(gone.start, account.clock.now), list[Order]()
    account.holdings.adjust(resource, capacities.supplied(account, gone, -1), account.clock.now)
    if isinstance(policy, PoolPolicy) and portfolio.catalogue.best_offers:
        orders += policy.cover(policy.load.needs(start, gone.end)).orders
    elif isinstance(policy, AssignedPolicy) and portfolio.catalogue.offers[resource]:
        used = Timeline()
        for promise in promises(start, gone.end):
            if resource in promise.served_by:
                used.set(promise.start, promise.end, 1)
        with account.holdings.weighing(0 if account.holdings.weighted else 1):  # Their room is taken already.
            for first, last, _ in used.parts(start, gone.end):
                orders += policy.extend(resource, first, last)
    leases = [*map(_lease, orders)]
    for lease in leases:
        capacities.note(account, lease)
    return leases


def _lease(order: Order) -> Lease:
    """Under a number that the engine never gives, by which it can remember the resource's capacity."""
    offer, start, end, quantity = order
    return Lease(-1 - offer.resource, offer.resource, start, end, quantity, offer.term, offer.price)
