"""Requests that bring demand or move the clock."""

from datetime import date, datetime, timedelta
from typing import Annotated

from pydantic import Field, SkipValidation

from app.contract.fields import Body, LengthText, Micros, Moment, Name, Place, Quantity
from app.contract.portfolios import positive_length, refuse_unused
from app.engine import limits
from app.engine.calendar import Calendar
from app.engine.catalogue import Catalogue
from app.engine.demand import Demand, Location
from app.engine.errors import InvalidError, UnservableError

CLOCK_TOLERANCE = timedelta(minutes=5)

_MODELS_USING = {
    "latest_start": ("permit", "units", "cover"),
    "quantity": ("units",),
    "item": ("cover",),
    "redundancy": ("cover",),
    "location": ("facility",),
    "connection_costs": ("facility",),
}


class DemandIn(Body):
    id: Name
    """Yours. Posting it again with the same content returns the first answer."""
    at: Moment | None = None
    """When it arrived; moves the clock. Default: now."""
    start: Moment | None = None
    """Default: `at`."""
    latest_start: Moment | None = None
    """Lets the service pick any start from `start` to this one."""
    duration: LengthText | None = None
    """ISO 8601. Default: one step."""
    quantity: Quantity | None = None
    """In `units`. Default: 1."""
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

    def to_demand(self, catalogue: Catalogue, now: datetime) -> Demand:
        refuse_unused(self, catalogue.model, _MODELS_USING)
        calendar = catalogue.calendar
        at = arrival_step(calendar, self.at, now)
        start = at if self.start is None else calendar.step_of(self.start)
        latest_start = start if self.latest_start is None else calendar.step_of(self.latest_start)
        if latest_start < start:
            raise InvalidError(f"lies before the start, {calendar.label(start)}", "latest_start")
        if catalogue.model == "cover" and self.item is None:
            raise InvalidError("is required in the model cover", "item")
        duration = (
            calendar.steps(1)
            if self.duration is None
            else positive_length(calendar, self.duration, "duration")
        )
        location, costs = self._place(catalogue) if catalogue.model == "facility" else (None, None)
        quantity, redundancy = self.quantity or 1, self.redundancy or 1
        return Demand(
            self.id, at, start, latest_start, duration, quantity, self.item, redundancy, location, costs
        )

    def _place(self, catalogue: Catalogue) -> tuple[Location | None, dict[int, int] | None]:
        if self.connection_costs is None:
            if self.location is None:
                raise InvalidError(
                    "a location or connection_costs is required in the model facility", "location"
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
