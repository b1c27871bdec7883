"""Requests that create and change a portfolio."""

import secrets
from collections.abc import Sequence
from typing import Annotated, Literal

from msgspec.structs import replace
from pydantic import Field

from app.contract import zones
from app.contract.definition import Definition, ResourceDefinition
from app.contract.fields import (
    Body,
    CurrencyCode,
    LengthText,
    Micros,
    Moment,
    Name,
    Place,
    PortfolioId,
    Quantity,
    Timezone,
)
from app.contract.hire import HireTermsIn, check_hire_portfolio
from app.contract.validation import parse
from app.engine import limits
from app.engine.contracts.money import MICROS, Currency
from app.engine.errors import InvalidError, LimitError
from app.engine.planning.wording import listing
from app.engine.registry import MODELS, Model, ModelSpec, RequestKind, models_by_field
from app.engine.time.calendar import Calendar, Length, Step

PolicyName = Literal["adaptive", "primal-dual", "randomized", "shortest", "longest"]

_MODELS_USING = models_by_field("portfolio", "resource")
_SEED_BITS = 53  # JavaScript reads no larger whole number exactly.


class ResourceIn(HireTermsIn):
    id: Name
    prices: Annotated[dict[Name, Micros], Field(max_length=limits.MAX_TERMS, fail_fast=True)] | None = None
    """By term; a resource need not offer every term. Required, except to retire or restore a resource."""
    serves: Annotated[list[Name], Field(max_length=limits.MAX_ITEMS_PER_RESOURCE, fail_fast=True)] | None = (
        None
    )
    """In `cover`: the items it serves."""
    location: Place | None = None
    """In `facility`."""
    capacity: Quantity | None = None
    """In `cover` and `facility`: the weight that one lease serves on a step. Default: any."""
    retired: bool | None = None
    """No new lease is bought of a retired resource, but its running ones still serve."""


Resources = Annotated[list[ResourceIn], Field(min_length=1, max_length=limits.MAX_RESOURCES, fail_fast=True)]


class _Adjustable(Body):
    risk_limit: Micros | None = None
    """Under `adaptive`: the most that one answer may have `at_risk`. In a PATCH, null removes it."""
    until: Moment | None = None
    """Under `adaptive`: when the work is expected to end. In a PATCH, null removes it."""
    auto_advance: bool | None = None
    """Let the service call `advance` itself, at the start of each step."""
    transfer: Micros | None = None
    """In `hire`: the cost of carrying one unit to another site. With it, a unit serves only where it stands.

    In a PATCH, null removes it.
    """

    def _adjusted(self, definition: Definition) -> Definition:
        refuse_unused(self, definition.model, _MODELS_USING)
        for name in ("risk_limit", "until"):
            if getattr(self, name) is not None and definition.policy != "adaptive":
                raise InvalidError(f"only the policy adaptive follows it, not {definition.policy}", name)
        if "risk_limit" in self.model_fields_set:
            definition = replace(definition, risk_limit=self.risk_limit)
        if "until" in self.model_fields_set:
            definition = replace(definition, until=self.until and definition.calendar.end_of(self.until))
        if "transfer" in self.model_fields_set:
            definition = replace(definition, transfer=self.transfer)
        if self.auto_advance is not None:
            definition = replace(definition, auto_advance=self.auto_advance)
        return definition


class _Locale(Body):
    """Checked only when a portfolio is new, so that its creation can be repeated whatever the tables say."""

    currency: CurrencyCode
    timezone: Timezone


