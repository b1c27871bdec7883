"""Drops the units that no need depends on."""

from collections.abc import Sequence

from app.engine.state.account import Account, Draft
from app.engine.time.timeline import Span, Timeline


def drop_spare_units(account: Account, drafts: Sequence[Draft], needs: Sequence[Span]) -> None:
    """Take back each drafted unit without which all needs are still met, the dearest first."""
    needed = Timeline.of(needs)
    held = account.holdings.total
    for draft in sorted(drafts, key=lambda draft: -draft.order.offer.price):
        _, start, end, spare = draft.order
        while spare > 0 and start < end:
            need, need_until = needed.run(start)
            units, held_until = held.run(start)
            spare = min(spare, units - need) if need else spare
            start = min(need_until, held_until)
        account.take_back(draft, max(0, spare))
