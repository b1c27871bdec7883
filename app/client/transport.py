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

import httpx

from .errors import LeasewiseError

_PASSING = {429, 502, 503, 504}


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
        self, method: str, path: str, body: object = None, params: Mapping[str, object] | None = None
    ) -> Any:
        """Every route the client uses is safe to repeat, so a lost answer is simply asked for again."""
        if isinstance(body, bytes):
            content, kind = body, "text/csv"
        else:
            content, kind = (
                b"" if body is None else json.dumps(body, default=_text).encode(),
                "application/json",
            )
        query = {name: _text(value) for name, value in (params or {}).items() if value is not None}
        for attempt in count():
            try:
                response = self.http.request(
                    method, path, content=content, params=query, headers={"Content-Type": kind}
                )
            except httpx.TransportError as cause:
                error = LeasewiseError("unreachable", f"no answer from {self.http.base_url}: {cause}")
                retry_after = ""
            else:
                if response.is_success:
                    return response.json() if response.content else None
                error, retry_after = (
                    LeasewiseError.from_response(response),
                    response.headers.get("Retry-After", ""),
                )
            if attempt + 1 >= self._retries.attempts or error.status not in {None, *_PASSING}:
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


def _text(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, str | int):
        return str(value)
    raise TypeError(f"cannot send a {type(value).__name__}")
