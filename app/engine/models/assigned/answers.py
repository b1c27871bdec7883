"""Turns a round's placements and drafts into one answer for each demand."""

from collections.abc import Sequence

from app.engine.contracts.demand import Promise
from app.engine.models.attribution import take_needed, why_of
from app.engine.models.base import BrokenPromiseError, Served
from app.engine.planning import risk, wording
from app.engine.planning.choice import cheapest_choice
from app.engine.planning.placement import Placement, by_resource, weights
from app.engine.state.account import Account, Draft, Order, orders_of, total_cost


def answers(
    account: Account, placements: Sequence[Placement], drafts: Sequence[Draft], *, together: bool
) -> list[Served]:
    """Check the round, and answer each demand. With `together`, the policy knew them all when it bought."""
    for placement in placements:
        _check(account, placement)
    left: dict[int, list[Draft]] = {}
    for draft in drafts:
        if draft.order.quantity:
            left.setdefault(draft.order.offer.resource, []).append(draft)
    if len(placements) == 1 and not account.learning:
        return [Served(_promise(placements[0]), orders_of(drafts), "")]
    if not left:
        return [Served(_promise(p), (), _reason(account, p, ())) for p in placements]
    # Take the round out of the holdings, and put it back demand by demand.
    account.count(orders_of(drafts), -1)
    for placement in placements:
        placement.vacate(account)
    users = by_resource(placements)
    served = []
    together = together and len(placements) > 1
    for placement in placements:
        if placement is placements[-1]:
            own = [draft for rest in left.values() for draft in rest]
        else:
            lacking = ((r, account.holdings.lacking(r, [placement.span])) for r in placement.resources)
            own = [draft for r, gaps in lacking for draft in take_needed(left.get(r, []), gaps)]
        orders = orders_of(own)
        at_risk = _at_risk(account, placement, orders, users if together else None) if orders else 0
        account.count(orders)
        placement.occupy(account)
        for resource in placement.resources:
            users[resource].remove(placement)
        served.append(Served(_promise(placement), orders, _reason(account, placement, own), at_risk))
    return served


def _check(account: Account, placement: Placement) -> None:
    demand = placement.demand
    as_asked = placement.span.start in demand.starts and len(set(placement.resources)) == demand.redundancy
    if not (as_asked and placement.is_served(account)):
        raise BrokenPromiseError(f"the policy did not serve {demand}")


def _promise(placement: Placement) -> Promise:
    start, end, _ = placement.span
    return Promise(placement.demand, start, end, placement.resources, placement.connection_cost)


def _at_risk(
    account: Account, placement: Placement, orders: Sequence[Order], users: dict[int, list[Placement]] | None
) -> int:
    """`users` are the demands still to come in a round that was planned as one."""
    with account.holdings.weighing(placement.span.value):
        cheapest = cheapest_choice(account, placement.demand, placement.reach)
    alone = (
        total_cost(orders) + placement.connection_cost - (cheapest.cost(placement.reach) if cheapest else 0)
    )
    if alone <= 0 or users is None:
        return max(0, alone)
    shared = 0
    for resource in {order.offer.resource for order in orders}:
        its_orders = [order for order in orders if order.offer.resource == resource]
        booked = account.holdings.lacking(resource, weights(users.get(resource, ())))
        shared += risk.at_risk(account, account.catalogue.offers[resource], its_orders, booked)
    return min(alone, shared)


def _reason(account: Account, placement: Placement, drafts: Sequence[Draft]) -> str:
    catalogue = account.catalogue
    reason = f"Served by {wording.names(catalogue, placement.resources)}"
    if catalogue.spec.has_connection_costs:
        reason += f" at a connection cost of {catalogue.currency.say(placement.connection_cost)}"
    if drafts:
        return f"{reason}; buy {wording.purchase(catalogue, orders_of(drafts))}: {why_of(drafts)}."
    return f"{reason}, already leased{f': {placement.why}' if placement.why else ''}."
