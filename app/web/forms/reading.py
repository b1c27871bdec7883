"""The options for reading a file, as forms and addresses carry them. They have the API's names."""

import re
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, NamedTuple, get_args
from urllib.parse import parse_qsl, urlencode

from app.contract.fields import PRINTABLE
from app.engine.errors import InvalidError
from app.files import ReadOptions
from app.files.cautions import Caution
from app.files.errors import Fix
from app.files.options import DateOrder, DecimalMark, DurationUnit

Pairs = Iterable[tuple[str, object]]

_ANSWER_PREFIX = "answer-"
_AS_READ = "as-read"


class Question(NamedTuple):
    """A caution as the form asks it."""

    name: str
    text: str
    answers: dict[str, str]
    """The label of each value."""


def read_options(pairs: Pairs) -> ReadOptions:
    """Of several values for one option, or for the column of one field, the last counts."""
    given = [(name, value) for name, value in pairs if isinstance(value, str) and value]
    single = dict(given)
    encoding = single.get("encoding", "").strip()
    if not re.fullmatch("[ -~]{0,40}", encoding):
        raise InvalidError("the encoding is a short name, such as cp1251")
    if not re.fullmatch(PRINTABLE, single.get("sheet", "")):
        raise InvalidError("the sheet's name must be printable text")
    columns = {value.partition("=")[0]: value for name, value in given if name == "column"}
    return ReadOptions(
        date_order=_choice(single, "date_order", DateOrder),
        encoding=encoding or None,
        decimal=_choice(single, "decimal", DecimalMark),
        column=tuple(columns.values()),
        where=tuple(dict.fromkeys(value for name, value in given if name == "where")),
        end_inclusive="end_inclusive" in single,
        duration_unit=_choice(single, "duration_unit", DurationUnit),
        sheet=single.get("sheet"),
        open_until=single.get("open_until"),
    )


def read_answers(pairs: Pairs) -> tuple[list[tuple[str, str]], set[str]]:
    """The options that a form's answers to cautions set, and the topics whose reading it confirms."""
    options = []
    confirmed = set()
    for name, value in pairs:
        if not name.startswith(_ANSWER_PREFIX) or not isinstance(value, str):
            continue
        if value == _AS_READ:
            confirmed.add(name.removeprefix(_ANSWER_PREFIX))
        else:
            options += parse_qsl(value)
    return options, confirmed


def as_question(caution: Caution) -> Question:
    answers = {urlencode(fix.options): fix.when.removeprefix("To ") for fix in caution.fixes}
    return Question(_ANSWER_PREFIX + caution.topic, caution.text, answers | {_AS_READ: caution.as_read})


def as_query(options: ReadOptions, fix: Fix | None = None) -> str:
    stated = [(name, "true" if value is True else value) for name, value in asdict(options).items() if value]
    return urlencode([*stated, *(fix.options if fix else ())], doseq=True)


def _choice(form: dict[str, str], name: str, literal: object) -> Any:
    if name in form and form[name] not in get_args(literal):
        raise InvalidError(f"{name} is {' or '.join(get_args(literal))}")
    return form.get(name)
