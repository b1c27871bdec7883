"""Phrases for the `reason` that a dispatcher reads."""

from collections.abc import Sequence

from app.engine.contracts.catalogue import Catalogue
from app.engine.state.account import Order, total_cost
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span

_MAX_NAMED = 4


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def listing(parts: Sequence[str]) -> str:
    if len(parts) == 1:
        return parts[0]
    if len(parts) > _MAX_NAMED:
        parts = [*parts[: _MAX_NAMED - 1], f"{len(parts) - _MAX_NAMED + 1} more"]
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def names(catalogue: Catalogue, resources: Sequence[int]) -> str:
    return listing([catalogue.resources[resource].id for resource in resources])


def purchase(catalogue: Catalogue, orders: Sequence[Order]) -> str:
    """For example: 2 × week from supplier for 1792.00 USD."""
    units: dict[tuple[str, int], int] = {}
    for offer, _, _, quantity in orders:
        units[offer.term, offer.resource] = units.get((offer.term, offer.resource), 0) + quantity
    parts = [f"{n:,} × {term} from {catalogue.resources[r].id}" for (term, r), n in units.items()]
    return f"{listing(parts)} for {catalogue.currency.say(total_cost(orders))}"


def shortage(catalogue: Catalogue, shortfalls: Sequence[Span]) -> str:
    """For example: 2 units are missing on 6 days from 2026-03-05."""
    starts, ends, depths = zip(*shortfalls, strict=True)
    calendar = catalogue.calendar
    most = max(depths)
    steps = sum(ends) - sum(starts)
    first = calendar.label(starts[0])
    when = f"on {first}" if steps == 1 else f"for {count(steps, calendar.step)} from {first}"
    if ends[-1] == FOREVER:
        when = f"from {first} on"
    if catalogue.spec.one_lease_serves_all:
        return f"No lease runs {when}"
    up_to = "" if min(depths) == most else "Up to "
    return f"{up_to}{count(most, 'unit')} {'is' if most == 1 else 'are'} missing {when}"
