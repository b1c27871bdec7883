"""The sentences that tell a dispatcher what to hire, to hand back and to keep."""

from collections import Counter
from collections.abc import Sequence

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Release, Withdrawal
from app.engine.contracts.demand import Promise
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.rehiring import Rehire
from app.engine.models.hire.stock import Stock
from app.engine.planning import wording
from app.engine.planning.wording import count
from app.engine.state.account import Account, Order, total_cost
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span
from app.engine.time.windows import period_at

STOPGAP = "from then on, an earlier order takes the supplier's stock"
AWAITING_BOOKINGS = (
    "Idle units stay for now, to leave time to send the bookings of the hires that were entered."
)


def hiring(account: Account, shortfalls: Sequence[Span], orders: Sequence[Order]) -> str:
    """For example: 2 units are missing for 6 days from 2026-03-02, so hire 2 from yard today…"""
    catalogue = account.catalogue
    coming = _coming(account, [(order.offer.resource, order.span) for order in orders])
    return (
        f"{wording.shortage(catalogue, shortfalls)}, so hire {coming}, until further notice. "
        f"That costs at least {catalogue.currency.say(total_cost(orders))}, fees included."
    )


def covering(account: Account, fleet: Fleet, promise: Promise, placed: Sequence[Order]) -> str:
    """Which units serve a booking that needs no order of its own. `placed` are those of its round."""
    now = account.clock.now
    start = max(now, promise.start)
    out = set[int]()
    ordered = {order.offer.resource for order in placed if order.start < promise.end}
    for hire in fleet.hires():
        stays = hire.open or any(units and end > start for end, units in hire.leaving.items())
        if stays and hire.start < promise.end:
            (out if hire.start <= now else ordered).add(hire.resource)
    parts = [
        f"units that are {state} from {wording.names(account.catalogue, sorted(suppliers))}"
        for state, suppliers in (("already out", out), ("on order", ordered))
        if suppliers
    ]
    own = account.own_leases.total
    if own.any(start, promise.end):
        parts.insert(
            0, "your own leases" if account.own_leases.during(start, promise.end) else "your own machines"
        )
    units = wording.listing(parts)
    return f"{units[:1].upper()}{units[1:]} cover it."


def waiting(account: Account, load: Load, promise: Promise) -> str:
    """Why a booking is not covered yet."""
    due_end = min(promise.end, load.due_end)
    if lacking := load.shortfalls(max(promise.start, account.clock.now), due_end):
        return f"{wording.shortage(account.catalogue, lacking)}, and no supplier can send more."
    first = account.calendar.label(max(promise.start, due_end))
    return f"What it still needs from {first} on is hired when that comes due."


def stopgap(account: Account, fleet: Fleet, releases: Sequence[Release]) -> str:
    """Why units get their notice together with their order."""
    suppliers = {hire.number: hire.resource for hire in fleet.hires()}
    going = [(suppliers[r.lease], Span(r.end, FOREVER, r.quantity)) for r in releases]
    return f"{_going(account, going)}: {STOPGAP}."


def out_of_stock(catalogue: Catalogue, lacking: Sequence[Span]) -> str:
    shortage = wording.shortage(catalogue, lacking)
    return f"{shortage[0].lower()}{shortage[1:]}, even with all that the suppliers have in stock"


def over_stock(account: Account, stock: Stock, resource: int) -> str:
    """A warning if more of a supplier's units are out or ordered than it has; otherwise empty."""
    supplier = account.catalogue.resources[resource]
    limit = supplier.hire and supplier.hire.stock
    most = max(stock.hired(resource, account.clock.now, FOREVER), key=lambda span: span.value)
    if not limit or most.value <= limit:
        return ""
    return (
        f"That makes {count(most.value, 'unit')} from {supplier.id} {when(account, most.start)}, "
        f"which passes its stock of {limit:,}: check that it can send what is on order, or void that."
    )


def handing_back(
    account: Account, load: Load, fleet: Fleet, going: Sequence[tuple[Hire, Release]], why: str
) -> str:
    """For example: Hand back 2 units to yard today: nothing is booked for them for 12 days, and today…"""
    said = []
    for end in sorted({release.end for _, release in going}):
        group = [(hire, release) for hire, release in going if release.end == end]
        units = sum(release.quantity for _, release in group)
        them = "them" if units > 1 else "it"
        booked = _next_booked(account, load, end, 0)
        until = "" if booked == FOREVER else f" for {count(booked - end, account.calendar.step)}"
        facts = (
            "" if booked == end else f"nothing is booked for {them}{until}",
            cost_of_staying(account, fleet, [hire for hire, _ in group], units),
        )
        act = _going(account, [(hire.resource, Span(end, FOREVER, r.quantity)) for hire, r in group])
        said.append(f"{act}: {joined(facts, why) or f'the bookings can be served without {them}'}.")
    return wording.sentences(*said)


def rehiring(account: Account, plan: Sequence[Rehire]) -> str:
    """For example: Hand back 1 unit to yard today, and hire 1 from depot today: for what is booked…"""
    going = _going(account, [(r.hire.resource, Span(r.end, FOREVER, r.units)) for r in plan])
    orders = [(r.supplier, Span(r.start, FOREVER, r.units)) for r in plan if r.supplier is not None]
    them = "them" if sum(r.units for r in plan) > 1 else "it"
    coming = _coming(account, orders)
    return f"{going}, and hire {coming}: for what is booked, that costs less than keeping {them}."


