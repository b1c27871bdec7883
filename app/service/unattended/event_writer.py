"""Events and their ids. An event is stored in the same commit as its cause: a transactional outbox.

An id is the portfolio's prefix, the event's number and a digest of what it says. A restored backup counts
from an old number again. An event that is then made once more gets the id that it had, so receivers drop it,
while any other differs in its digest. Events of earlier releases have no digest.
"""

import re
from collections.abc import Mapping
from datetime import timedelta
from hashlib import blake2b
from typing import cast

import msgspec

from app import answers
from app.contract import render
from app.engine.errors import InvalidError
from app.store.portfolios import PortfolioRow
from app.store.writes import Writes

TODO_US = timedelta(days=30) // timedelta(microseconds=1)
"""How long an item that nobody ticks off stays on the to-do list."""

LOST_EVENT = (
    "is not an event of this portfolio; if a backup was restored, read the events from the start, "
    "and skip the ids that you know"
)

_DIGEST_BYTES = 8

_encode = msgspec.json.Encoder().encode


class EventWriter:
    """Numbers the events of one unit of work, and adds them to its writes."""

    def __init__(self, writes: Writes, now_us: int) -> None:
        self._writes = writes
        self._now_us = now_us
        self.unattended = False
        """Whether the built-in clock made this call, so that nobody reads its answer."""

    def record(self, type: answers.EventType, data: Mapping[str, object]) -> None:
        """Add an event that only informs."""
        self._writes.add_event(*self._event(type, data), self._now_us)

    def record_task(
        self, type: answers.EventType, data: Mapping[str, object], moot_us: int | None = None
    ) -> None:
        """Add an event that somebody has to act on.

        If the call is unattended, it also goes on the to-do list, until `moot_us` at the latest.
        """
        if not self.unattended:
            return self.record(type, data)
        until_us = self._now_us + TODO_US
        todo = min(until_us, moot_us or until_us), data.get("id")
        return self._writes.add_event(*self._event(type, data), self._now_us, *todo)

    def _event(self, type: answers.EventType, data: Mapping[str, object]) -> tuple[str, bytes]:
        row = self._writes.portfolio
        digest = blake2b(_encode((row.id, type, data)), digest_size=_DIGEST_BYTES).hexdigest()
        id = f"{_prefix(row)}{self._writes.last_event + 1:010}_{digest}"
        return id, event_body(id, type, row.id, self._now_us, data)


def event_body(
    id: str, type: answers.EventType, portfolio: str | None, now_us: int, data: Mapping[str, object]
) -> bytes:
    """An event as the JSON that is stored, listed and posted to webhooks."""
    now = render.instant(now_us)
    return _encode(
        {"id": id, "type": type, "portfolio": portfolio, "created_at": now, "timestamp": now, "data": data}
    )


def decode_event(body: bytes) -> answers.Event:
    """A stored event. Those of earlier releases get the `timestamp` that they lack."""
    event = msgspec.json.decode(body)
    event.setdefault("timestamp", event["created_at"])
    return cast(answers.Event, event)


def event_number(row: PortfolioRow, id: str, *field: str) -> int:
    """The number in one of this portfolio's event ids. A bad id is refused as the request's `field`."""
    match = re.fullmatch(_prefix(row) + "([0-9]{10,18})(_[0-9a-f]+)?", id)
    if match is None or not int(match[1]):
        raise InvalidError("is not an event of this portfolio", *field)
    if int(match[1]) > row.last_event:
        raise InvalidError(LOST_EVENT, *field)
    return int(match[1])


def _prefix(row: PortfolioRow) -> str:
    """The start of a portfolio's event ids. It differs across tenants too, as receivers drop known ids."""
    return f"ev_{row.tenant ^ row.portfolio:016x}_"
