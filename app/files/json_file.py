"""Reads a JSON file, such as portfolio.json, without rounding its numbers."""

import json
import re
from collections import Counter
from decimal import Decimal
from typing import NoReturn

from app.files.decoding import decode_unicode
from app.files.errors import FileError, quoted

_STRING_OR_CONSTANT = re.compile(r'"(?:[^"\\]|\\.)*"|(NaN|-?Infinity)')


def read_json(data: bytes) -> object:
    """The file's value, with fractions as Decimal. Raises FileError."""
    text = re.sub(r"\r\n?", "\n", decode_unicode(data, "save the file as UTF-8"))

    def refuse_constant(name: str) -> NoReturn:
        position = next(match.start() for match in _STRING_OR_CONSTANT.finditer(text) if match[1])
        raise json.JSONDecodeError(f"{name} is not a number", text, position)

    try:
        return json.loads(
            text, parse_float=Decimal, parse_constant=refuse_constant, object_pairs_hook=_unique_keys
        )
    except json.JSONDecodeError as error:
        raise FileError.because(f"line {error.lineno}, column {error.colno}: {_cause(error)}") from None
    except RecursionError:
        raise FileError.because("the JSON is nested too deeply") from None
    except (ValueError, ArithmeticError):
        raise FileError.because("the JSON holds a number that is too large") from None


def _unique_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise FileError.because(f"the key {quoted(key)} appears twice in one object; keep one")
    return members


def _cause(error: json.JSONDecodeError) -> str:
    before = error.doc[: error.pos].rstrip()
    after = error.doc[error.pos :]
    if after.startswith(("//", "/*", "#")):
        return "JSON allows no comments"
    if after.startswith("```"):
        return "remove the ``` lines around the JSON"
    if after.startswith(("'", "“", "”", "„")):
        return 'JSON needs straight double quotes (")'
    if before.endswith(",") and after.startswith(("}", "]")):
        return "JSON allows no comma after the last item"
    return f"not valid JSON ({error.msg.removesuffix(' at').removesuffix(' starting')})"
