"""Money is a whole number of micros, millionths of the currency's unit, so that totals are exact."""

from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from iso4217 import Currency as IsoCurrency

MICROS = 1_000_000
DECIMALS = 6


def to_micros(amount: Decimal) -> int:
    numerator, denominator = amount.as_integer_ratio()
    return numerator * MICROS // denominator


@dataclass(frozen=True, slots=True)
class Currency:
    """An ISO 4217 currency, with the number of decimals that it usually shows."""

    code: str
    decimals: int

    @classmethod
    def from_code(cls, code: str) -> "Currency":
        """Raises ValueError unless `code` is in ISO 4217."""
        currency = IsoCurrency(code)
        return cls(currency.code, currency.exponent or 0)

    def format(self, micros: int) -> str:
        """The exact amount, with at least the currency's usual decimals."""
        return _format(micros, self.decimals)

    def say(self, micros: float) -> str:
        """The amount for a sentence: rounded to the usual decimals, unless that would hide it."""
        unit = 10 ** (DECIMALS - self.decimals)
        shown = round(micros / unit) * unit if micros >= 100 * unit else round(micros)
        return f"{self.format(shown)} {self.code}"


@lru_cache(maxsize=4096)
def _format(micros: int, decimals: int) -> str:
    whole, part = divmod(abs(micros), MICROS)
    digits = f"{part:06}".rstrip("0").ljust(decimals, "0")
    return f"{'-' if micros < 0 else ''}{whole}{'.' if digits else ''}{digits}"