class PortfolioIn(_Adjustable):
    id: PortfolioId
    model: Model
    currency: Annotated[str, Field(max_length=40)]
    """An ISO 4217 code."""
    terms: Annotated[dict[Name, LengthText], Field(min_length=1, max_length=limits.MAX_TERMS, fail_fast=True)]
    """Each term's length in ISO 8601, or `forever`."""
    resources: Resources
    timezone: Annotated[str, Field(max_length=100)] | None = None
    """An IANA name. Default: UTC."""
    step: Step | None = None
    """Default: day."""
    policy: PolicyName | None = None
    """Default: adaptive."""
    seed: Annotated[int, Field(ge=-(2**64), le=2**64)] | None = None
    """Fixes the random thresholds. Default: drawn securely."""
    buy_ahead: LengthText | None = None
    """In `permit`, `units` and `hire`: buy a step's leases only once the clock is this near."""
    distinct_repeats: bool | None = None
    """In `cover`: serve each arrival of an item by a resource that has not served it before."""
    cost_per_km: Micros | None = None
    """In `facility`."""
    term_starts: Annotated[dict[Name, Moment], Field(max_length=limits.MAX_TERMS, fail_fast=True)] | None = (
        None
    )
    """The terms that are sold only in fixed periods, each with a date on which one of them begins."""

    def define(self) -> Definition:
        locale = parse(
            _Locale,
            {"currency": self.currency, "timezone": "UTC" if self.timezone is None else self.timezone},
        )
        refuse_unused(self, self.model, _MODELS_USING)
        definition = Definition(
            id=self.id,
            model=self.model,
            policy=_policy(self.model, self.policy or "adaptive"),
            seed=secrets.randbits(_SEED_BITS) if self.seed is None else self.seed,
            currency=Currency.from_code(self.currency),
            timezone=locale.timezone,
            zone_rules=zones.rules_of(locale.timezone),
            step=self.step or "day",
            terms=self.terms,
            resources=(),
            buy_ahead=self.buy_ahead or MODELS[self.model].default_buy_ahead,
            distinct_repeats=bool(self.distinct_repeats),
            cost_per_km=self.cost_per_km,
        )
        calendar = definition.calendar
        for term, text in self.terms.items():
            if text != "forever":
                _at_most(
                    limits.MAX_TERM_YEARS,
                    calendar,
                    positive_length(calendar, text, "terms", term),
                    "terms",
                    term,
                )
        if self.buy_ahead is not None:
            _at_most(
                limits.MAX_AHEAD_YEARS, calendar, _length(calendar, self.buy_ahead, "buy_ahead"), "buy_ahead"
            )
        if (self.cost_per_km or 0) > limits.MAX_COST_PER_KM * MICROS:
            raise LimitError(f"may be at most {limits.MAX_COST_PER_KM:,}", "cost_per_km")
        definition = replace(definition, term_starts=self._anchors(calendar))
        return _with_resources(self._adjusted(definition), self.resources)

    def _anchors(self, calendar: Calendar) -> dict[str, int]:
        if self.term_starts == {}:
            raise InvalidError(
                "names no term; leave it out if every term can start on any step", "term_starts"
            )
        for term, start in (self.term_starts or {}).items():
            if term not in self.terms:
                raise InvalidError(f"is not one of the terms: {', '.join(self.terms)}", "term_starts", term)
            if self.terms[term] == "forever":
                raise InvalidError("lasts forever, so it has no periods", "term_starts", term)
            if calendar.is_inside_step(start):
                raise InvalidError(f"must be the beginning of a local {calendar.step}", "term_starts", term)
        return {term: calendar.step_of(start) for term, start in (self.term_starts or {}).items()}


class PortfolioPatch(_Adjustable):
    resources: Resources | None = None
    """Added, or replaced by id. `{"id", "retired"}` alone changes only that."""
    policy: PolicyName | None = None

    def apply(self, before: Definition, *, started: bool) -> Definition:
        after = _with_resources(before, self.resources or ())
        policy = _policy(before.model, self.policy or before.policy)
        switched = started and policy != before.policy
        has_new_transfer = "transfer" in self.model_fields_set and self.transfer != before.transfer
        repriced = (started and (after.resources != before.resources or has_new_transfer)) or before.repriced
        after = replace(
            after, policy=policy, switched=switched or before.switched, repriced=repriced and not switched
        )
        return self._adjusted(after)


