"""Builds the request body of each row from its parsed values."""

from typing import Any

from app.files.field_names import COST_PREFIX, DATE_COLUMNS
from app.files.periods import DemandPeriod


def request_bodies(values: dict[str, list[Any]], periods: list[DemandPeriod | None]) -> list[dict[str, Any]]:
    fields: dict[str, list[Any]] = {
        name: values[name] for name in ("id", "quantity", "item", "redundancy") if name in values
    }
    for name in DATE_COLUMNS:
        if name in values:
            fields[name] = [moment and moment.text for moment in values[name]]
    if "starts_on" in values:
        fields["starts_on"] = [
            chosen and [moment.text for moment in chosen] for chosen in values["starts_on"]
        ]
    fields["duration"] = [period and period.duration for period in periods]
    fields["end"] = [period and period.end for period in periods]
    if "lat" in values:
        places = zip(values["lat"], values["lon"], strict=True)
        fields["location"] = [None if lat is None else {"lat": lat, "lon": lon} for lat, lon in places]
    costs = {name.removeprefix(COST_PREFIX): values[name] for name in values if name.startswith(COST_PREFIX)}
    if costs:
        fields["connection_costs"] = [filled or None for filled in _rows_without_blanks(costs)]
    return _rows_without_blanks(fields)


def _rows_without_blanks(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """Turn columns into one dictionary a row, leaving out the values that are None."""
    return [
        {name: value for name, value in zip(columns, row, strict=True) if value is not None}
        for row in zip(*columns.values(), strict=True)
    ]
