"""The to-do list: what the built-in clock has decided, and somebody has yet to carry out."""

from typing import Any, NamedTuple

import msgspec

from app import answers
from app.service.access.credentials import Caller
from app.service.transactions.service import Service
from app.service.transactions.unit_of_work import Work
from app.service.unattended.event_writer import event_number
from app.store.unattended import events

MAX_LISTED = 100


class Todo(NamedTuple):
    """A portfolio's open items: leases to order, units to hand back, and demands without cover."""

    to_order: list[answers.Lease]
    to_hand_back: list[answers.Release]
    gaps: list[answers.Gap]
    """The latest gap of each demand that is missed or unserved."""
    more: bool
    """Whether there are more than the `MAX_LISTED` items shown."""
    through: str | None
    """The id of the last event that this covers; None if there is nothing to do."""


def open_items(work: Work) -> Todo:
    bodies = events.to_do(work.reader, work.address, work.now_us, MAX_LISTED + 1)
    listed = [msgspec.json.decode(body) for body in bodies[:MAX_LISTED]]

    def of(*types: answers.EventType) -> list[Any]:
        return [event["data"] for event in listed if event["type"] in types]

    gaps = {gap["demand_id"]: gap for gap in of("demand.missed", "demand.unserved")}
    through = listed[-1]["id"] if listed else None
    return Todo(of("lease.bought"), of("lease.released"), [*gaps.values()], len(bodies) > MAX_LISTED, through)


def tick_off(work: Work, through: str) -> None:
    """Mark the items up to this event as done. Any that the clock has added since stay open."""
    work.writes.tick_off(event_number(work.row, through, "through"))


def waiting_portfolios(service: Service, caller: Caller) -> list[str]:
    """The ids of the tenant's portfolios that have open items."""
    service.authenticate(caller)
    return events.portfolios_with_things_to_do(service.database, caller.tenant, service.now_us(), MAX_LISTED)
