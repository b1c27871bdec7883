"""The sentences that tell a dispatcher what to hire, to hand back and to keep."""

from collections import Counter
from collections.abc import Sequence

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Release
from app.engine.contracts.demand import Promise
from app.engine.models.hire.fleet import Fleet, Hire
from app.engine.planning import wording
from app.engine.planning.wording import count
from app.engine.state.account import Account, Order, total_cost
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span
from app.engine.time.windows import period_at

STOPGAP = "What is hired now must go back when the supplier's stock is taken by an earlier order."


def hiring(account: Account, shortfalls: Sequence[Span], orders: Sequence[Order]) -> str:
    """For example: 2 units are missing for 6 days from 2026-03-02, so hire 2 from yard today…"""
    catalogue = account.catalogue
    units = Counter[tuple[int, int]]()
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
    return f"What it still needs from {first} on is hired when that comes due."


def out_of_stock(catalogue: Catalogue, lacking: Sequence[Span]) -> str:
    shortage = wording.shortage(catalogue, lacking)
    return f"{shortage[0].lower()}{shortage[1:]}, even with all that the suppliers have in stock"


def handing_back(
    account: Account, load: Load, fleet: Fleet, going: Sequence[tuple[Hire, Release]], why: str
) -> str:
    """For example: Hand back 2 units to yard today: nothing is booked for them for 12 days, and today…"""
    units = Counter[tuple[int, int]]()
    for hire, release in going:
        units[hire.resource, release.end] += release.quantity
    parts = [
        f"{count(n, 'unit')} to {account.catalogue.resources[resource].id} {_when(account, end)}"
        for (resource, end), n in units.items()
    ]
    end = going[0][1].end
    them = "them" if units.total() > 1 else "it"
    booked = _next_booked(load, end, account.holdings.total.at(end) + 1)
    until = "" if booked == FOREVER else f" for {count(booked - end, account.calendar.step)}"
    facts = (
        "" if booked == end else f"nothing is booked for {them}{until}",
        _staying(account, fleet, [hire for hire, _ in going], units.total()),
    )
    act = "Give notice now to hand back" if end > account.clock.now else "Hand back"
    because = _joined(facts, why) or f"the bookings can be served without {them}"
    return f"{act} {wording.listing(parts)}: {because}."


def keeping(
    account: Account, load: Load, fleet: Fleet, hires: Sequence[Hire], idle: int, above: int, why: str
) -> str:
    """For example: Keep 1 idle unit: it is booked again on 2026-03-09, and it is paid for until…

    The hires are all paid for or all not, and `above` more idle units would be needed after these.
    """
    end = fleet.earliest_end(hires[0])
    booked = _next_booked(load, end, account.holdings.total.at(end) - above - idle + 1)
    first, they = ("the first", "they are") if idle > 1 else ("it", "it is")
    again = "" if booked == FOREVER else f"{first} is booked again {_when(account, booked)}"
    keep = f"Keep {count(idle, 'idle unit')}"
    if end > account.clock.now:
        keep = f"Keep {count(idle, 'unit')} that will be idle {_when(account, end)}"
    if cost := _staying(account, fleet, hires, idle):
        return f"{keep}, although {cost}: {_joined([again], why) or 'it is likely to be needed again'}."
    paid = fleet.paid_until(hires[0])
    for hire in hires[1:]:
        bill = fleet.tariff_of(hire).bill
        if paid == FOREVER or bill(hire.start, paid) > bill(hire.start, fleet.earliest_end(hire)):
            paid = min(paid, fleet.paid_until(hire))
    free = "the rent is free" if paid == FOREVER else f"{they} paid for until {account.calendar.label(paid)}"
    return f"{keep}: {_joined([again, free], '')}."


def weighing(account: Account, saving: float, fees: int) -> str:
    """Why `adaptive` keeps a unit."""
    say = account.catalogue.currency.say
    again = f"hiring again, with {say(fees)} in fees," if fees else "hiring again"
    return f"{again} is expected to cost {say(saving)} more"


def _joined(facts: Sequence[str], why: str) -> str:
    return "; ".join(filter(None, (", and ".join(filter(None, facts)), why)))


def _when(account: Account, step: int) -> str:
    calendar = account.calendar
    ahead = step - account.clock.now
    if calendar.step == "hour":
        return f"at {calendar.label(step)}" if ahead else "now"
    return {0: "today", 1: "tomorrow"}.get(ahead) or f"on {calendar.label(step)}"


def _next_booked(load: Load, start: int, level: int) -> int:
    return next((span.start for span in load.promised.spans(start, FOREVER) if span.value >= level), FOREVER)


def _staying(account: Account, fleet: Fleet, hires: Sequence[Hire], units: int) -> str:
    """What these units cost if they stay: a new term where one begins, else the next step."""
    calendar = account.calendar
    say = account.catalogue.currency.say
    each = " each" if units > 1 else ""
    charges = set(map(fleet.next_charge, hires))
    if len(charges) > 1:
        return f"another {calendar.step} costs up to {say(max(charges))}{each}"
    if not (charge := charges.pop()):
        return ""
    tariff = fleet.tariff_of(hires[0])
    start = hires[0].start
    end = fleet.earliest_end(hires[0])
    for term, length in reversed(tariff.lengths.items()) if len(hires) == 1 else ():
        if tariff.charging.always:
            begins = period_at(calendar, start, length, end)[0] == end
        else:
            begins = tariff.charging.between(start, end) % length.days == 0
        if (
            begins
            and (cost := tariff.bill(start, tariff.term_end(end, term)) - tariff.bill(start, end)) > charge
        ):
            when = _when(account, end).removeprefix("on ").removeprefix("at ").replace("now", "this hour")
            return f"{when} starts a new {term} at up to {say(cost)}{each}"
    return f"another {calendar.step} costs {say(charge)}{each}"
