"""Shares a round's leases out among its answers: each goes to the first demand that needs it."""

from collections.abc import Sequence

from app.engine.state.account import Draft
from app.engine.time.timeline import Span, Timeline


def take_needed(drafts: list[Draft], shortfalls: Sequence[Span]) -> list[Draft]:
    """The units that make up the shortfalls. They leave `drafts`."""
    if not shortfalls:
        return []
    missing = Timeline.of(shortfalls)
    first = shortfalls[0].start
    last = shortfalls[-1].end
    quantities: dict[Draft, int] = {}
    for draft in drafts:
        _, start, end, quantity = draft.order
        if start < last and end > first and (parts := missing.parts(start, end)):
            quantities[draft] = min(quantity, max(part.value for part in parts))
            missing.add(start, end, -quantities[draft])
            if not missing.parts():
                break
    taken = []
    for draft, quantity in quantities.items():
        _, start, end, _ = draft.order
        # A lease that was taken after this one may cover its steps as well.
        during = (s for gap in shortfalls for s in missing.spans(max(start, gap.start), min(end, gap.end)))
        spare = min(quantity, *(max(0, -span.value) for span in during))
        missing.add(start, end, spare)
        if quantity > spare:
            taken.append(Draft(draft.order.of(quantity - spare), why=draft.why))
            draft.order = draft.order.of(draft.order.quantity - quantity + spare)
            if not draft.order.quantity:
                drafts.remove(draft)
    return taken


def why_of(drafts: Sequence[Draft]) -> str:
    """The reason for the longest lease."""
    return max(drafts, key=lambda draft: draft.order.offer.steps).why