def refuse_unused(
    body: Body, model: Model, models_using: dict[str, tuple[str, ...]], *path: str | int
) -> None:
    for name, models in models_using.items():
        if model not in models and body.__dict__.get(name) is not None:
            raise InvalidError(
                f"the model {model} does not use this field; {listing(models)} can", *path, name
            )


def refuse_missing(body: Body, spec: ModelSpec, request: RequestKind, *path: str | int) -> None:
    for name in spec.required_fields:
        if spec.takes(request, name) and getattr(body, name) is None:
            raise InvalidError(f"is required in the model {spec.name}", *path, name)


def positive_length(calendar: Calendar, text: str, *field: str) -> Length:
    length = _length(calendar, text, *field)
    if not any(length):
        raise InvalidError(f"must be at least one {calendar.step}", *field)
    return length


def _length(calendar: Calendar, text: str, *field: str) -> Length:
    length = Length.parse(text)
    if length.forever:
        raise InvalidError("only a term can last forever", *field)
    if length.hours and calendar.step == "day":
        raise InvalidError("the portfolio counts in days, so a length cannot have hours", *field)
    return length


def _at_most(years: int, calendar: Calendar, length: Length, *field: str) -> None:
    if calendar.mean_steps(length) > years * 366 * calendar.steps_per_day:
        raise LimitError(f"may be at most {years} years", *field)


def _policy(model: Model, name: str) -> str:
    policies = MODELS[model].policies
    if name not in policies:
        raise InvalidError(f"the model {model} has the policies {', '.join(policies)}", "policy")
    return name


def _with_resources(definition: Definition, changes: Sequence[ResourceIn]) -> Definition:
    """A replaced resource keeps its position, by which stored state refers to it."""
    resources = {resource.id: resource for resource in definition.resources}
    seen = set()
    for index, change in enumerate(changes):
        if change.id in seen:
            raise InvalidError(f"{change.id!r} is listed twice", "resources", index, "id")
        seen.add(change.id)
        only_retired = {name for name, value in change if value is not None} == {"id", "retired"}
        if only_retired and change.id in resources:
            resources[change.id] = replace(resources[change.id], retired=bool(change.retired))
        else:
            resources[change.id] = _resource(definition, change, "resources", index)
    most = definition.spec.max_resources
    if len(resources) > most:
        raise LimitError(f"a {definition.model} portfolio may have at most {most:,} resources", "resources")
    if sum(len(resource.serves) for resource in resources.values()) > limits.MAX_SERVED_ITEMS:
        raise LimitError(
            f"all `serves` together may have at most {limits.MAX_SERVED_ITEMS:,} entries", "resources"
        )
    weighted = definition.had_capacities or any(resource.capacity for resource in resources.values())
    definition = replace(definition, resources=tuple(resources.values()), had_capacities=weighted)
    if definition.spec.billed_on_return:
        check_hire_portfolio(definition)
    return definition


def _resource(definition: Definition, given: ResourceIn, *path: str | int) -> ResourceDefinition:
    refuse_unused(given, definition.model, _MODELS_USING, *path)
    if not given.prices:
        raise InvalidError("needs a price for at least one term", *path, "prices")
    for term in given.prices:
        if term not in definition.terms:
            raise InvalidError(
                f"is not one of the terms: {', '.join(definition.terms)}", *path, "prices", term
            )
    refuse_missing(given, definition.spec, "resource", *path)
    if definition.cost_per_km is not None and given.location is None:
        raise InvalidError("is required, since the portfolio has a cost_per_km", *path, "location")
    location = None if given.location is None else (given.location.lat, given.location.lon)
    serves = tuple(dict.fromkeys(given.serves or ()))
    hire = given.hire_terms(definition, list(given.prices), *path)
    return ResourceDefinition(
        given.id, given.prices, serves, location, bool(given.retired), given.capacity, hire
    )
