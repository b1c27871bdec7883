"""Sends requests, and repeats them while the failure may pass."""

import json
import random
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import count
from typing import Any
from urllib.parse import quote

import httpx

from .errors import LeasewiseError

_PASSING = {429, 502, 503, 504}
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_MEDIA_TYPES = {
    b"PK\x03\x04": "application/octet-stream",
    b"\xd0\xcf\x11\xe0": "application/vnd.ms-excel",
    b"BEGIN:VCALENDAR": "text/calendar",
}


@dataclass(frozen=True)
class Retries:
    """Exponential backoff with jitter. A `Retry-After` header is a floor, up to `max_delay_s`."""

    attempts: int = 8
    first_delay_s: float = 0.2
    max_delay_s: float = 10.0

    def delay_s(self, attempt: int, retry_after: str) -> float:
        backoff = self.first_delay_s * 2 ** min(attempt, 30) * random.uniform(0.5, 1)
        return float(min(self.max_delay_s, max(backoff, int(retry_after) if retry_after.isdecimal() else 0)))


class Transport:
    def __init__(self, http: httpx.Client, retries: Retries) -> None:
        self.http, self._retries = http, retries

    def call(
        self,
        method: str,
        path: str,
        body: object = None,
        params: Mapping[str, object] | None = None,
        *,
        repeatable: bool = True,
    ) -> Any:
        """A lost answer is asked for again. Unless `repeatable`, only a request that had no effect is."""
        request, may_have_acted = self._build(method, path, body, params or {}), False
        for attempt in count():
            try:
                response = self.http.send(request)
            except httpx.RequestError as cause:
                error, retry_after = self._unreachable(cause), ""
                passing = _may_pass(cause)
                may_have_acted |= not isinstance(cause, _NEVER_SENT)
            else:
                if response.is_success:
                    return _decoded(response)
                error, retry_after = (
                    LeasewiseError.from_response(response),
                    response.headers.get("Retry-After", ""),
                )
                if method == "DELETE" and may_have_acted and error.code == "not_found":
                    return None  # An earlier attempt deleted it.
                passing = error.status in _PASSING
                may_have_acted |= error.status != 429
            if attempt + 1 >= self._retries.attempts or not passing or (may_have_acted and not repeatable):
                break
            time.sleep(self._retries.delay_s(attempt, retry_after))
        raise error

    def items(self, path: str, params: Mapping[str, object] | None = None) -> Iterator[Any]:
        params = {"limit": 1000, **(params or {})}
        while True:
            page = self.call("GET", path, params=params)
            yield from page["items"]
            if page["next_cursor"] is None:
                return
            params["cursor"] = page["next_cursor"]

    def _build(self, method: str, path: str, body: object, params: Mapping[str, object]) -> httpx.Request:
        if isinstance(body, bytes):
            content = body
            kind = next((kind for start, kind in _MEDIA_TYPES.items() if body.startswith(start)), "text/csv")
        else:
            content, kind = (
                b"" if body is None else json.dumps(body, default=_text).encode(),
                "application/json",
            )
        query = {name: _texts(value) for name, value in params.items() if value is not None}
        return self.http.build_request(
            method, path, content=content, params=query, headers={"Content-Type": kind}
        )

    def _unreachable(self, cause: httpx.RequestError) -> LeasewiseError:
        # A protocol error quotes the offending header, which may be the key.
        why = (
            type(cause).__name__ if isinstance(cause, httpx.LocalProtocolError) else str(cause) or repr(cause)
        )
        return LeasewiseError(
            "unreachable", f"no answer from {self.http.base_url.copy_with(userinfo=b'')}: {why}"
        )


def connect(url: str, api_key: str, timeout_s: float, transport: httpx.BaseTransport | None) -> httpx.Client:
    """Refuses at once what no retry could mend, and never quotes either argument: they may be swapped."""
    key = api_key.strip()
    if not (key and key.isascii() and key.isprintable()):
        raise LeasewiseError("unauthorized", "the API key is empty, or has characters that no key has")
    try:
        base = httpx.URL(url.strip())
    except httpx.InvalidURL:
        base = httpx.URL()
    if base.scheme not in ("http", "https") or not base.host:
        raise LeasewiseError("unreachable", "the URL must begin with http:// or https:// and name a host")
    headers = {"Authorization": f"Bearer {key}"}
    return httpx.Client(base_url=base, headers=headers, timeout=timeout_s, transport=transport)


def segment(text: str) -> str:
    # Dots are escaped too, or an id of ".." would climb out of its path.
    return quote(text, safe="").replace(".", "%2E")


def _may_pass(cause: httpx.RequestError) -> bool:
    ours = httpx.LocalProtocolError | httpx.UnsupportedProtocol | httpx.DecodingError
    return not isinstance(cause, ours) and "CERTIFICATE_VERIFY_FAILED" not in str(cause)


def _decoded(response: httpx.Response) -> Any:
    if response.status_code == httpx.codes.NO_CONTENT:
        return None
    try:
        if isinstance(answer := response.json(), dict):
            return answer
    except ValueError:
        pass
    detail = f"HTTP {response.status_code} without a JSON answer; a proxy may have answered instead"
    raise LeasewiseError("unexpected_answer", detail, response.status_code)


def _texts(value: object) -> list[str]:
    """A query parameter's values. A mapping gives `NAME=VALUE` for each of its values."""
    if isinstance(value, Mapping):
        return [f"{name}={text}" for name, values in value.items() for text in _texts(values)]
    if isinstance(value, list | tuple):
        return [_text(item) for item in value]
    return [str(value).lower() if isinstance(value, bool) else _text(value)]


def _text(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, str | int):
        return str(value)
    raise TypeError(f"cannot send a {type(value).__name__}")
