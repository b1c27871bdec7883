"""The use case that lists a portfolio's events."""

import msgspec

from app import answers
from app.service.paging import Paging
from app.service.transactions.unit_of_work import Work
from app.service.unattended.event_writer import event_number
from app.store.unattended import events


def list_all(work: Work, after: str | None, paging: Paging) -> answers.Page[answers.Event]:
    """A page of events, oldest first. `after` is the id of the last one that the caller has."""
    seen = 0 if after is None else event_number(work.row, after, "query", "after")
    rows = events.page(work.reader, work.address, max(seen, paging.after), paging.fetch)
    return paging.page(rows, lambda row: row.number, lambda row: msgspec.json.decode(row.body))
