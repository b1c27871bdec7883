"""The leases, releases and moves that events speak of, as they stand now."""

import re
from collections.abc import Sequence

from app import answers
from app.service.transactions.unit_of_work import Work
from app.store import hire, leases, moves
from app.store.hire import ReleaseRow
from app.store.leases import LeaseRow
from app.store.moves import MoveRow


class Subjects:
    """Reads them once for a page of events."""

    def __init__(self, work: Work, events: Sequence[answers.Event]) -> None:
        lease_ids = {id for event in events if (id := _lease_id(event))}
        numbers = {int(id.removeprefix("rl_")) for event in events if (id := _release_id(event))}
        self._leases = leases.with_ids(work.reader, work.address, lease_ids)
        found = hire.search(work.reader, work.address, numbers=numbers) if numbers else []
        self._releases = {row.release.id: row for row in found}
        ours = (
            re.fullmatch("mv_([0-9]+)", event["data"]["id"])
            for event in events
            if event["type"] == "lease.moved"
        )
        moved = moves.numbered(work.reader, work.address, {int(match[1]) for match in ours if match})
        self._moves = {row.move.id: row for row in moved.values()}

    def lease(self, event: answers.Event) -> LeaseRow | None:
        return self._leases.get(_lease_id(event))

    def release(self, event: answers.Event) -> ReleaseRow | None:
        return self._releases.get(_release_id(event))

    def move(self, event: answers.Event) -> MoveRow | None:
        """Only of a move that the service has recommended."""
        return self._moves.get(event["data"]["id"]) if event["type"] == "lease.moved" else None

    def show_references(self, event: answers.Event) -> None:
        """Give an event the references that its lease and its release have now."""
        data = event["data"]
        references = {}
        if lease := self.lease(event):
            references["lease_reference" if "lease" in data else "reference"] = lease.lease.reference
        if release := self.release(event):
            references["reference"] = release.reference
        for name, reference in references.items():
            if reference is None:
                data.pop(name, None)
            else:
                data[name] = reference


def _lease_id(event: answers.Event) -> str:
    data = event["data"]
    return str(data.get("lease", data["id"])) if event["type"].startswith("lease.") else ""


def _release_id(event: answers.Event) -> str:
    data = event["data"]
    return data["id"] if event["type"] == "lease.released" else data.get("release") or ""
