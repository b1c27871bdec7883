"""Promises that have lost their cover: which they are, and the cheapest way to serve them again."""

from collections.abc import Collection, Sequence

from msgspec.structs import replace

from app.engine.contracts.demand import Gap, Promise, PromiseLookup
from app.engine.models.assigned.usage import mark_used, reach_of
from app.engine.models.base import Repair
from app.engine.planning import wording
from app.engine.planning.choice import cheapest_choice
from app.engine.planning.joint_plan import JointPlan, set_aside
from app.engine.planning.placement import Placement, by_resource
from app.engine.planning.pruning.assigned import drop_spare_leases
from app.engine.state.account import Account, Draft, orders_of, total_cost
from app.engine.time.timeline import Span, Timeline


def gaps(account: Account, promises: Sequence[Promise], start: int, end: int) -> list[Gap]:
    """`promises` are all that meet the period. Room goes to them in the order in which they were made."""
    holdings = account.holdings
    found = []
    needs = [Span(max(start, p.start), min(end, p.end), p.demand.quantity) for p in promises]
    room: dict[int, Timeline] = {}
    for promise, need in zip(promises, needs, strict=True):
        for resource in promise.served_by:
            if resource not in room:
                room[resource] = holdings.of(resource).copy()
            room[resource].add(need.start, need.end, need.value * holdings.weighted)
    for promise, need in zip(promises, needs, strict=True):
        spans = {span for resource in promise.served_by for span in room[resource].shortfalls([need])}
        found += [Gap(promise.demand.id, s.start, s.end, min(s.value, need.value)) for s in sorted(spans)]
        for resource in promise.served_by:
            room[resource].add(need.start, need.end, -need.value * holdings.weighted)
    return found


def repair(
    account: Account, start: int, end: int, promises: PromiseLookup, allowed: Collection[int]
) -> Repair:
    placed: dict[Placement, Promise] = {}
    broken: list[Promise] = []
    with account.drafting() as drafts:
        for promise, lost in _evict(account, promises(start, end)):
            if placement := _place_again(account, promise, lost, allowed):
                placed[placement] = promise
            else:
                broken.append(promise)
        _plan_together(account, list(placed), drafts, allowed)
    moved = {
        promise.demand.id: replace(promise, served_by=new.resources, connection_cost=new.connection_cost)
        for new, promise in placed.items()
        if set(new.resources) != set(promise.served_by)
    }
    # A promise that stayed where it was may have taken the room of one that came.
    broken += [old for new, old in placed.items() if not new.is_served(account)]
    lacking = []
    if broken:
        period = max(account.clock.now, min(p.start for p in broken)), max(p.end for p in broken)
        lacking = gaps(account, [moved.get(p.demand.id, p) for p in promises(*period)], *period)
    orders = orders_of(drafts)
    reason = f"Buy {wording.purchase(account.catalogue, orders)} to keep the promises." if orders else ""
    return Repair(orders, reason, list(moved.values()), lacking)


def rest_of(account: Account, promise: Promise) -> Span:
    return Span(max(promise.start, account.clock.now), promise.end, promise.demand.quantity)


def _evict(account: Account, promises: Sequence[Promise]) -> list[tuple[Promise, list[int]]]:
    """Each with the resources that it has lost. Where one is overfull, the latest demands leave it."""
    evicted = []
    for promise in reversed(promises):
        start, end, weight = rest_of(account, promise)
        if lost := [r for r in promise.served_by if not account.holdings.serves(r, start, end)]:
            account.holdings.occupy(lost, Span(start, end, -weight), account.clock.now)
            evicted.append((promise, lost))
    return evicted[::-1]


def _place_again(
    account: Account, promise: Promise, lost: Sequence[int], allowed: Collection[int]
) -> Placement | None:
    """The cheapest way for this promise alone. If there is none it stays where it was."""
    holdings = account.holdings
    span = rest_of(account, promise)
    rest = replace(
        promise.demand.fixed_at(span.start), duration=account.calendar.steps(span.end - span.start)
    )
    reach = reach_of(account, rest, keep=promise.served_by)
    with holdings.weighing(span.value):
        back = [r for r in lost if r in reach and holdings.covers(r, span.start, span.end)]
        kept = [r for r in promise.served_by if r in reach and (r not in lost or r in back)]
        usable = {
            r: cost
            for r, cost in reach.items()
            if r not in kept and (r in allowed or holdings.covers(r, span.start, span.end))
        }
        wanted = rest.redundancy - len(kept)
        choice = cheapest_choice(account, replace(rest, redundancy=wanted), usable) if wanted else None
    holdings.occupy(lost, span, account.clock.now)
    if wanted and choice is None:
        return None
    placement = Placement(rest, reach, span, promise.served_by)
    placement.vacate(account)
    placement.resources = (*kept, *(choice.resources if choice else ()))
    placement.occupy(account)
    account.buy(choice.orders if choice else ())
    mark_used(account, rest, add=placement.resources, remove=promise.served_by)
    return placement


def _plan_together(
    account: Account, placements: Sequence[Placement], drafts: list[Draft], allowed: Collection[int]
) -> None:
    first = list(drafts)
    users = by_resource(placements)
    may_move = not account.catalogue.distinct_repeats
    members = {draft.order.offer.resource: users[draft.order.offer.resource] for draft in first}
    with set_aside(account, members, orders_of(first)):
        plan = JointPlan(account, members)
        connections = plan.cost - total_cost(plan.orders)
        if may_move:
            plan.regroup(allowed)
    if plan.cost < total_cost(orders_of(first)) + connections:
        plan.assign()
        account.buy(plan.orders)
        for draft in first:
            account.take_back(draft, draft.order.quantity)
    drop_spare_leases(account, drafts, placements, may_move=may_move)
