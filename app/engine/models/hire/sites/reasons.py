"""The sentences that tell a dispatcher what to bring to a site, and what to collect from it."""

from collections import Counter
from collections.abc import Sequence

from app.engine.contracts.decision import Lease, Move, Release, Withdrawal
from app.engine.contracts.demand import Promise
from app.engine.models.hire import reasons
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.ordering import Layer
from app.engine.models.hire.reasons import cost_of_staying, joined, when
from app.engine.models.hire.sites.cover import shortfalls
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.move_book import Wording
from app.engine.models.hire.sites.site import Site, site_key
from app.engine.models.hire.sites.sources import Source
from app.engine.planning import wording
from app.engine.planning.wording import count, sentences
from app.engine.state.account import Account
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span


def place(name: str | None) -> str:
    return "(no site)" if name is None else name


def hiring(account: Account, lease: Lease, why: str) -> str:
    """For example: Hire 2 units from yard for School today, until further notice. That costs at least…"""
    catalogue = account.catalogue
    order = (
        f"Hire {count(lease.quantity, 'unit')} from {catalogue.resources[lease.resource].id} "
        f"for {place(lease.site)} {when(account, lease.start)}, until further notice."
    )
    cost = f"That costs at least {catalogue.currency.say(lease.cost)}, fees included."
    return sentences(order, cost, why)


def not_moving(account: Account, source: Source, layer: Layer) -> str:
    """Why the best idle unit stays. For example: The idle unit at Harbour is booked there tomorrow."""
    say = account.catalogue.currency.say
    unit = f"idle unit at {place(source.site.name)}"
    if source.needed_on < layer.end:
        return f"The {unit} is booked again {when(account, source.needed_on)}."
    rent = f", and {say(source.rent)} in rent" if source.rent else ""
    return f"Bringing the {unit} would cost {say(account.catalogue.transfer or 0)}{rent}."


def likely_needed(account: Account, source: Source) -> str:
    unit = f"The idle unit at {place(source.site.name)}"
    if source.needed_on < FOREVER:
        return f"{unit} is booked again {when(account, source.needed_on)}."
    return f"{unit} is likely to be needed there soon."


def moving(account: Account, fleet: SiteFleet, source: Source, layer: Layer, new_hire: int | None) -> Wording:
    """For example: Move 1 unit from Harbour to School today, for 95.00 USD: it is idle and paid for until…"""
    say = account.catalogue.currency.say
    paid_until = fleet.paid_until(source.hire) if source.hire else FOREVER

    def reason(move: Move) -> str:
        they = "they are" if move.quantity > 1 else "it is"
        if source.hire is None:
            state = f"{they} your own, and idle"
        elif paid_until == FOREVER:
            state = f"{they} idle, and the rent is free"
        elif paid_until > move.on and not source.rent:
            state = f"{they} idle and paid for until {account.calendar.label(paid_until)}"
        elif not source.rent:
            state = f"{they} idle, and the booking adds no rent"
        else:
            state = f"{they} idle, and the booking adds {say(move.quantity * source.rent)} in rent"
        other = "No supplier can send one." if new_hire is None else ""
        other = other or f"A new hire would cost {say(move.quantity * (new_hire or 0))}."
        return f"{_move(account, move)}: {state}. {other}"

    return reason


def recorded(account: Account, move: Move) -> str:
    cost = account.catalogue.currency.say(move.cost)
    return f"Your move of {_trip(account, move)} is on record, for {cost}."


def lending(account: Account, move: Move) -> str:
    return f"{_move(account, move)}: no supplier can send {'any' if move.quantity > 1 else 'one'}."


def returning(account: Account, move: Move) -> str:
    they = "they are" if move.quantity > 1 else "it is"
    return f"{_move(account, move)}: {they} only lent, and due back there."


def relieving(account: Account, move: Move) -> str:
    they = "they are your own, and take" if move.quantity > 1 else "it is your own, and takes"
    return f"{_move(account, move)}: {they} over from a hire."


def relieved(account: Account, fleet: SiteFleet, release: Release) -> str:
    return f"{going(account, fleet, [release])}: your own take over there."


def exchanging(account: Account, fleet: SiteFleet, release: Release) -> str:
    them = "them" if release.quantity > 1 else "it"
    return f"{going(account, fleet, [release])}: a new hire costs less than moving {them}."


def stopgap(account: Account, fleet: SiteFleet, release: Release) -> str:
    return f"{going(account, fleet, [release])}: {reasons.STOPGAP}."


def rehiring(account: Account, fleet: SiteFleet, releases: Sequence[Release]) -> str:
    them = "them" if sum(release.quantity for release in releases) > 1 else "it"
    return (
        f"{going(account, fleet, releases)}: for what is booked, hiring anew costs less than keeping {them}."
    )


