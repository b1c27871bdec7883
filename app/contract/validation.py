"""Turns pydantic's findings into refusals that name the field and the cause in plain words."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import ValidationError

from app.contract.fields import Body
from app.engine.errors import FieldPath, InvalidError

B = TypeVar("B", bound=Body)

_MAX_FAULTS = 20
_PLAIN = {
    "missing": "is required",
    "extra_forbidden": "is not a field of this request",
    "string_pattern_mismatch": "must be printable text",
    "model_type": "expected a JSON object",
    "model_attributes_type": "expected a JSON object",
    "dict_type": "expected a JSON object",
    "int_type": "expected a whole number",
    "float_type": "expected a number",
    "string_type": "expected text",
}


class FieldsError(InvalidError):
    """One or more fields are malformed. `detail` and `field` are those of the first."""

    def __init__(self, errors: Sequence[Mapping[str, Any]]) -> None:
        self.faults = [_fault(error) for error in errors[:_MAX_FAULTS]]
        field, detail = self.faults[0]
        super().__init__(detail, *field)


def parse(kind: type[B], data: object) -> B:
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        raise FieldsError(error.errors(include_input=False, include_url=False)) from None


def _fault(error: Mapping[str, Any]) -> tuple[FieldPath, str]:
    field = tuple(part for part in error["loc"] if part != "[key]")
    message = _PLAIN.get(error["type"]) or error["msg"].removeprefix("Value error, ")
    return field, message[0].lower() + message[1:]
