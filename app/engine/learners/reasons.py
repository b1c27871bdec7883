"""What the learners tell the user about a long lease."""

from collections.abc import Sequence
from math import ceil

from app.engine.catalogue import Offer
from app.engine.wording import count

QUOTED_CYCLES = 4
"""A reason quotes the last four weeks, or the length of the lease if that is longer."""


def caution(offer: Offer, offers: Sequence[Offer], booked: int, age: int, step: str) -> str:
    """A clause for a lease that needs more use than is booked, and much of what the record is long."""
    shorter = [other for other in offers if other.steps < offer.steps and other.price]
    if not shorter:
        return ""
    rival = min(shorter, key=lambda other: other.price / other.steps)
    pays_off = ceil(offer.price * rival.steps / rival.price)
    if booked >= pays_off or age >= 2 * pays_off:
        return ""
    record = f"only {count(age, step)} of record" if age else "no past record"
    return (
        f". This rests on {record}: the {offer.term} lease must be used on {count(pays_off, step)} "
        f"to pay off against the {rival.term} rate"
    )
