"""The sentences that tell a dispatcher what to hire, to hand back and to keep."""

from collections import Counter
from collections.abc import Sequence

from app.engine import wording
from app.engine.account import Account, Order, total_cost
from app.engine.calendar import FOREVER
from app.engine.catalogue import Catalogue
from app.engine.decision import Release
from app.engine.demand import Promise
from app.engine.hire.fleet import Fleet, Hire
from app.engine.hire.tariff import Tariff
from app.engine.load import Load
from app.engine.timeline import Span
from app.engine.windows import period_at
from app.engine.wording import count

STOPGAP = "What is hired now must go back when the supplier's stock is taken by an earlier order."


def hiring(account: Account, shortfalls: Sequence[Span], orders: Sequence[Order]) -> str:
    """For example: 2 units are missing for 6 days from 2026-03-02, so hire 2 from yard, starting today…"""
    catalogue, units = account.catalogue, Counter[tuple[int, int]]()
    for order in orders:
        units[order.offer.resource, order.start] += order.quantity
    parts = [
        f"{n:,} from {catalogue.resources[r].id} {_when(account, start)}" for (r, start), n in units.items()
    ]
    return (
        f"{wording.shortage(catalogue, shortfalls)}, so hire {wording.listing(parts)}, until further notice. "
        f"That costs at least {catalogue.currency.say(total_cost(orders))}, fees included."
    )


def waiting(account: Account, load: Load, promise: Promise) -> str:
    first = account.calendar.label(max(promise.start, load.due_end))
    return f"Whatever it lacks from {first} on is hired when that comes due, so keep calling advance."


def out_of_stock(catalogue: Catalogue, lacking: Sequence[Span]) -> str:
    shortage = wording.shortage(catalogue, lacking)
    return f"{shortage[0].lower()}{shortage[1:]}, even with all that the suppliers have in stock"


def handing_back(
    account: Account, load: Load, fleet: Fleet, hires: Sequence[Hire], releases: Sequence[Release], why: str
) -> str:
    """For example: Hand back 2 units to yard today: they are not booked for 12 days, and today starts…"""
    units = Counter[tuple[int, int]]()
    for hire, release in zip(hires, releases, strict=True):
        units[hire.resource, release.end] += release.quantity
    parts = [
        f"{count(n, 'unit')} to {account.catalogue.resources[resource].id} {_when(account, end)}"
        for (resource, end), n in units.items()
    ]
    hire, end, several = hires[0], releases[0].end, units.total() > 1
    booked = _next_booked(load, end, account.holdings.total.at(end) + 1)
    clauses = (
        "" if booked == end else _unbooked(account, end, booked, several),
        _next_cost(account, fleet.tariff_of(hire), hire.start, end, several),
    )
    return f"Hand back {wording.listing(parts)}: {_joined(clauses, why)}."


def keeping(account: Account, load: Load, fleet: Fleet, hire: Hire, idle: int, why: str) -> str:
    """For example: Keep 1 idle unit: it is booked again on 2026-03-09, and it is paid for until…"""
    tariff, end, they = fleet.tariff_of(hire), fleet.earliest_end(hire), "they are" if idle > 1 else "it is"
    booked = _next_booked(load, end, account.holdings.total.at(end) - idle + 1)
    paid = tariff.paid_until(hire.start, end)
    again = (
        ""
        if booked == FOREVER
        else f"{'the first' if idle > 1 else 'it'} is booked again {_when(account, booked)}"
    )
    if paid > end:
        clauses = (
            again,
            "the rent is free"
            if paid == FOREVER
            else f"{they} paid for until {account.calendar.label(paid)}",
        )
        return f"Keep {count(idle, 'idle unit')}: {_joined(clauses, '')}."
    cost = _next_cost(account, tariff, hire.start, end, idle > 1)
    because = _joined((again,), why) or "no other could be had in time"
    return f"Keep {count(idle, 'idle unit')}, although {cost}: {because}."


def _joined(clauses: Sequence[str], why: str) -> str:
    return "; ".join(filter(None, (", and ".join(filter(None, clauses)), why)))


def _when(account: Account, step: int) -> str:
    calendar, ahead = account.calendar, step - account.clock.now
    if calendar.step == "hour":
        return f"at {calendar.label(step)}" if ahead else "now"
    return {0: "today", 1: "tomorrow"}.get(ahead) or f"on {calendar.label(step)}"


def _next_booked(load: Load, start: int, level: int) -> int:
    return next((span.start for span in load.promised.spans(start, FOREVER) if span.value >= level), FOREVER)


def _unbooked(account: Account, end: int, booked: int, several: bool) -> str:
    them = "them" if several else "it"
    if booked == FOREVER:
        return f"nothing is booked for {them}"
    return f"nothing is booked for {them} for {count(booked - end, account.calendar.step)}"


def _next_cost(account: Account, tariff: Tariff, start: int, end: int, several: bool) -> str:
    """What staying past `end` costs: a new term where one begins, else the next step."""
    calendar, say, each = account.calendar, account.catalogue.currency.say, " each" if several else ""
    so_far = tariff.bill(start, end)
    if not (step_cost := tariff.bill(start, end + 1) - so_far):
        return ""
    for term, length in reversed(tariff.lengths.items()):
        if tariff.charging.always:
            begins = period_at(calendar, start, length, end)[0] == end
        else:
            begins = tariff.charging.between(start, end) % length.days == 0
        if begins and (cost := tariff.bill(start, tariff.term_end(end, term)) - so_far) > step_cost:
            return f"{_when(account, end).removeprefix('on ')} starts a new {term} at up to {say(cost)}{each}"
    return f"another {calendar.step} costs {say(step_cost)}{each}"
