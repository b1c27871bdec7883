"""What the user does about hired units: hand some back, or say that released ones stayed."""

from collections.abc import Sequence

from msgspec.structs import replace

from app.engine.contracts.decision import Lease, Release, Settlement
from app.engine.contracts.demand import PromiseLookup
from app.engine.errors import InvalidError, LimitError, UnservableError
from app.engine.limits import MAX_AHEAD_YEARS
from app.engine.models.hire import reasons
from app.engine.models.hire.rules import HireRules
from app.engine.planning.wording import count, sentences
from app.engine.portfolio import Portfolio
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span


def rules_of(portfolio: Portfolio) -> HireRules:
    """The portfolio's rules of hire. Refuses a portfolio of any other model."""
    if not isinstance(portfolio.rules, HireRules):
        raise InvalidError(f"only the model hire hands units back, and this is {portfolio.catalogue.model}")
    return portfolio.rules


def release(
    portfolio: Portfolio,
    lease: Lease,
    quantity: int | None,
    end: int | None,
    promises: PromiseLookup,
    site: str | None = None,
) -> Settlement:
    """By default all units go, as early as allowed. What is still promised and due is hired anew.

    With a `site`, only units that stand there go. For units that went back before the clock, see
    `corrections`.
    """
    rules = rules_of(portfolio)
    catalogue = portfolio.catalogue
    now = portfolio.account.clock.now
    calendar = catalogue.calendar
    hire = rules.fleet.find(lease.number)
    if lease.is_own:
        raise InvalidError(
            "the lease is your own, so nothing is billed for it; void it if it no longer serves"
        )
    if portfolio.clock is None:
        raise InvalidError("the portfolio's clock has not started; call `advance` or send a booking first")
    if hire is None or not hire.open:
        raise InvalidError("all units of this hire have been released already")
    earliest = rules.fleet.earliest_end(hire)
    end = earliest if end is None else end
    most = rules.fleet.open_at(hire, site, max(end, earliest))
    quantity = quantity or most
    if not most:
        raise InvalidError("the hire has no unit there that is yet to be released", "site")
    if quantity > most:
        there = " there" if most < hire.open else ""
        raise InvalidError(f"the hire has only {count(most, 'unit')} left to release{there}", "quantity")
    if end < earliest:
        notice = rules.fleet.tariff_of(hire).terms.notice
        raise InvalidError(
            f"may be {calendar.label(earliest)} at the earliest: a hire lasts at least one {calendar.step}, "
            f"the clock is at {calendar.label(now)}, and the notice is {notice}",
            "end",
        )
    if end > earliest + MAX_AHEAD_YEARS * 366 * calendar.steps_per_day:
        raise LimitError(f"may lie at most {MAX_AHEAD_YEARS} years after {calendar.label(earliest)}", "end")

    lacked = rules.stock.lacking(end, FOREVER)
    unserved = rules.load.shortfalls(end, rules.load.due_end)
    released = rules.fleet.release_by_user(hire.number, quantity, end, site)
    outcome = portfolio.mend(end, FOREVER, promises)
    for before, after in (
        (lacked, rules.stock.lacking(end, FOREVER)),
        (unserved, rules.load.shortfalls(end, rules.load.due_end)),
    ):
        if after and _volume(after) > _volume(before):
            raise UnservableError(f"without these units, {reasons.out_of_stock(catalogue, after)}")
    bill = catalogue.currency.say(sum(release.cost for release in released))
    said = f"Hand back {count(quantity, 'unit')} on {calendar.label(end)}, for {bill} in all."
    return with_release(rules, released, said, outcome)


def with_release(rules: HireRules, released: Sequence[Release], said: str, mended: Settlement) -> Settlement:
    """The answer to a release of the user's: first that, by site, and then all that mending it took."""
    forced = rules.forced_releases()
    called_off = rules.call_off(released[0].lease)
    return replace(
        mended,
        release=[*released, *forced.releases],
        withdraw=called_off.withdrawals,
        reason=sentences(said, mended.reason, forced.reason, called_off.reason),
    )


def void_release(portfolio: Portfolio, lease: Lease, released: Release) -> Settlement:
    """The hire runs on as if never released. The next review may well release the units again.

    That they stayed is a fact, so it is taken even past the supplier's stock. The reason then says so.
    """
    rules = rules_of(portfolio)
    rules.fleet.restore(lease, released)
    rules.note_spare_units()
    called_off = rules.call_off()
    said = f"The hire runs on, with {count(released.quantity, 'unit')} more than planned."
    over = reasons.over_stock(portfolio.account, rules.stock, lease.resource)
    return Settlement((), sentences(said, called_off.reason, over), withdraw=called_off.withdrawals)


def _volume(spans: list[Span]) -> int:
    return sum((span.end - span.start) * span.value for span in spans)
