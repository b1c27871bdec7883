"""Reads the form "Try a demand" into the request that the API takes, which then validates it."""

import re
import secrets
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from functools import partial

from app.contract.demands import DemandIn
from app.contract.validation import FieldsError, parse
from app.engine.calendar import Calendar
from app.engine.catalogue import Catalogue
from app.engine.errors import FieldPath, InvalidError, RefusalError


def read_demand(catalogue: Catalogue, form: Mapping[str, str]) -> DemandIn:
    moment = partial(_moment, catalogue.calendar)
    readers: dict[str, Callable[[str], object]] = {
        "at": moment,
        "start": moment,
        "latest_start": moment,
        "duration": partial(_duration, catalogue.calendar),
        "quantity": partial(_number, int),
        "redundancy": partial(_number, int),
        "item": str,
    }
    body = {name: read(form[name]) for name, read in readers.items() if name in form}
    if location := {name: _number(float, form[name]) for name in ("lat", "lon") if name in form}:
        body["location"] = location
    # Sites go by position, since a field's name cannot carry every id unchanged.
    costs = {id: form[f"cost-{n}"].strip() for id, n in catalogue.positions.items() if f"cost-{n}" in form}
    if costs:
        body["connection_costs"] = costs
    return parse(DemandIn, {"id": f"quote-{secrets.token_hex(8)}", **body})


def faults_by_field(catalogue: Catalogue, error: RefusalError) -> dict[str, str]:
    """By the name of the input. A fault of the demand as a whole has the name ""."""
    faults = error.faults if isinstance(error, FieldsError) else [(error.field, error.detail)]
    return {_input_name(catalogue, field): detail for field, detail in faults}


def _input_name(catalogue: Catalogue, field: FieldPath) -> str:
    match field:
        case ("connection_costs", str(site)):
            return f"cost-{catalogue.positions[site]}"
        case _:
            return str(field[-1]) if field else ""


def _moment(calendar: Calendar, text: str) -> str:
    """A browser sends a time without its offset, and means the portfolio's zone."""
    if re.fullmatch("[0-9-]{10}T[0-9:]{5,8}", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text).replace(tzinfo=calendar.zone).isoformat()
    return text


def _duration(calendar: Calendar, text: str) -> str:
    if not re.fullmatch("[0-9]{1,6}", text):
        raise InvalidError(f"expected a whole number of {calendar.step}s, below a million", "duration")
    return f"P{text}D" if calendar.step == "day" else f"PT{text}H"


def _number(kind: Callable[[str], float], text: str) -> float | str:
    try:
        return kind(text)
    except ValueError:
        return text