def withdrawing(account: Account, withdrawals: Sequence[Withdrawal]) -> str:
    """For example: Call off the delivery of 2 units from yard on 2026-03-09 (ls_1)."""
    said = []
    for withdrawal in withdrawals:
        lease = withdrawal.lease
        units = count(lease.quantity, "unit")
        supplier = account.catalogue.resources[lease.resource].id
        if release := withdrawal.release:
            trip = f"collection of {units} by {supplier} {when(account, release.end)} ({release.id})"
        else:
            trip = f"delivery of {units} from {supplier} {when(account, lease.start)} ({lease.id})"
        said.append(f"Call off the {trip}.")
    return wording.sentences(*said)


def replacing(account: Account, undone: Sequence[Withdrawal]) -> str:
    """For example: That replaces the collection of 1 unit on 2026-03-09 (rl_1)."""
    releases = (withdrawal.release for withdrawal in undone if withdrawal.release)
    trips = [
        f"the collection of {count(r.quantity, 'unit')} {when(account, r.end)} ({r.id})" for r in releases
    ]
    return wording.sentences(*(f"That replaces {trip}." for trip in trips))


def keeping(
    account: Account, load: Load, fleet: Fleet, hires: Sequence[Hire], idle: int, above: int, why: str
) -> str:
    """For example: Keep 1 idle unit: it is booked again on 2026-03-09, and it is paid for until…

    The hires are all paid for or all not, and `above` more idle units would be needed after these.
    """
    end = fleet.earliest_end(hires[0])
    booked = _next_booked(account, load, end, above + idle)
    first, they = ("the first", "they are") if idle > 1 else ("it", "it is")
    again = "" if booked == FOREVER else f"{first} is booked again {when(account, booked)}"
    keep = f"Keep {count(idle, 'idle unit')}"
    if end > account.clock.now:
        keep = f"Keep {count(idle, 'unit')} that will be idle {when(account, end)}"
    if cost := cost_of_staying(account, fleet, hires, idle):
        because = joined([again], why)
        return f"{keep}, although {cost}: {because}." if because else f"{keep}, although {cost}."
    paid = fleet.paid_until(hires[0])
    for hire in hires[1:]:
        bill = fleet.tariff_of(hire).bill
        if paid == FOREVER or bill(hire.start, paid) > bill(hire.start, fleet.earliest_end(hire)):
            paid = min(paid, fleet.paid_until(hire))
    free = "the rent is free" if paid == FOREVER else f"{they} paid for until {account.calendar.label(paid)}"
    return f"{keep}: {joined([again, free], '')}."


def weighing(account: Account, saving: float, fees: int) -> str:
    """Why `adaptive` keeps a unit."""
    say = account.catalogue.currency.say
    again = f"hiring again, with {say(fees)} in fees," if fees else "hiring again"
    return f"{again} is expected to cost {say(saving)} more"


def _coming(account: Account, orders: Sequence[tuple[int, Span]]) -> str:
    """For example: 2 from yard today and 1 from depot tomorrow."""
    return wording.listing([f"{units:,} from {where}" for where, units in _by_place(account, orders).items()])


def _going(account: Account, releases: Sequence[tuple[int, Span]]) -> str:
    """For example: Hand back 2 units to yard today."""
    parts = [f"{count(units, 'unit')} to {where}" for where, units in _by_place(account, releases).items()]
    is_ahead = any(span.start > account.clock.now for _, span in releases)
    return f"{'Give notice now to hand back' if is_ahead else 'Hand back'} {wording.listing(parts)}"


def _by_place(account: Account, changes: Sequence[tuple[int, Span]]) -> Counter[str]:
    """The units by supplier and first step, such as "yard today"."""
    units = Counter[str]()
    for resource, span in changes:
        units[f"{account.catalogue.resources[resource].id} {when(account, span.start)}"] += span.value
    return units


def joined(facts: Sequence[str], why: str) -> str:
    """The facts with "and" between them, and then the policy's clause. Empty ones are left out."""
    return "; ".join(filter(None, (", and ".join(filter(None, facts)), why)))


def when(account: Account, step: int) -> str:
    """For example: today, or on 2026-03-09."""
    calendar = account.calendar
    ahead = step - account.clock.now
    if calendar.step == "hour":
        return f"at {calendar.label(step)}" if ahead else "now"
    return {0: "today", 1: "tomorrow"}.get(ahead) or f"on {calendar.label(step)}"


def _next_booked(account: Account, load: Load, start: int, units: int) -> int:
    """The first step at or after `start` with fewer than so many spare units."""
    spare = Stock(account, load).spare(start, FOREVER)
    return next((span.start for span in spare if span.value < units), FOREVER)


def cost_of_staying(account: Account, fleet: Fleet, hires: Sequence[Hire], units: int) -> str:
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
            first, last = period_at(calendar, start, length, end)
            begins = first == end
        else:
            last = tariff.term_end(end, term)
            begins = tariff.charging.between(start, end) % length.days == 0
        if begins and (cost := tariff.bill(start, last) - tariff.bill(start, end)) > charge:
            day = when(account, end).removeprefix("on ").removeprefix("at ").replace("now", "this hour")
            return f"{day} starts a new {term} at up to {say(cost)}{each}"
    return f"another {calendar.step} costs {say(charge)}{each}"
