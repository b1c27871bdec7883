"""What calls take. Dates, aware datetimes and Decimals may stand wherever text is expected."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, Required, TypedDict

from .answers import Location

Moment = str | date
Money = str | int | Decimal


class DemandFields(TypedDict, total=False):
    at: Moment
    start: Moment
    latest_start: Moment
    starts_on: Sequence[Moment]
    duration: str
    end: Moment
    open_ended: bool
    quantity: int
    site: str | None
    item: str
    redundancy: int
    location: Location
    connection_costs: Mapping[str, Money]


class Demand(DemandFields, total=False):
    id: Required[str]


class BookingFields(DemandFields, total=False):
    cancelled: bool


class PortfolioChanges(TypedDict, total=False):
    """What is left out stays as it is. None removes `risk_limit`, `until` and `transfer`."""

    resources: Sequence[Mapping[str, Any]] | None
    policy: str | None
    risk_limit: Money | None
    until: Moment | None
    auto_advance: bool
    transfer: Money | None


class MoveFields(TypedDict, total=False):
    origin: str | None
    """The API's `from`. Leave it out if all the lease's units stand at one site."""
    quantity: int
    on: Moment
    cost: Money


class FileOptions(TypedDict, total=False):
    column: Mapping[str, str] | Sequence[str]
    """`{"end": "Return Date"}`, or `["end=Return Date"]`."""
    where: Mapping[str, str | Sequence[str]] | Sequence[str]
    """`{"Depot": ["North", "East"]}`, or `["Depot=North", "Depot=East"]`."""
    end_inclusive: bool
    open_until: str | date
    """Rows with a blank end are still out, and count up to this date, exclusive."""
    duration_unit: str
    sheet: str
    date_order: str
    decimal: str
    encoding: str
