"""The form "New portfolio": a contract in plain words, from which the model and the terms follow."""

from app.contract.portfolios import PortfolioIn
from app.contract.validation import parse
from app.engine.errors import FieldPath
from app.engine.registry import MODELS, ModelSpec
from app.web.forms.supplier import WEEKDAYS, billed_weekdays, chosen_spec, read_supplier, supplier_input
from app.web.forms.typed import Json, Typed, filled

MAX_SUPPLIERS = 20

_FIXED_TERMS = {
    "hour": ("hour", "PT1H"),
    "day": ("day", "P1D"),
    "month": ("month", "P1M"),
    "year": ("year", "P1Y"),
    "outright": ("outright", "forever"),
}
_PERIODS = ("hour", "day", "week", "4-weeks", "month", "year", "outright", "other")
_ANY_NEW_YEAR = "2000-01-01"


class ContractForm:
    def __init__(self, typed: Typed) -> None:
        self._typed = typed
        self.suppliers = min(MAX_SUPPLIERS, typed.whole("suppliers") or 1)
        self._terms: dict[str, str] = {}
        self._used: list[tuple[str, dict[str, str]]] = []
        """The prefix and the price inputs of each supplier that was filled in."""

    def read(self) -> PortfolioIn | None:
        """None if there are faults."""
        with self._typed.noting_refusals(self._input_of):
            body = self._body()
            if not self._typed.faults:
                portfolio = parse(PortfolioIn, body)
                portfolio.define()
                return portfolio
        return None

    def _body(self) -> Json:
        typed = self._typed
        model = typed.text("model") or ""
        spec = chosen_spec(model)
        if model not in MODELS:
            typed.faults["model"] = "choose the one that is closest"
        resources = [self._supplier(f"s{n}-", spec) for n in range(self.suppliers) if n == 0 or self._has(n)]
        body: Json = {
            "id": typed.text("id", "type a name, such as Scissor lifts"),
            "model": model,
            "currency": (
                typed.text("currency", "type a currency code, such as USD, EUR or GBP") or ""
            ).upper(),
            "timezone": typed.text("timezone"),
            "step": "hour" if "hour" in self._terms else None,
            "terms": self._terms,
            "resources": resources,
        }
        if spec.takes("portfolio", "buy_ahead"):
            body["buy_ahead"] = typed.days("buy_ahead")
            # Buying ahead depends on a call every day, which a newcomer has not yet written.
            body["auto_advance"] = bool(body["buy_ahead"] or spec.default_buy_ahead) or None
        if spec.takes("portfolio", "term_starts") and typed.text("term_starts"):
            body["term_starts"] = {
                term: _ANY_NEW_YEAR for term in ("month", "year") if term in self._terms
            } or None
        if spec.takes("portfolio", "cost_per_km"):
            body["cost_per_km"] = typed.money("cost_per_km")
        return filled(body)

    def _has(self, number: int) -> bool:
        """A supplier that was added and then left blank is no mistake."""
        return any(name.startswith(f"s{number}-") for name in self._typed.form)

    def _supplier(self, prefix: str, spec: ModelSpec) -> Json:
        has_unbilled_days = spec.takes("resource", "charged_days")
        week = len(billed_weekdays(self._typed, prefix) if has_unbilled_days else WEEKDAYS)
        inputs = {}
        for period in _PERIODS:
            name = f"{prefix}price-{period}"
            if self._typed.text(name) and not (spec.billed_on_return and period == "outright"):
                term, length = self._term(prefix, period, week)
                self._terms[term] = length
                inputs[term] = name
        self._used.append((prefix, inputs))
        return read_supplier(self._typed, prefix, spec.name, inputs)

    def _term(self, prefix: str, period: str, week: int) -> tuple[str, str]:
        """Terms count billed days, so a working week is a term of its own."""
        kind = "" if week == len(WEEKDAYS) else f"{week}-day "
        if period == "week":
            return f"{kind}week", f"P{week}D"
        if period == "4-weeks":
            return f"4 {kind}weeks", f"P{4 * week}D"
        if period == "other":
            self._typed.text(f"{prefix}other-days", "type how many days this price is for")
            days = self._typed.whole(f"{prefix}other-days")
            return f"{days} days", f"P{days}D"
        return _FIXED_TERMS[period]

    def _input_of(self, field: FieldPath) -> str:
        match field:
            case ("resources", int(index), *rest):
                return supplier_input(tuple(rest), *self._used[index])
            case ("terms", str(term)):
                return next((inputs[term] for _, inputs in self._used if term in inputs), "")
            case ("id" | "currency" | "timezone" | "buy_ahead" | "cost_per_km" | "term_starts" as name, *_):
                return str(name)
        return ""
