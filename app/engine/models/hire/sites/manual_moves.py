"""What the user tells us of moves: that one was made, or that one did not happen."""

from msgspec.structs import replace

from app.engine.contracts.decision import Lease, Move, Settlement, Withdrawal
from app.engine.contracts.demand import PromiseLookup
from app.engine.errors import InvalidError
from app.engine.models.hire.manual_releases import rules_of
from app.engine.models.hire.sites import reasons
from app.engine.models.hire.sites.fleet import TIED, SiteFleet
from app.engine.models.hire.sites.rules import SiteRules
from app.engine.models.hire.sites.site import Site, site_key
from app.engine.planning.wording import count, listing, sentences
from app.engine.portfolio import Portfolio
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span


def site_rules_of(portfolio: Portfolio) -> SiteRules:
    """Refuses a portfolio that has no sites."""
    rules = rules_of(portfolio)
    if not isinstance(rules, SiteRules):
        raise InvalidError("the portfolio has no `transfer`, so its units serve anywhere and are not moved")
    return rules


def whereabouts(portfolio: Portfolio, lease: Lease, on: int) -> dict[str | None, int]:
    """A lease's units by site, before the moves of a step, or of the clock's if that is later."""
    step = max(on, portfolio.account.clock.now)
    sites = site_rules_of(portfolio).fleet.sites
    units = ((site.name, site.units_on(lease.number, step, after_moves=False)) for site in sites)
    if found := {name: there for name, there in units if there > 0}:
        return found
    label = portfolio.catalogue.calendar.label
    raise InvalidError(f"has no unit out on {label(step)}", "lease")


def where_to_find(whereabouts: dict[str | None, int]) -> str:
    """For example: 2 at Harbour and 1 at School."""
    return listing([f"{units:,} at {reasons.place(name)}" for name, units in whereabouts.items()])


def record(portfolio: Portfolio, move: Move, promises: PromiseLookup) -> Settlement:
    """Count a move that the user has made or arranged, of units that are at its origin. It is numbered here.

    It is a fact, so it is taken even if the units were at work. The answer then replaces them.
    """
    rules = site_rules_of(portfolio)
    fleet = rules.fleet
    if site_key(move.origin) == site_key(move.destination):
        raise InvalidError("is the site at which the units stand already", "to")
    fleet.sites.check_room(move.destination)
    origin = fleet.sites.open(move.origin)
    destination = fleet.sites.open(move.destination)
    move = replace(move, number=fleet.new_move_number(), origin=origin.name, destination=destination.name)
    _relocate(fleet, move, origin, destination.name, max(move.on, portfolio.account.clock.now))
    fleet.sites.note_move(move)
    fleet.pay_for_moves(move.cost)
    # A move for less than `transfer` is the user's own doing, and no baseline gets it.
    rules.note_correction(move.quantity * fleet.transfer - move.cost)
    with rules.leaving_alone(destination, move.lease):
        outcome = _mended(portfolio, reasons.recorded(portfolio.account, move), promises)
    return replace(outcome, move=[move, *outcome.move])


def void(portfolio: Portfolio, lease: Lease, move: Move, promises: PromiseLookup) -> Settlement:
    """The move costs nothing, and its units are where they were, unless they have since gone on or back."""
    rules = rules_of(portfolio)
    now = portfolio.account.clock.now
    outcome = Settlement((), f"The move of {count(move.quantity, 'unit')} is void.")
    withdrawal = refund(portfolio, lease, move)
    if isinstance(rules, SiteRules) and (destination := rules.fleet.sites.find(move.destination)):
        is_planned = move.number in destination.moves
        step = max(move.on, now)
        there = move.quantity if is_planned else min(move.quantity, destination.units_on(move.lease, step))
        rules.fleet.sites.note_move(move.of(0))
        if there:
            _relocate(rules.fleet, move.of(there), destination, move.origin, step, after_moves=True)
            outcome = _mended(portfolio, outcome.reason, promises)
    return replace(outcome, withdraw=[withdrawal, *outcome.withdraw])


def refund(portfolio: Portfolio, lease: Lease, move: Move) -> Withdrawal:
    """Take a move out of the spend, and leave the units where they are."""
    fleet = rules_of(portfolio).fleet
    fleet.pay_for_moves(-move.cost)
    return Withdrawal(fleet.new_withdrawal_number(), lease.of(move.quantity), is_correction=True, move=move)


def _relocate(
    fleet: SiteFleet, move: Move, site: Site, to: str | None, step: int, *, after_moves: bool = False
) -> None:
    """Put a move's units at another site, and withdraw the moves that we had planned for them."""
    end = fleet.lease(move.lease).end
    left = move.quantity
    while left:
        if not (units := fleet.free(site, move.lease, step, left, after_moves=after_moves)):
            raise InvalidError(TIED)
        fleet.sites.add_units(site.name, move.lease, Span(step, end, -units))
        left -= units
    fleet.sites.add_units(to, move.lease, Span(step, end, move.quantity))
    fleet.sites.review_now(to)


def _mended(portfolio: Portfolio, said: str, promises: PromiseLookup) -> Settlement:
    rules = rules_of(portfolio)
    mended = portfolio.mend(portfolio.account.clock.now, FOREVER, promises)
    forced = rules.forced_releases()
    called_off = rules.call_off()
    reason = sentences(said, mended.reason, forced.reason, called_off.reason)
    return replace(mended, release=forced.releases, withdraw=called_off.withdrawals, reason=reason)
