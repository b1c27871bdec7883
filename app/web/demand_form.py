"""Reads the form "Try a demand" into the request that the API takes, which then validates it."""

import re
import secrets
from collections.abc import Callable, Mapping
from functools import partial

from app.contract.demands import DemandIn
from app.contract.validation import parse
from app.engine.contracts.catalogue import Catalogue
from app.engine.errors import FieldPath, InvalidError, RefusalError
from app.engine.time.calendar import Calendar
from app.web.forms.typed import faults_of, listed_dates, moment


def read_demand(catalogue: Catalogue, form: Mapping[str, str]) -> DemandIn:
    local = partial(moment, catalogue.calendar)
    readers: dict[str, Callable[[str], object]] = {
        "at": local,
        "start": local,
        "latest_start": local,
        "starts_on": lambda text: [*map(local, listed_dates(text))],
        "duration": partial(_duration, catalogue.calendar),
        "open_ended": bool,
        "quantity": partial(_number, int),
        "redundancy": partial(_number, int),
        "item": str,
        "site": str,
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
    return {_input_name(catalogue, field): detail for field, detail in faults_of(error)}


def _input_name(catalogue: Catalogue, field: FieldPath) -> str:
    match field:
        case ("connection_costs", str(site)):
            return f"cost-{catalogue.positions[site]}"
        case ("starts_on", *_):
            return "starts_on"
        case _:
            return str(field[-1]) if field else ""


def _duration(calendar: Calendar, text: str) -> str:
    if not re.fullmatch("[0-9]{1,6}", text):
        raise InvalidError(f"expected a whole number of {calendar.step}s, below a million", "duration")
    return f"P{text}D" if calendar.step == "day" else f"PT{text}H"


def _number(kind: Callable[[str], float], text: str) -> float | str:
    try:
        return kind(text)
    except ValueError:
        return text
