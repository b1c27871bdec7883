"""The use case that lists a portfolio's events."""

from app import answers
from app.engine.errors import InvalidError
from app.service.paging import Paging
from app.service.transactions.unit_of_work import Work
from app.service.unattended.event_writer import LOST_EVENT, decode_event, event_number
from app.service.unattended.subjects import Subjects
from app.store.unattended import events


def list_all(work: Work, after: str | None, paging: Paging) -> answers.Page[answers.Event]:
    """A page of events, oldest first. `after` is the id of the last one that the caller has."""
    seen = 0 if after is None else stored_number(work, after, "query", "after")
    rows = events.page(work.reader, work.address, max(seen, paging.after), paging.fetch)
    page = paging.page(rows, lambda row: row.number, lambda row: decode_event(row.body))
    subjects = Subjects(work, page["items"])
    for event in page["items"]:
        subjects.show_references(event)
    return page


def stored_number(work: Work, id: str, *field: str) -> int:
    """The number of a stored event. A bad id is refused as the request's `field`.

    So is the id of an event that a restore has lost: going on from its number would skip those in its place.
    """
    number = event_number(work.row, id, *field)
    stored = events.id_of(work.reader, work.address, number)
    if id not in (stored, stored.rpartition("_")[0]):  # The form without a digest stays valid.
        raise InvalidError(LOST_EVENT, *field)
    return number
