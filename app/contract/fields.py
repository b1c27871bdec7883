"""The kinds of value that requests are made of."""

import re
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import lru_cache
from hashlib import blake2b
from typing import Annotated, Any

import msgspec
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from app.contract import zones
from app.engine import limits
from app.engine.contracts.money import DECIMALS, MICROS, Currency, to_micros
from app.engine.time.calendar import Length

MAX_ID_LENGTH = 200
PRINTABLE = r"^[^\x00-\x1f\x7f-\x9f]*$"

_MAX_FIELDS = 32
_MONEY = r"[0-9]{1,30}(\.[0-9]{1,30})?"
_DATE = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_TIME = r"[Tt ][0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,30})?"
_MOMENT = re.compile(f"{_DATE}(?P<time>{_TIME}(?P<offset>[Zz]|[+-]([01][0-9]|2[0-3]):[0-5][0-9])?)?")


class Body(BaseModel):
    """A request body. An optional field that is null counts as left out."""

    model_config = ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_floods(cls, data: Any) -> Any:
        # Otherwise each of a million unknown fields would get its own error.
        if isinstance(data, dict) and len(data) > _MAX_FIELDS:
            raise ValueError(f"has {len(data):,} fields; no object has more than {_MAX_FIELDS}")
        return data

    def fingerprint(self, *context: str) -> bytes:
        """Equal for equal content, before defaults are filled in. Stored, so its recipe must not change."""
        content = msgspec.json.encode([context, self._content()], order="sorted", enc_hook=Body._content)
        return blake2b(content, digest_size=16).digest()

    def _content(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if value is not None}


def _money(value: object) -> int:
    if isinstance(value, str) and re.fullmatch(f"-?{_MONEY}", value):
        amount = Decimal(value)
    elif isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        amount = Decimal(repr(value) if isinstance(value, float) else value)
    else:
        raise ValueError('expected an amount of money, such as "12.50"')
    if not (amount.is_finite() and 0 <= amount <= limits.MAX_MONEY):
        raise ValueError(f"must be from 0 to {limits.MAX_MONEY:,}")
    rounded = amount.quantize(Decimal(1) / MICROS)
    if rounded != amount:
        raise ValueError(f"may have at most {DECIMALS} decimals")
    return to_micros(rounded)


def _moment(value: object) -> date:
    return _parse_moment(value if isinstance(value, str) else "")


@lru_cache(maxsize=1024)
def _parse_moment(text: str) -> date:
    if (match := _MOMENT.fullmatch(text)) is None:
        raise ValueError("expected a date such as 2026-03-02, or a timestamp such as 2026-03-02T09:00:00Z")
    if not limits.FIRST_YEAR <= int(text[:4]) <= limits.LAST_YEAR:
        raise ValueError(f"must lie in the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
    if match["time"] and not match["offset"]:
        raise ValueError("a timestamp needs its offset, such as Z or +01:00")
    without_leap_second = text[:17] + text[17:19].replace("60", "59") + text[19:]
    try:
        if not match["time"]:
            return date.fromisoformat(text)
        return datetime.fromisoformat(without_leap_second.upper()).astimezone(UTC)
    except ValueError as error:
        raise ValueError(f"is not a real date or time ({error})") from None


def _length(text: str) -> str:
    Length.parse(text)
    return text


def _currency(code: str) -> str:
    try:
        return Currency.from_code(code).code
    except ValueError:
        raise ValueError("expected an ISO 4217 code, such as USD or EUR") from None


def _timezone(name: str) -> str:
    if name not in zones.names():
        raise ValueError("expected an IANA time zone, such as America/New_York")
    return name


def _path_segment(text: str) -> str:
    if "/" in text or text in (".", ".."):
        raise ValueError("is part of URLs, so it cannot contain a slash or be . or ..")
    return text


def _not_blank(text: str) -> str:
    if text.isspace():
        raise ValueError("is blank; leave it out, or send null")
    return text


Name = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH, pattern=PRINTABLE)]
PortfolioId = Annotated[Name, AfterValidator(_path_segment)]
SiteName = Annotated[Name, AfterValidator(_not_blank)]
LengthText = Annotated[str, Field(max_length=40), AfterValidator(_length)]
CurrencyCode = Annotated[str, Field(max_length=40), AfterValidator(_currency)]
Timezone = Annotated[str, Field(max_length=100), AfterValidator(_timezone)]
Quantity = Annotated[int, Field(ge=1, le=limits.MAX_QUANTITY)]

Micros = Annotated[
    int,
    PlainValidator(_money),
    WithJsonSchema(
        {
            "anyOf": [{"type": "string", "pattern": f"^{_MONEY}$"}, {"type": "number", "minimum": 0}],
            "description": f"Money, with up to {DECIMALS} decimals.",
        }
    ),
]
Moment = Annotated[
    date,
    PlainValidator(_moment),
    WithJsonSchema(
        {"anyOf": [{"type": "string", "format": "date"}, {"type": "string", "format": "date-time"}]}
    ),
]


class Place(Body):
    lat: Annotated[float, Field(ge=-90, le=90, allow_inf_nan=False)]
    lon: Annotated[float, Field(ge=-180, le=180, allow_inf_nan=False)]
