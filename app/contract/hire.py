"""What only the model `hire` takes and shows."""

from datetime import date, datetime
from typing import Annotated, get_args

from pydantic import Field

from app import answers
from app.contract.definition import Definition
from app.contract.fields import Body, LengthText, Micros, Moment, Name, Quantity, SiteName
from app.engine.contracts.hire_terms import EVERY_DAY, HireTerms
from app.engine.errors import InvalidError, LimitError
from app.engine.models.hire.bound import BillCeiling
from app.engine.models.hire.sites.bound import SiteBound
from app.engine.policies.adaptive.guard import FACTOR
from app.engine.time.calendar import Length

MAX_SUPPLIERS = 100
MAX_HOLIDAYS = 1_000
MAX_NOTICE_DAYS = 366

_GOING_LIVE = (
    "Machines that you own count as own leases, and an open-ended booking as one that is extended step by "
    "step. The least that a running hire could cost when you entered it is no part of this spend, and the "
    "optimum has no such hires. An order or a release that is called off counts as never made"
)

_UNBOUNDED = "not bounded against the optimum, since some rent is free or no supplier takes orders"

_AGAINST_OPTIMUM = (
    "no demand has a choice of starts",
    "the optimum also has to serve every step that a cancelled or changed version booked",
    "own leases are entered before the bookings that they serve",
)

_WEEKDAYS: tuple[answers.Weekday, ...] = get_args(answers.Weekday)


class HireTermsIn(Body):
    delivery: Micros | None = None
    """In `hire`: the fee for bringing one unit. Default: 0."""
    collection: Micros | None = None
    """In `hire`: the fee for fetching one unit. Default: 0."""
    pro_rata: bool | None = None
    """In `hire`: past the longest term, each step costs its share of that term."""
    charged_days: Annotated[list[answers.Weekday], Field(min_length=1, max_length=7)] | None = None
    """In `hire`: the weekdays that are billed. Terms then count billed days. Default: all."""
    holidays: Annotated[list[Moment], Field(max_length=MAX_HOLIDAYS, fail_fast=True)] | None = None
    """In `hire`: dates that are not billed."""
    notice: LengthText | None = None
    """In `hire`: a release's `end` lies at least this far after the clock. Default: P0D."""
    stock: Quantity | None = None
    """In `hire`: the most units out at once. Default: any number."""
    call_off: LengthText | None = None
    """In `hire`: an order or a release can be withdrawn free of charge while its day is this far away."""

    def hire_terms(self, definition: Definition, priced: list[str], *path: str | int) -> HireTerms | None:
        if not definition.spec.billed_on_return:
            return None
        for name in ("charged_days", "holidays"):
            if getattr(self, name):
                _check_counts_days(definition, priced, name, *path)
        weekdays = sorted(map(_WEEKDAYS.index, self.charged_days or _WEEKDAYS))
        if len(set(weekdays)) < len(weekdays):
            raise InvalidError("names a weekday twice", *path, "charged_days")
        for index, holiday in enumerate(self.holidays or ()):
            if isinstance(holiday, datetime):
                raise InvalidError("must be a date, such as 2026-12-25", *path, "holidays", index)
        return HireTerms(
            self.delivery or 0,
            self.collection or 0,
            bool(self.pro_rata),
            tuple(weekdays),
            tuple(sorted(set(map(date.toordinal, self.holidays or ())))),
            _notice(definition, self.notice or "P0D", *path, "notice"),
            self.stock,
            self.call_off and _notice(definition, self.call_off, *path, "call_off"),
        )


class ReleaseIn(Body):
    id: Name
    """Yours, for this call. Posting it again with the same content returns the first answer."""
    quantity: Quantity | None = None
    """Default: all that have not been released."""
    end: Moment | None = None
    """Exclusive; a timestamp inside a step rounds up. Default: the earliest allowed.

    Before the clock, it says when the units really went back.
    """
    site: SiteName | None = None
    """With `transfer`: only units that stand there. Default: idle ones first, from any site."""


class VoidReleaseIn(Body):
    id: Name
    """Yours, for this call. Posting it again with the same content returns the first answer."""


def check_hire_portfolio(definition: Definition) -> None:
    for term, text in definition.terms.items():
        if text == "forever":
            raise InvalidError(
                "a hire is billed by terms that end; enter a machine that you own as a lease", "terms", term
            )
    if len(definition.resources) > MAX_SUPPLIERS:
        raise LimitError(f"a hire portfolio may have at most {MAX_SUPPLIERS:,} resources", "resources")


def show_terms(definition: Definition, terms: HireTerms, shown: answers.HireTerms) -> None:
    """Add them to a resource's answer."""
    money = definition.currency.format
    shown["delivery"] = money(terms.delivery)
    shown["collection"] = money(terms.collection)
    shown["pro_rata"] = terms.pro_rata
    shown["notice"] = terms.notice
    shown["stock"] = terms.stock
    if terms.call_off is not None:
        shown["call_off"] = terms.call_off
    if terms.charged_days != EVERY_DAY:
        shown["charged_days"] = [_WEEKDAYS[day] for day in terms.charged_days]
    if terms.holidays:
        shown["holidays"] = list(map(definition.calendar.label, terms.holidays))


