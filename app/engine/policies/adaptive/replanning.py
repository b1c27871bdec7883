"""Plans a round of an assigned model as one, after the learner has placed its demands one by one.

A resource keeps its leases if they are a real stake on later demand: each step that they add to the cheapest
mix for the round costs less than their own best rate. All others get that mix, and their demands may move.
"""

from collections.abc import Sequence

from app.engine.planning.joint_plan import JointPlan, set_aside
from app.engine.planning.placement import Placement, by_resource
from app.engine.policies.adaptive.guard import Guard
from app.engine.state.account import Account, Draft, Order, orders_of, total_cost
from app.engine.time.timeline import Timeline

_WHY = "that is the cheapest way to serve the bookings of this batch together"


def replan(
    account: Account, guard: Guard, placements: Sequence[Placement], drafts: list[Draft], *, may_move: bool
) -> None:
    drafted: dict[int, list[Draft]] = {}
    for draft in drafts:
        if draft.order.quantity:
            drafted.setdefault(draft.order.offer.resource, []).append(draft)
    users = by_resource(placements)
    members = {resource: users.get(resource, []) for resource in drafted}
    with set_aside(account, members, orders_of(drafts)):
        plain = JointPlan(account, members)
        kept, stake = _stakes(account, drafted, plain)
        plan = JointPlan(account, {r: group.members for r, group in plain.groups.items() if r not in kept})
        replaced = [draft for resource in plan.groups for draft in drafted[resource]]
        connections = plan.cost - total_cost(plan.orders)
        if may_move:
            plan.regroup(set(range(len(account.catalogue.resources))) - kept)

    limit = account.catalogue.risk_limit
    saving = total_cost(orders_of(replaced)) + connections - plan.cost
    if saving <= 0:
        return
    extra = _back_to_reserve(account, guard, replaced, plan.orders) - saving
    if not (guard.can_afford(extra) or (limit is not None and stake > limit)):
        return
    plan.assign()
    guard.charge(plan.cost - total_cost(plan.orders) - connections)
    guard.buy(plan.orders)
    account.explain(_WHY)
    for draft in replaced:
        account.take_back(draft, draft.order.quantity)


def _back_to_reserve(account: Account, guard: Guard, replaced: list[Draft], instead: list[Order]) -> int:
    """The cost of the drafts that would free no money, because the guard would have to keep them in reserve.

    That is so for copies of the shadow's leases, and with capacities for any whose room it still counts on.
    """
    account.count(instead)
    account.count(orders_of(replaced), -1)
    reserved = [draft for draft in replaced if draft.copied or guard.counts_on(draft.order)]
    account.count(orders_of(replaced))
    account.count(instead, -1)
    return total_cost(orders_of(reserved))


def _stakes(account: Account, drafted: dict[int, list[Draft]], plain: JointPlan) -> tuple[set[int], int]:
    """The resources that keep their leases, and what all the drafts put at risk."""
    kept = set()
    total = 0
    allowance = account.catalogue.risk_limit
    for resource, drafts in drafted.items():
        orders = orders_of(drafts)
        mix = plain.groups[resource].orders
        stake = total_cost(orders) - total_cost(mix)
        total += max(0, stake)
        if stake < 0 or (
            0 < stake < _worth_of_rest(orders, mix) and (allowance is None or stake <= allowance)
        ):
            kept.add(resource)
            allowance = allowance and allowance - max(0, stake)
    return kept, total


def _worth_of_rest(orders: Sequence[Order], mix: Sequence[Order]) -> float:
    rest = Timeline.of(order.span for order in mix).shortfalls(Timeline.of(o.span for o in orders).parts())
    rate = min(order.offer.price / order.offer.steps for order in orders)
    return rate * sum(units * (end - start) for start, end, units in rest)
