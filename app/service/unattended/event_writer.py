"""Writes events into the commit of the decision that causes them."""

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
"""How long an item that nobody ticks off stays on the list of things to do."""

_encode = msgspec.json.Encoder().encode


class EventWriter:
    def __init__(self, writes: Writes, now_us: int) -> None:
        self._writes, self._now_us = writes, now_us
        self.unattended = False
        """Nobody reads the answer to this call, so what it asks for goes on the list of things to do."""

    def record(self, type: answers.EventType, data: Mapping[str, object]) -> None:
        self._writes.add_event(*self._event(type, data), self._now_us)

    def record_task(
        self, type: answers.EventType, data: Mapping[str, object], moot_us: int | None = None
    ) -> None:
        """An event that somebody has to act on, at least until `moot_us`."""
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
    return _encode(
        {"id": id, "type": type, "portfolio": portfolio, "created_at": render.instant(now_us), "data": data}
    )


def event_number(row: PortfolioRow, id: str, *field: str) -> int:
    match = re.fullmatch(_prefix(row) + "([0-9]{10,18})", id)
    if match is None or not 0 < int(match[1]) <= row.last_event:
        raise InvalidError("is not an event of this portfolio", *field)
    return int(match[1])


def _prefix(row: PortfolioRow) -> str:
    """Unlike any other portfolio's, also of another tenant, since receivers drop ids that they have seen."""
    return f"ev_{row.tenant ^ row.portfolio:016x}_"
