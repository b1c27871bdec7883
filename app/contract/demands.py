"""Requests that bring demand or move the clock."""

from datetime import date, datetime, timedelta
from typing import Annotated

from pydantic import Field, SkipValidation

from app.contract.fields import Body, LengthText, Micros, Moment, Name, Place, Quantity, SiteName
from app.contract.portfolios import positive_length, refuse_missing, refuse_unused
from app.engine import limits
from app.engine.contracts.admission import check_size
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand, Location
from app.engine.errors import InvalidError, LimitError, UnservableError
from app.engine.registry import models_by_field
from app.engine.time.calendar import Calendar, Length

_MAX_VERSION = 2**63 - 1
CLOCK_TOLERANCE = timedelta(minutes=5)

_MODELS_USING = models_by_field("demand")


class _Need(Body):
    at: Moment | None = None
    """When it arrived; moves the clock. Default: now."""
    start: Moment | None = None
    """Default: `at`."""
    latest_start: Moment | None = None
    """Lets the service pick any start from `start` to this one."""
    starts_on: (
        Annotated[list[Moment], Field(min_length=1, max_length=limits.MAX_CHOSEN_STARTS, fail_fast=True)]
        | None
    ) = None
    """In place of `start` and `latest_start`: the service picks one of these starts."""
    duration: LengthText | None = None
    """ISO 8601. Default: one step."""
    end: Moment | None = None
    """In place of `duration`. Exclusive; a timestamp inside a step rounds up."""
    open_ended: bool | None = None
    """In `hire`, in place of `duration` and `end`: it is needed until further notice."""
    quantity: Quantity | None = None
    """In `units` and `hire`; in a portfolio with capacities, the demand's weight. Default: 1."""
    site: SiteName | None = None
    """In `hire`: where it is needed. Any name, in any letter case and spacing."""
    item: Name | None = None
    """Required in `cover`."""
    redundancy: Annotated[int, Field(ge=1, le=limits.MAX_REDUNDANCY)] | None = None
    """In `cover`: how many different resources must serve it. Default: 1."""
    location: Place | None = None
    """In `facility`, unless `connection_costs` is given."""
    connection_costs: (
        Annotated[dict[Name, Micros], Field(max_length=limits.MAX_SITES, fail_fast=True)] | None
    ) = None
    """By resource id; a resource left out cannot serve it."""

    def _demand(self, id: str, catalogue: Catalogue, now: datetime) -> Demand:
        refuse_unused(self, catalogue.model, _MODELS_USING)
        if self.quantity is not None and not catalogue.uses_quantity:
            raise InvalidError(
                f"the model {catalogue.model} uses this field only where a resource has a capacity",
                "quantity",
            )
        calendar = catalogue.calendar
        at = arrival_step(calendar, self.at, now)
        start, latest_start, starts_on = self._starts(calendar, at)
        refuse_missing(self, catalogue.spec, "demand")
        duration = self._duration(calendar, start, now)
        location, costs = self._place(catalogue) if catalogue.spec.has_connection_costs else (None, None)
        size = self.quantity or 1, self.item, self.redundancy or 1
        return Demand(id, at, start, latest_start, duration, *size, location, costs, starts_on, self.site)

    def _starts(self, calendar: Calendar, at: int) -> tuple[int, int, tuple[int, ...] | None]:
        if self.starts_on is not None:
            self._refuse_beside("starts_on", "start", "latest_start", "end")
            steps = tuple(sorted(set(map(calendar.step_of, self.starts_on))))
            return steps[0], steps[-1], steps if len(steps) <= steps[-1] - steps[0] else None
        start = at if self.start is None else calendar.step_of(self.start)
        latest_start = start if self.latest_start is None else calendar.step_of(self.latest_start)
        if latest_start < start:
            raise InvalidError(f"lies before the start, {calendar.label(start)}", "latest_start")
        return start, latest_start, None

    def _duration(self, calendar: Calendar, start: int, now: datetime) -> Length:
        if self.open_ended:
            self._refuse_beside("open_ended", "end", "duration")
            return Length(forever=True)
        if self.end is not None:
            self._refuse_beside("end", "duration", "latest_start")
            begins = self.start or self.at
            steps = calendar.end_of(self.end) - start
            both_times = isinstance(begins, datetime) and isinstance(self.end, datetime)
            if steps < 1 or (both_times and begins and self.end <= begins):
                raise InvalidError(
                    "must lie after the start; it is the first moment that is not needed", "end"
                )
            if steps > limits.MAX_DURATION_STEPS:
                raise LimitError(
                    f"a demand may last at most {limits.MAX_DURATION_STEPS:,} {calendar.step}s", "end"
                )
            return calendar.steps(steps)
        if self.duration is None:
            return calendar.steps(1)
        length = positive_length(calendar, self.duration, "duration")
        starts = self.starts_on or [self.start or self.at or now]
        if calendar.step == "hour" and any(map(calendar.is_inside_step, starts)):
            return length._replace(hours=length.hours + 1)  # It runs into one more hour.
        return length

    def _refuse_beside(self, name: str, *others: str) -> None:
        for other in others:
            if getattr(self, other) is not None:
                raise InvalidError(f"give `{name}` or `{other}`, not both", name)

    def _place(self, catalogue: Catalogue) -> tuple[Location | None, dict[int, int] | None]:
        if self.connection_costs is None:
            if self.location is None:
                raise InvalidError(
                    f"a location or connection_costs is required in the model {catalogue.model}", "location"
                )
            if catalogue.cost_per_km is None:
                raise InvalidError("the portfolio has no cost_per_km, so give connection_costs", "location")
            return (self.location.lat, self.location.lon), None
        if self.location is not None:
            raise InvalidError("give a location or connection_costs, not both", "connection_costs")
        if not self.connection_costs:
            raise UnservableError("names no resource, so none can serve the demand", "connection_costs")
        for resource in self.connection_costs:
            if resource not in catalogue.positions:
                raise InvalidError("is not a resource of this portfolio", "connection_costs", resource)
        return None, {catalogue.positions[name]: cost for name, cost in self.connection_costs.items()}


