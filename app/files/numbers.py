"""Parses counts, durations, money and coordinates, with a decimal point or a decimal comma."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Literal

from app.files.errors import AmbiguousCellError, CellError, Fix
from app.files.options import DecimalMark

_MAX_CHARACTERS = 40
_CURRENCY_SIGNS = "$€£¥₹"
_PLAIN = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]{1,20})?")
_CENTS = re.compile(r"(?:0|[1-9][0-9]{0,14})\.[0-9]{2}")
_ISO_DURATION = re.compile(r"P(?=.)(\d+Y)?(\d+M)?(\d+W)?(\d+D)?(T(?=.)(\d+H)?(\d+M)?(\d+S)?)?", re.ASCII)
_WORDED_DURATION = re.compile(r"(.*\d) ?(H|HRS?|HOURS?|D|DAYS?|W|WEEKS?|MONTHS?|Y|YEARS?)")


def _notation(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"(?!.*[eE])[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    return re.compile(
        rf"([-+]?)(?=[{mark}]?\d)({grouped}|\d*)(?:[{mark}](\d*))?([eE][-+]?\d{{1,2}})?", re.ASCII
    )


_NOTATIONS: dict[DecimalMark, re.Pattern[str]] = {"point": _notation(".", ","), "comma": _notation(",", ".")}


class NumberReader:
    """Parses the numbers of one file. Each method takes a cell, and raises CellError if it is invalid.

    Whether 1.234 has a decimal mark or a thousands separator is given by `decimal`, or else inferred from the
    file's other numeric `cells`. `counts` are those that must be whole numbers.
    """

    def __init__(
        self, cells: Iterable[str], decimal: DecimalMark | None, separator: str, counts: Iterable[str] = ()
    ) -> None:
        self._cells = cells
        self._counts = counts
        self._decimal = decimal
        self._separator = separator
        self.currency_signs: set[str] = set()

    def count(self, cell: str) -> int:
        """A whole number of at least 1."""
        return self._whole(self._number(cell, self._mark_of_counts))

    def amount(self, cell: str) -> Decimal:
        """A number of at least 0."""
        value = self._number(cell)
        if value < 0:
            raise CellError("is negative")
        return value

    @staticmethod
    def _whole(value: Decimal) -> int:
        if value != value.to_integral_value():
            raise CellError("is not a whole number")
        if value < 1:
            raise CellError("is less than 1; remove the row if nothing is needed")
        return int(value)

    def duration(self, cell: str, step: Literal["day", "hour"]) -> str:
        """An ISO 8601 duration. A bare number counts steps."""
        text = cell.upper()
        if len(text) <= _MAX_CHARACTERS and _ISO_DURATION.fullmatch(text):
            return text
        worded = _WORDED_DURATION.fullmatch(text)
        amount, unit = (worded[1], worded[2][0]) if worded else (text, step[0].upper())
        if not _readings(amount):
            raise CellError(f"is not a duration; give a number of {step}s, or ISO 8601 such as P3D")
        count = self._whole(self._number(amount))
        return f"PT{count}H" if unit == "H" else f"P{count}{unit}"

    def money(self, cell: str) -> str:
        """A decimal string with at least two decimal places, and no currency sign."""
        if self._decimal != "comma" and _CENTS.fullmatch(cell):
            return cell
        amount = cell.strip(_CURRENCY_SIGNS).strip()
        if amount != cell:
            self.currency_signs.update(sign for sign in _CURRENCY_SIGNS if sign in cell)
        # A comma-separated file is documented to use a decimal point.
        value = self._number(amount, "point" if self._separator == "," and "," not in amount else None)
        if value < 0:
            raise CellError("is negative")
        # One spelling for one amount, so that a re-saved file is a retry and not a conflict.
        whole, _, fraction = f"{value.copy_abs():f}".partition(".")
        return f"{whole}.{fraction.rstrip('0'):0<2}"

    def degrees(self, cell: str, limit: int) -> float:
        """A latitude or longitude from -`limit` to `limit`."""
        # No coordinate reaches a thousand, so either mark is a decimal one.
        text = cell.removesuffix("°").replace(",", ".")
        value = float(text if _PLAIN.fullmatch(text) else _readings(text).get("point", "nan"))
        if not -limit <= value <= limit:
            raise CellError(f"is not a number of degrees from -{limit} to {limit}")
        return value

    def _number(self, cell: str, usual: DecimalMark | None = None) -> Decimal:
        """`usual` is the decimal mark to assume if neither the option nor any other cell shows one."""
        readings = _readings(cell)
        if not readings:
            raise CellError("is not a number")
        if self._decimal is not None:
            if self._decimal not in readings:
                raise CellError(f"is not a number with a decimal {self._decimal}")
            return readings[self._decimal]
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        marks = self._marks_in_use or ({usual} if usual else set())
        if len(marks) != 1:
            low, high = sorted(readings.values())
            raise AmbiguousCellError(
                f"could be {low.normalize():f} or {high}; set decimal to point or comma",
                Fix.by("If one and a half is written 1.5", "decimal", "point"),
                Fix.by("If it is written 1,5", "decimal", "comma"),
            )
        return readings[next(iter(marks))]

    @cached_property
    def _marks_in_use(self) -> set[DecimalMark]:
        """The decimal marks of the cells that are valid with only one of them."""
        all_readings = (_readings(cell.strip(_CURRENCY_SIGNS).strip()) for cell in set(self._cells))
        return {mark for readings in all_readings if len(readings) == 1 for mark in readings}

    @cached_property
    def _mark_of_counts(self) -> DecimalMark | None:
        """The decimal mark that makes every count whole: a count of 1,200 cannot be 1.2."""
        all_readings = [_readings(cell) for cell in set(self._counts)]
        marks = [
            mark
            for mark in _NOTATIONS
            if all(r[mark] == r[mark].to_integral_value() for r in all_readings if mark in r)
        ]
        return marks[0] if len(marks) == 1 else None


def possible_values(cell: str) -> set[Decimal]:
    """The cell's values with a decimal point and with a decimal comma. Empty if it is not a number."""
    return set(_readings(cell).values())


def _readings(cell: str) -> dict[DecimalMark, Decimal]:
    """The cell's value under each decimal mark with which it is a number."""
    if len(cell) > _MAX_CHARACTERS:
        return {}
    if not cell.isascii():
        # Wide digits and no-break spaces become plain; "2²" must not become 22.
        if any(unicodedata.category(character) == "No" for character in cell):
            return {}
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    readings: dict[DecimalMark, Decimal] = {}
    for mark, notation in _NOTATIONS.items():
        if match := notation.fullmatch(cell):
            sign, whole, fraction, exponent = match.groups("")
            digits = whole if whole.isdigit() else re.sub(r"\D", "", whole)
            readings[mark] = Decimal(f"{sign}{digits}.{fraction}{exponent}")
    return readings
