"""Drops the units that no need depends on."""

from collections.abc import Sequence

from app.engine.state.account import Account, Draft
from app.engine.time.timeline import Span, Timeline


def drop_spare_units(account: Account, drafts: Sequence[Draft], needs: Sequence[Span]) -> None:
    """The dearest go first."""
    needed, held = Timeline.of(needs), account.holdings.total
    for draft in sorted(drafts, key=lambda draft: -draft.order.offer.price):
        _, start, end, spare = draft.order
        while spare > 0 and start < end:
            (need, need_until), (units, held_until) = needed.run(start), held.run(start)
            spare = min(spare, units - need) if need else spare
            start = min(need_until, held_until)
        account.take_back(draft, max(0, spare))