def hire_guarantee(definition: Definition, always: list[str], caveats: list[str]) -> answers.Guarantee:
    """For `primal-dual` and `adaptive`. `docs/algorithms.md` has the proof."""
    if definition.transfer is not None:
        return _sites_guarantee(definition, always, caveats)
    factor = BillCeiling(definition.catalogue()).factor()
    applies = [*always, "`advance` is called on every step", "you neither make nor void a release yourself"]
    applies.append("every running hire has begun when you enter it")
    if any(resource.hire and resource.hire.pro_rata for resource in definition.resources):
        applies.append("where a running hire is billed pro rata, its longest term has the lowest rate")
    if any(Length.parse(definition.buy_ahead or "P0D")):
        applies.append(f"no booking comes at shorter notice than {definition.buy_ahead}")
    if any(resource.hire and resource.hire.call_off for resource in definition.resources):
        applies.append("no order is withdrawn and placed again for another day")
    spend = "Spend, which is the bill if everything went back as early as allowed,"
    chosen = (
        f"at most {factor:,} times the optimum, a factor worked out from the suppliers' terms"
        if factor
        else _UNBOUNDED
    )
    chosen += f". {_GOING_LIVE}"
    if definition.policy == "adaptive":
        if definition.until is not None:
            caveats = [
                *caveats,
                "`until` leaves the bound as it is, so the guard may still keep a unit past it.",
            ]
        bound = (
            f"{spend} is at every moment at most {FACTOR} times the chosen cost of primal-dual. "
            "A booking that changes is one booking: primal-dual sees what it adds, and keeps what it chose. "
            f"If {' and '.join(_AGAINST_OPTIMUM)}, that is {chosen}."
        )
        return answers.Guarantee(
            bound=bound, factor=FACTOR, against="thesis_policy", applies_when=applies, caveats=caveats
        )
    return answers.Guarantee(
        bound=f"{spend} is at most the chosen cost, which is {chosen}.",
        factor=factor,
        against="optimum" if factor else None,
        applies_when=[*applies, *_AGAINST_OPTIMUM, "running hires are from suppliers that primal-dual uses"],
        caveats=caveats,
    )


def _sites_guarantee(definition: Definition, always: list[str], caveats: list[str]) -> answers.Guarantee:
    catalogue = definition.catalogue()
    site_bound = SiteBound(catalogue, BillCeiling(catalogue))
    factor = site_bound.factor()
    applies = [
        *always,
        "`advance` is called on every step",
        "you enter no running hire, and neither make nor void a release or a move yourself",
        "some supplier has no limit on stock",
        "no order or release is called off",
    ]
    if any(Length.parse(definition.buy_ahead or "P0D")):
        applies.append(f"no booking comes or changes at shorter notice than {definition.buy_ahead}")
    chosen = (
        f"at most {factor:,} times the optimum, plus {catalogue.currency.say(site_bound.allowance)} for each "
        "unit of each version of a booking"
        if factor
        else _UNBOUNDED
    )
    spend = "Spend, which is all moves and the bill if everything went back as early as allowed,"
    if definition.policy == "adaptive":
        bound = (
            f"{spend} is at every moment at most {FACTOR} times the chosen cost of primal-dual. "
            f"If {' and '.join(_AGAINST_OPTIMUM)}, that is {chosen}."
        )
        return answers.Guarantee(
            bound=bound, factor=FACTOR, against="thesis_policy", applies_when=applies, caveats=caveats
        )
    return answers.Guarantee(
        bound=f"{spend} is at most the chosen cost, which is {chosen}.",
        factor=factor,
        against="optimum" if factor else None,
        applies_when=[*applies, *_AGAINST_OPTIMUM],
        caveats=[
            *caveats,
            "`factor` leaves out the sum for each unit of a booking, which pays for its move.",
        ],
    )


def _check_counts_days(definition: Definition, priced: list[str], name: str, *path: str | int) -> None:
    if definition.step != "day":
        raise InvalidError("needs day steps, and the portfolio's `step` is hour", *path, name)
    for term in priced:
        if (
            not (text := definition.terms[term])
            .removeprefix("P")
            .partition("T")[0]
            .removesuffix("D")
            .isdigit()
        ):
            raise InvalidError(
                f"makes terms count billed days, so the term {term!r} must be written in days, "
                f"not as {text}; a working week is P5D",
                *path,
                name,
            )


def _notice(definition: Definition, text: str, *field: str | int) -> str:
    calendar = definition.calendar
    length = Length.parse(text)
    if length.forever:
        raise InvalidError("cannot be forever, or it would never run out", *field)
    if length.hours and calendar.step == "day":
        raise InvalidError("the portfolio counts in days, so a length cannot have hours", *field)
    if calendar.mean_steps(length) > MAX_NOTICE_DAYS * calendar.steps_per_day:
        raise LimitError(f"may be at most {MAX_NOTICE_DAYS} days", *field)
    return text
