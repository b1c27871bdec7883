"""Events and their ids. An event is stored in the same commit as its cause: a transactional outbox."""

import re
from collections.abc import Mapping
from datetime import timedelta

import msgspec

from app import answers
from app.contract import render
from app.engine.errors import InvalidError
from app.store.portfolios import PortfolioRow
from app.store.writes import Writes

TODO_US = timedelta(days=30) // timedelta(microseconds=1)
"""How long an item that nobody ticks off stays on the to-do list."""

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
        id = f"{_prefix(row)}{self._writes.last_event + 1:010}"
        return id, event_body(id, type, row.id, self._now_us, data)


def event_body(
    id: str, type: answers.EventType, portfolio: str | None, now_us: int, data: Mapping[str, object]
) -> bytes:
    """An event as the JSON that is stored, listed and posted to webhooks."""
    return _encode(
        {"id": id, "type": type, "portfolio": portfolio, "created_at": render.instant(now_us), "data": data}
    )


def event_number(row: PortfolioRow, id: str, *field: str) -> int:
    """The number in one of this portfolio's event ids. A bad id is refused as the request's `field`."""
    match = re.fullmatch(_prefix(row) + "([0-9]{10,18})", id)
    if match is None or not 0 < int(match[1]) <= row.last_event:
        raise InvalidError("is not an event of this portfolio", *field)
    return int(match[1])


def _prefix(row: PortfolioRow) -> str:
    """The start of a portfolio's event ids. It differs across tenants too, as receivers drop known ids."""
    return f"ev_{row.tenant ^ row.portfolio:016x}_"
