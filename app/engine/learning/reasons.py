"""What the learners tell the user about a long lease."""

from collections.abc import Sequence
from math import ceil

from app.engine.contracts.catalogue import Offer
from app.engine.planning.wording import count


def caution(offer: Offer, offers: Sequence[Offer], booked: int, age: int, step: str) -> str:
    """A warning to add to a reason, if a lease needs more use than is booked and the history is short.

    `booked` is the lease's steps that are booked, and `age` the steps for which demand has been watched.
    """
    shorter = [other for other in offers if other.steps < offer.steps and other.price]
    if not shorter:
        return ""
    rival = min(shorter, key=lambda other: other.price / other.steps)
    pays_off = ceil(offer.price * rival.steps / rival.price)
    if booked >= pays_off or age >= min(offer.steps, 2 * pays_off):
        return ""
    record = f"only {count(age, step)} of record" if age else "no past record"
    return (
        f". This rests on {record}: the {offer.term} lease must be used on {count(pays_off, step)} "
        f"to pay off against the {rival.term} rate"
    )