class DemandIn(_Need):
    id: Name
    """Yours. Posting it again with the same content returns the first answer."""

    def to_demand(self, catalogue: Catalogue, now: datetime) -> Demand:
        return self._demand(self.id, catalogue, now)


class VersionIn(_Need):
    """A booking as it now stands. `start` or `starts_on` is required, unless it is cancelled."""

    version: Annotated[int, Field(ge=1, le=_MAX_VERSION)]
    """Rises with each change: a revision count, or milliseconds."""
    cancelled: bool | None = None

    def to_demand(self, id: str, catalogue: Catalogue, now: datetime) -> Demand | None:
        """None if it is cancelled. Its other fields may then be incomplete."""
        if self.cancelled:
            refuse_unused(self, catalogue.model, _MODELS_USING)
            return None
        if self.start is None and self.starts_on is None:
            raise InvalidError('is required, unless the booking is `"cancelled": true`', "start")
        return self._demand(id, catalogue, now)

    def period(self, calendar: Calendar, now: datetime) -> tuple[int | None, int | None]:
        """The start and end that it names, as far as it does."""
        first = self.start or min(self.starts_on or (), key=calendar.step_of, default=None)
        start = None if first is None else calendar.step_of(first)
        if (
            self.end is not None
            or start is None
            or (self.cancelled and not (self.duration or self.open_ended))
        ):
            return start, None if self.end is None else calendar.end_of(self.end)
        duration = self._duration(calendar, start, now)
        check_size(calendar, Demand("", start, start, start, duration), start)
        return start, calendar.add(start, duration)

    def fingerprint(self, *context: str) -> bytes:
        """The same version sent again is the same event, whenever it arrives."""
        return Body.fingerprint(self.model_copy(update={"at": None, "cancelled": self.cancelled or None}))


class QuoteIn(DemandIn):
    """A demand, or with `version` a booking as it would then stand."""

    version: Annotated[int, Field(ge=1, le=_MAX_VERSION)] | None = None
    cancelled: bool | None = None

    def as_version(self) -> VersionIn | None:
        if self.version is None:
            if self.cancelled is not None:
                raise InvalidError("is required with `cancelled`", "version")
            return None
        return VersionIn.model_construct(**{name: value for name, value in self if name != "id"})


class BatchIn(Body):
    # Each is validated in its turn, so that a refusal names the first bad demand whatever its fault.
    demands: Annotated[list[SkipValidation[DemandIn]], Field(min_length=1, max_length=limits.MAX_BATCH)]


class HistoryIn(Body):
    demands: Annotated[list[SkipValidation[DemandIn]], Field(min_length=1, max_length=limits.MAX_HISTORY)]
    """Each needs its `at`."""


class AdvanceIn(Body):
    id: Name
    """Yours. Posting it again with the same content returns the first answer."""
    at: Moment | None = None
    """Default: now."""


def arrival_step(calendar: Calendar, at: date | None, now: datetime) -> int:
    step = calendar.step_of(now if at is None else at)
    if calendar.begin(step) - now > CLOCK_TOLERANCE:
        raise InvalidError(
            "lies in the future, which would lock out today's bookings; use `start` for a later period", "at"
        )
    return step
