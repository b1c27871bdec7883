"""What the user tells us of hires after the fact: that one is already out, is void, or went back earlier."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

from msgspec.structs import replace

from app.engine.contracts.decision import Entry, Lease, Release, Settlement, Withdrawal
from app.engine.contracts.demand import PromiseLookup
from app.engine.errors import InvalidError
from app.engine.models.hire import reasons
from app.engine.models.hire.manual_releases import rules_of, with_release
from app.engine.planning.wording import count, sentences
from app.engine.portfolio import Portfolio
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span


def enter(
    portfolio: Portfolio,
    id: str,
    resource: int,
    span: Span,
    today: int,
    reference: str | None = None,
    site: str | None = None,
) -> Lease:
    """Count a hire that is already out, or that the user has ordered. This does not move the clock."""
    rules = rules_of(portfolio)
    now = portfolio.account.clock.now
    number = portfolio.new_lease_number()
    entry = Entry(id, now, today)
    lease = Lease(number, resource, span.start, FOREVER, span.value, None, 0, reference, entry, site)
    rules.enter(lease)
    tariff = rules.fleet.tariff(resource, number)
    return replace(lease, price=tariff.bill(span.start, tariff.earliest_end(span.start, now)))


def void_units(
    portfolio: Portfolio,
    part: Lease,
    releases: Sequence[Release],
    promises: PromiseLookup,
    allowed: Collection[int] | None = None,
) -> Settlement:
    """Void this part of a lease, and replace what it was serving. `releases` are those of it that stand.

    Units that have not been released go first, and then those that were to go back last.
    """
    fleet = rules_of(portfolio).fleet
    if part.is_own:
        withdrawal = Withdrawal(fleet.new_withdrawal_number(), part, is_correction=True)
        outcome = portfolio.void(part, promises, allowed)
        return replace(outcome, withdraw=[withdrawal, *outcome.withdraw])
    hire = fleet.find(part.number)
    latest_first = sorted(releases, key=lambda release: release.end, reverse=True)
    undone = _undo(portfolio, part, latest_first, part.quantity - (hire.open if hire else 0))
    undone.append(fleet.withdraw(part, is_correction=True))
    outcome = portfolio.make_good(part, promises, allowed)
    return replace(outcome, withdraw=[*undone, *outcome.withdraw])


def release_in_the_past(
    portfolio: Portfolio,
    lease: Lease,
    quantity: int | None,
    end: int,
    releases: Sequence[Release],
    promises: PromiseLookup,
    site: str | None = None,
) -> Settlement:
    """Units went back on a step before the clock. That takes the place of their later `releases`, if any.

    By default it is all that were not back by then. It is a fact, so it is taken even if a booking then
    cannot be served. With a `site`, the units are those that stand there.
    """
    rules = rules_of(portfolio)
    catalogue = portfolio.catalogue
    label = catalogue.calendar.label
    if end <= lease.start:
        raise InvalidError(
            f"must lie after the hire's start, {label(lease.start)}; void a hire that never came", "end"
        )
    hire = rules.fleet.find(lease.number)
    later = sorted((release for release in releases if release.end > end), key=lambda release: release.end)
    later = [release for release in later if rules.fleet.is_from(release, site)]
    out = (rules.fleet.open_at(hire, site, end) if hire else 0) + sum(release.quantity for release in later)
    if not out:
        raise InvalidError(f"all units of this hire were back by {label(end)} already", "end")
    quantity = quantity or out
    if quantity > out:
        raise InvalidError(f"the hire had only {count(out, 'unit')} out on {label(end)}", "quantity")

    undone = _undo(portfolio, lease, later, quantity)
    released = rules.fleet.release_by_user(lease.number, quantity, end, site, _releases_of(undone))
    bill = catalogue.currency.say(sum(release.cost for release in released))
    said = f"{count(quantity, 'unit')} went back on {label(end)}, for {bill} in all."
    said = sentences(said, reasons.replacing(portfolio.account, undone))
    outcome = with_release(
        rules, released, said, portfolio.mend(portfolio.account.clock.now, FOREVER, promises)
    )
    return replace(outcome, withdraw=[*undone, *outcome.withdraw])


@contextmanager
def as_no_saving(portfolio: Portfolio) -> Iterator[None]:
    """Note what the correction within this context takes off the bills, so that no report claims it."""
    before = portfolio.bills()
    yield
    rules_of(portfolio).note_correction(before - portfolio.bills())


def _releases_of(withdrawals: Sequence[Withdrawal]) -> list[Release]:
    return [withdrawal.release for withdrawal in withdrawals if withdrawal.release]


def _undo(portfolio: Portfolio, lease: Lease, releases: Sequence[Release], units: int) -> list[Withdrawal]:
    """Take up to so many units out of these releases, in their order."""
    fleet = rules_of(portfolio).fleet
    undone = []
    for release in releases:
        if (part := min(units, release.quantity)) > 0:
            undone.append(fleet.withdraw(lease, release.of(part), is_correction=True))
            units -= part
    return undone
