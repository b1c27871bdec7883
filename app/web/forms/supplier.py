"""The fields of one resource, in a new portfolio and in the settings. Each input's name has a prefix."""

from collections.abc import Mapping
from dataclasses import replace
from typing import get_args

from app import answers
from app.engine.errors import FieldPath
from app.engine.registry import MODELS, PERMIT, ModelSpec
from app.web.forms.typed import Json, Typed, filled, listed_dates

WEEKDAYS: tuple[str, ...] = get_args(answers.Weekday)

_NO_MODEL = replace(PERMIT, fields={})


def chosen_spec(model: str) -> ModelSpec:
    """The description of the model that a form names.

    If it names none, this is one with no fields of its own, so that the common fields are still checked.
    """
    return next((spec for spec in MODELS.values() if spec.name == model), _NO_MODEL)


def read_supplier(typed: Typed, prefix: str, model: str, price_inputs: Mapping[str, str]) -> Json:
    """`price_inputs` has the name of the input for each term."""
    prices = filled({term: typed.money(name) for term, name in price_inputs.items()})
    if not any(map(typed.text, price_inputs.values())):
        typed.faults[f"{prefix}prices"] = "type at least one price"
    body: Json = {"id": typed.text(f"{prefix}id", "type a name"), "prices": prices}
    spec = chosen_spec(model)
    if spec.takes("resource", "delivery"):
        body |= _hire_terms(typed, prefix)
    if spec.takes("resource", "capacity"):
        body["capacity"] = typed.whole(f"{prefix}capacity")
    if spec.takes("resource", "serves"):
        lines = typed.text(f"{prefix}serves", "list the kinds of job that it can do") or ""
        body["serves"] = [line.strip() for line in lines.split("\n") if line.strip()]
    if spec.takes("resource", "location"):
        body["location"] = filled({name: typed.degrees(prefix + name) for name in ("lat", "lon")}) or None
    return filled(body)


def billed_weekdays(typed: Typed, prefix: str) -> list[str]:
    return [day for day in WEEKDAYS if not typed.text(f"{prefix}free-{day}")]


def _hire_terms(typed: Typed, prefix: str) -> Json:
    billed = billed_weekdays(typed, prefix)
    if not billed:
        typed.faults[f"{prefix}charged_days"] = "at least one weekday must be billed"
    return {
        "delivery": typed.money(f"{prefix}delivery"),
        "collection": typed.money(f"{prefix}collection"),
        "pro_rata": bool(typed.text(f"{prefix}pro_rata")) or None,
        "charged_days": billed if len(billed) < len(WEEKDAYS) else None,
        "holidays": listed_dates(typed.text(f"{prefix}holidays") or "") or None,
        "notice": typed.days(f"{prefix}notice"),
        "call_off": typed.days(f"{prefix}call_off"),
        "stock": typed.whole(f"{prefix}stock"),
    }


def supplier_input(field: FieldPath, prefix: str, price_inputs: Mapping[str, str]) -> str:
    """The input behind a field of the resource."""
    match field:
        case ("prices", str(term)) if term in price_inputs:
            return price_inputs[term]
        case ("location", *part):
            return f"{prefix}{part[0] if part else 'lat'}"
        case (str(name), *_):
            return prefix + name
    return ""


def as_typed(resource: answers.Resource, price_inputs: Mapping[str, str]) -> dict[str, str]:
    """The form that would give this resource again, with no prefix."""
    shown: Json = {**resource, **resource.get("location", {})}
    form = {price_inputs[term]: price for term, price in resource["prices"].items()}
    for name in ("id", "delivery", "collection", "stock", "capacity", "lat", "lon"):
        if shown.get(name) is not None:
            form[name] = str(shown[name])
    form |= {name: "on" for name in ("pro_rata", "retired") if shown.get(name)}
    form |= {f"free-{day}": "on" for day in WEEKDAYS if day not in shown.get("charged_days", WEEKDAYS)}
    form |= {
        "notice": _as_days(shown.get("notice", "").replace("P0D", "")),
        # Here 0 allows it on the day itself, while a blank never does.
        "call_off": _as_days(shown.get("call_off", "")),
        "holidays": ", ".join(shown.get("holidays", ())),
        "serves": "\n".join(shown.get("serves", ())),
    }
    return {name: text for name, text in form.items() if text}


def _as_days(length: str) -> str:
    """A length in other units stays as the API set it."""
    return length[1:-1] if length[1:].removesuffix("D").isdigit() else length
