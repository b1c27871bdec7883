"""The to-do list: what the built-in clock has decided, and somebody has yet to carry out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from app import answers
from app.contract import render
from app.service.access.credentials import Caller
from app.service.transactions.service import Service
from app.service.transactions.unit_of_work import Work
from app.service.unattended.event_writer import decode_event
from app.service.unattended.events import stored_number
from app.service.unattended.subjects import Subjects
from app.store.unattended import events

MAX_LISTED = 100


class Todo(NamedTuple):
    """A portfolio's open items: what to order, move, hand back and call off, and demands without cover."""

    to_order: list[answers.Lease]
    to_hand_back: list[answers.Release]
    gaps: list[answers.Gap]
    """The latest gap of each demand that is missed or unserved."""
    more: bool
    """Whether there are more than the `MAX_LISTED` items shown."""
    through: str | None
    """The id of the last event that this covers; None if there is nothing to do."""
    to_call_off: Sequence[answers.Withdrawal] = ()
    to_move: Sequence[answers.Move] = ()


def open_items(work: Work) -> Todo:
    bodies = events.to_do(work.reader, work.address, work.now_us, MAX_LISTED + 1)
    listed = [decode_event(body) for body in bodies[:MAX_LISTED]]
    subjects = Subjects(work, listed)
    standing = [event for event in listed if _bring_up_to_date(work, subjects, event)]

    def of(*types: answers.EventType) -> list[Any]:
        return [event["data"] for event in standing if event["type"] in types]

    gaps = {gap["demand_id"]: gap for gap in of("demand.missed", "demand.unserved")}
    more = len(bodies) > MAX_LISTED
    through = listed[-1]["id"] if standing or more else None
    return Todo(
        to_order=of("lease.bought"),
        to_hand_back=of("lease.released"),
        gaps=[*gaps.values()],
        more=more,
        through=through,
        to_call_off=of("lease.withdrawn"),
        to_move=of("lease.moved"),
    )


def tick_off(work: Work, through: str) -> None:
    """Mark the items up to this event as done. Any that the clock has added since stay open."""
    work.writes.tick_off(stored_number(work, through, "through"))


def waiting_portfolios(service: Service, caller: Caller) -> list[str]:
    """The ids of the tenant's portfolios that have open items."""
    service.authenticate(caller)
    return events.portfolios_with_things_to_do(service.database, caller.tenant, service.now_us(), MAX_LISTED)


def _bring_up_to_date(work: Work, subjects: Subjects, event: answers.Event) -> bool:
    """Take the units that have been withdrawn since out of an instruction. False if none is left."""
    subjects.show_references(event)
    if event["type"] == "lease.bought" and (order := subjects.lease(event)):
        event["data"] = dict(render.lease(work.catalogue, order.lease, order.id))
        return not order.void
    if event["type"] == "lease.released" and (release := subjects.release(event)):
        event["data"] |= render.release(work.catalogue, release.release)
        return not release.void
    if move := subjects.move(event):
        event["data"] |= render.move(work.catalogue, move.move)
        return not move.void
    return True
