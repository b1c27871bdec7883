"""Refuses fields that ask a route for something it does not do.

A route with no use for a body would otherwise cancel three units when asked to cancel one. Fields that only
describe the call, such as a `reason`, have always been let through, and still are.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from json import detect_encoding
from typing import Any

import msgspec
from fastapi import Request

from app.api.problems import BodyTooLargeError
from app.engine.errors import InvalidError

_MAX_BYTES = 2**16
_HOW_MUCH = r".*quantity|qty|units?|count|amount|partial|redundancy|items?|resources?|leases?|demands?|ids"
_WHEN = (
    r"at|on|when|date|from|to|until|since|before|after|asof|duration|days|hours|ttl|"
    r"(new|latest)?(start|end)(s?(at|on|date|time))?|(cancel|effective|return|valid)(at|on|date|from|until)|"
    r"effective|expir.*"
)
_HOW_FAR = r"scopes?|roles?|permissions?|access|readonly|portfolios?|only|keep.*|dryrun|preview|version"
_asks_for_an_effect = re.compile(f"{_HOW_MUCH}|{_WHEN}|{_HOW_FAR}").fullmatch
_FIELD_IN_TEXT = re.compile(
    r"""(?:^|[{,&\n])[ "']{0,20}([\w-]{1,40})["' ]{0,20}[=:][ "']{0,20}([\w-]{0,40})"""
)


async def refuse_effects(request: Request, *, taken: Collection[str] = ()) -> dict[str, Any]:
    """Looks at the body and the query. Returns those of the `taken` fields that they give."""
    given = {}
    in_query = ((("query", name), value) for name, value in request.query_params.multi_items())
    in_body = (((name,), value) for name, value in _fields(await request.body()))
    for field, value in chain(in_query, in_body):
        name = field[-1]
        if name in taken:
            given[name] = value
        elif value is not None and _asks_for_an_effect(re.sub("[ _-]", "", name[:100].lower())):
            raise InvalidError("asks for something that this call does not do, so nothing was done", *field)
    return given


def _fields(body: bytes) -> Iterable[tuple[str, Any]]:
    """Whatever the media type, since `curl -d` calls JSON a form."""
    if len(body) > _MAX_BYTES:
        raise BodyTooLargeError(f"this call takes a body of at most {_MAX_BYTES // 1024} KiB")
    text = body.decode(detect_encoding(body), errors="replace")
    try:
        data = msgspec.json.decode(text)
    except (msgspec.DecodeError, RecursionError):
        return _fields_in_text(text)
    return data.items() if isinstance(data, dict) else ()


def _fields_in_text(text: str) -> Iterator[tuple[str, str]]:
    """Of a form, or of JSON that is not quite right."""
    return ((match[1], match[2]) for match in _FIELD_IN_TEXT.finditer(text))
