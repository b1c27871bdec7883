"""The two forms that change a portfolio: how it decides, and one resource."""

from app import answers
from app.contract.definition import Definition
from app.engine.errors import FieldPath
from app.web.forms.supplier import as_typed, read_supplier, supplier_input
from app.web.forms.typed import Json, Typed, moment


def decisions_as_typed(definition: Definition) -> dict[str, str]:
    limit = definition.risk_limit
    until = definition.until
    transfer = definition.transfer
    return {
        "policy": definition.policy,
        "risk_limit": "" if limit is None else definition.currency.format(limit),
        "until": "" if until is None else definition.calendar.label(until)[: len("2026-03-02T09:00")],
        "auto_advance": "on" if definition.auto_advance else "",
        "transfer": "" if transfer is None else definition.currency.format(transfer),
    }


def read_decisions(typed: Typed, definition: Definition) -> Json:
    """Only what was changed, so that a limit which stands does not block a change of policy."""
    until = typed.text("until")
    patch = {
        "policy": typed.text("policy"),
        "risk_limit": typed.money("risk_limit"),
        "until": until and moment(definition.calendar, until),
        "auto_advance": bool(typed.text("auto_advance")),
        "transfer": typed.money("transfer"),
    }
    before = decisions_as_typed(definition)
    return {name: value for name, value in patch.items() if typed.form.get(name, "") != before[name]}


class SupplierForm:
    """Of the resource at a position, or of a new one at the position after the last."""

    def __init__(self, portfolio: answers.Portfolio, position: int) -> None:
        self._portfolio = portfolio
        self.position = min(position, len(portfolio["resources"]))
        self.resource = next(iter(portfolio["resources"][position:]), None)
        # By position, since an input's name cannot carry every term's name unchanged.
        self.price_inputs = {term: f"price-{n}" for n, term in enumerate(portfolio["terms"])}

    def as_typed(self) -> dict[str, str]:
        return {} if self.resource is None else as_typed(self.resource, self.price_inputs)

    def read(self, typed: Typed) -> Json:
        body = read_supplier(typed, "", self._portfolio["model"], self.price_inputs)
        if self.resource is None:
            if any(resource["id"] == body.get("id") for resource in self._portfolio["resources"]):
                typed.faults["id"] = "that name is taken"
            return {"resources": [body]}
        # Names that the API set may have spaces around them, which typing would drop.
        typed.faults.pop("id", None)
        body |= {"id": self.resource["id"], "retired": bool(typed.text("retired"))}
        if "serves" in body:
            known = {item.strip(): item for item in self.resource.get("serves", ())}
            body["serves"] = [known.get(item, item) for item in body["serves"]]
        return {"resources": [body]}

    def input_of(self, field: FieldPath) -> str:
        return supplier_input(field[2:], "", self.price_inputs)
