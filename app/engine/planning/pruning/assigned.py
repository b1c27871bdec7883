"""Drops the leases whose demands can be served as well without them."""

from collections.abc import Sequence

from app.engine.planning.placement import Placement, by_resource
from app.engine.state.account import Account, Draft


def move_nearer(account: Account, placements: Sequence[Placement]) -> None:
    """A site that was opened for a later client may be the better one for an earlier."""
    for placement in placements:
        for resource in placement.resources:
            if (nearer := _stand_in(account, placement, placement.reach[resource] - 1)) is not None:
                placement.move(account, resource, nearer)


def drop_spare_leases(
    account: Account, drafts: Sequence[Draft], placements: Sequence[Placement], *, may_move: bool
) -> None:
    """Try the dearest leases first. A demand moves only to a resource that costs it no more to reach."""
    users = by_resource(placements)
    for draft in sorted(drafts, key=lambda draft: -draft.order.offer.price):
        # Many leases of a small capacity are tried in halving lots.
        lot = draft.order.quantity
        while lot:
            if not _drop(account, draft, lot, users, may_move=may_move):
                lot //= 2
            lot = min(lot, draft.order.quantity)


def _drop(
    account: Account, draft: Draft, quantity: int, users: dict[int, list[Placement]], *, may_move: bool
) -> bool:
    part = draft.order.of(quantity)
    resource = draft.order.offer.resource
    moved: list[tuple[Placement, int]] = []
    stuck: list[Placement] = []

    def is_served(placement: Placement) -> bool:
        start, end, _ = placement.span
        return account.holdings.serves(resource, max(start, part.start), min(end, part.end))

    account.count([part], -1)
    for placement in users.get(resource, ()):
        if placement.span.start < part.end and placement.span.end > part.start and not is_served(placement):
            other = _stand_in(account, placement, placement.reach[resource]) if may_move else None
            if other is not None:
                placement.move(account, resource, other)
                moved.append((placement, other))
                continue
            stuck.append(placement)
            if not account.holdings.weighted:  # With capacities, those that leave later may make room.
                break
    spare = all(map(is_served, stuck))
    account.count([part])
    for placement, other in moved:
        if spare:
            users[resource].remove(placement)
            users.setdefault(other, []).append(placement)
        else:
            placement.move(account, other, resource)
    if spare:
        account.take_back(draft, quantity)
    return spare


def _stand_in(account: Account, placement: Placement, most: int) -> int | None:
    """The nearest other resource that has room, if reaching it costs at most so much."""
    near = sorted((cost, resource) for resource, cost in placement.reach.items() if cost <= most)
    return next((resource for _, resource in near if placement.has_room_at(account, resource)), None)