def handing_back(
    account: Account, fleet: SiteFleet, site: Site, back: Sequence[tuple[Hire, Release]], why: str
) -> str:
    """For example: Hand back 1 unit from Harbour to yard today: nothing is booked for it there, and…

    The releases are from this site, on one step.
    """
    releases = [release for _, release in back]
    end = releases[0].end
    units = sum(release.quantity for release in releases)
    booked = next((span.start for span in site.spare.spans(end, FOREVER) if span.value < 0), FOREVER)
    until = "" if booked == FOREVER else f" for {count(booked - end, account.calendar.step)}"
    them = "them" if units > 1 else "it"
    facts = (
        "" if booked == end else f"nothing is booked for {them} there{until}",
        cost_of_staying(account, fleet, [hire for hire, _ in back], units),
    )
    because = joined(facts, why) or f"the bookings can be served without {them}"
    return f"{going(account, fleet, releases)}: {because}."


def keeping(
    account: Account, fleet: SiteFleet, hires: Sequence[Hire], idle: Counter[str | None], why: str
) -> str:
    """For example: Keep 2 idle units at Harbour and School: they are paid for until 2026-03-09.

    The hires are all paid for or all not, and `idle` has their units by site.
    """
    units = idle.total()
    end = fleet.earliest_end(hires[0])
    sites = wording.listing([place(name) for name in idle])
    keep = f"Keep {count(units, 'idle unit')} at {sites}"
    if end > account.clock.now:
        keep = f"Keep {count(units, 'unit')} at {sites} that will be idle {when(account, end)}"
    if cost := cost_of_staying(account, fleet, hires, units):
        return f"{keep}, although {cost}: {why}." if why else f"{keep}, although {cost}."
    if (paid := min(map(fleet.paid_until, hires))) == FOREVER:
        return f"{keep}: the rent is free."
    return f"{keep}: {'they are' if units > 1 else 'it is'} paid for until {account.calendar.label(paid)}."


def weighing(account: Account, saving: float) -> str:
    """Why `adaptive` keeps a unit."""
    return f"handing back now is expected to cost {account.catalogue.currency.say(saving)} more"


def going(account: Account, fleet: SiteFleet, releases: Sequence[Release]) -> str:
    """For example: Hand back 2 units from Harbour to yard today."""
    units = Counter[str]()
    for release in releases:
        supplier = account.catalogue.resources[fleet.lease(release.lease).resource].id
        units[f"from {place(release.site)} to {supplier} {when(account, release.end)}"] += release.quantity
    parts = [f"{count(n, 'unit')} {trip}" for trip, n in units.items()]
    is_ahead = any(release.end > account.clock.now for release in releases)
    return f"{'Give notice now to hand back' if is_ahead else 'Hand back'} {wording.listing(parts)}"


def withdrawing(account: Account, withdrawal: Withdrawal) -> str:
    """For example: Call off the move of 1 unit from Harbour to School tomorrow (mv_1)."""
    if move := withdrawal.move:
        return f"Call off the move of {_trip(account, move)} ({move.id})."
    return reasons.withdrawing(account, [withdrawal])


def covering(account: Account, site: Site, promise: Promise) -> str:
    """For a booking that needs no order or move of its own."""
    is_there = site.load.at(account.clock.now) + site.spare.at(account.clock.now) >= promise.demand.quantity
    return f"Units that are {'at' if is_there else 'coming to'} {place(site.name)} cover it."


def waiting(account: Account, site: Site, promise: Promise, due_end: int) -> str:
    """Why a booking is not covered yet."""
    if lacking := shortfalls(site, max(promise.start, account.clock.now), min(promise.end, due_end)):
        return f"{wording.shortage(account.catalogue, lacking)}, and no supplier or site can send more."
    start = max(promise.start, due_end)
    if site.idle(start, promise.end) >= 0:
        return (
            f"The units at {place(site.name)} can serve it. If they leave before they are needed, "
            "others are moved or hired when that comes due."
        )
    first = account.calendar.label(start)
    return f"What it still needs at {place(site.name)} from {first} on is moved or hired when that comes due."


def taken_by_user(account: Account, site: Site, lacking: Sequence[Span]) -> str:
    """Names the user's move, if one takes units from the site on a step on which it lacks some."""
    for move in site.moves.values():
        is_leaving = move.given_id and site_key(move.origin) == site.key
        if is_leaving and any(span.start <= move.on < span.end for span in lacking):
            return f"your move of {_trip(account, move)} ({move.id}) is in the way, so void that first"
    return ""


def void_advice(account: Account, hire: Hire, units: int, saving: int) -> str:
    catalogue = account.catalogue
    what = hire.id if units == hire.units_on(hire.start) else f"{count(units, 'unit')} of {hire.id}"
    supplier = catalogue.resources[hire.resource].id
    return f"If {supplier} agrees, voiding {what} would save {catalogue.currency.say(saving)}."


def _move(account: Account, move: Move) -> str:
    return f"Move {_trip(account, move)}, for {account.catalogue.currency.say(move.cost)}"


def _trip(account: Account, move: Move) -> str:
    units = count(move.quantity, "unit")
    return f"{units} from {place(move.origin)} to {place(move.destination)} {when(account, move.on)}"
