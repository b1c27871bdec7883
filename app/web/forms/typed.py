"""Reads a form's fields as people type them, and gathers every mistake before any is shown."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Any, TypeVar

from app.contract.validation import FieldsError
from app.engine.errors import FieldPath, InvalidError, LimitError, RefusalError
from app.engine.time.calendar import Calendar
from app.files.errors import CellError
from app.files.numbers import NumberReader

T = TypeVar("T")
Json = dict[str, Any]


class Typed:
    """A field that is blank or wrong reads as None."""

    def __init__(self, form: Mapping[str, str]) -> None:
        self.form = form
        self.faults: dict[str, str] = {}
        """By the name of the input. A fault of the form as a whole has the name ""."""

    def text(self, name: str, missing: str | None = None) -> str | None:
        text = self.form.get(name, "").strip()
        if missing and not text:
            self.faults[name] = missing
        return text or None

    def money(self, name: str) -> str | None:
        return self._read(name, _money, "type an amount, such as 1,200 or 12.50")

    def whole(self, name: str) -> int | None:
        return self._read(name, _whole, "type a whole number, such as 3")

    def degrees(self, name: str) -> float | None:
        return self._read(name, lambda text: float(text.replace(",", ".")), "type degrees, such as 52.52")

    def days(self, name: str) -> str | None:
        """As an ISO 8601 length. One that the API set may be in other units, and passes as it is."""
        return self._read(
            name, lambda text: text if text[0] == "P" else f"P{_whole(text)}D", "type a whole number of days"
        )

    @contextmanager
    def noting_refusals(self, input_of: Callable[[FieldPath], str]) -> Iterator[None]:
        try:
            yield
        except (InvalidError, LimitError) as error:
            for field, detail in faults_of(error):
                self.faults.setdefault(input_of(field), detail)

    def _read(self, name: str, parse: Callable[[str], T], advice: str) -> T | None:
        text = self.text(name)
        try:
            return None if text is None else parse(text)
        except ValueError:
            self.faults[name] = advice
            return None


def faults_of(error: RefusalError) -> list[tuple[FieldPath, str]]:
    return error.faults if isinstance(error, FieldsError) else [(error.field, error.detail)]


def filled(fields: Json) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


def moment(calendar: Calendar, text: str) -> str:
    """A browser sends a time without its offset, and means the portfolio's zone."""
    if re.fullmatch("[0-9-]{10}[T ][0-9:]{5,8}", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text).replace(tzinfo=calendar.zone).isoformat()
    return text


def listed_dates(text: str) -> list[str]:
    return [part.strip() for part in re.split(r"[,;\n]| (?=\d{4}-)", text) if part.strip()]


def _money(text: str) -> str:
    """The pages are in English, so 1,200 is over a thousand. 12,50 can only have a decimal comma."""
    with suppress(CellError):
        return NumberReader((), "point", "").money(text)
    return NumberReader((), "comma", "").money(text)


def _whole(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}|[0-9]{1,3}(?:,[0-9]{3}){1,2}", text):
        raise ValueError(text)
    return int(text.replace(",", ""))
