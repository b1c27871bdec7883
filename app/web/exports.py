"""Leases, releases, moves and decisions as CSV that is safe to open in a spreadsheet."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from app import answers
from app.contract import csv_text
from app.contract.leases import LeaseFilter
from app.service import demands, hire, leases, sites
from app.service.paging import Paging
from app.service.transactions.unit_of_work import Work

Row = Mapping[str, Any]


class Export(NamedTuple):
    name: str
    columns: Sequence[str]
    fetch: Callable[[Work, Paging], answers.Page[Any]]
    flatten: Callable[[Any], Row]

    def header(self) -> str:
        return csv_text.header(self.columns)

    def lines(self, items: Iterable[Any], currency: str) -> str:
        return csv_text.lines(self.columns, ({"currency": currency, **self.flatten(item)} for item in items))


def _flat_decision(decision: answers.Decision) -> Row:
    return {
        **decision,
        **decision.get("location", {}),
        "served_by": " | ".join(decision["served_by"]),
        "buy": " | ".join(lease["id"] for lease in decision["buy"]),
        "release": " | ".join(release["id"] for release in decision.get("release", ())),
        "withdraw": " | ".join(withdrawal["id"] for withdrawal in decision.get("withdraw", ())),
        "move": " | ".join(move["id"] for move in decision.get("move", ())),
    }


LEASES = Export(
    "leases",
    (
        *("id", "status", "resource", "term", "quantity", "start", "end"),
        *("cost", "currency", "recorded_at", "demand_id"),
        *("out", "bill", "paid_until", "reference", "withdrawn", "site"),
    ),
    lambda work, paging: leases.list_all(work, LeaseFilter(), paging),
    dict,
)
RELEASES = Export(
    "releases",
    (
        *("id", "status", "lease", "resource", "quantity", "end", "cost", "currency", "recorded_at"),
        *("reference", "lease_reference", "withdrawn", "site"),
    ),
    lambda work, paging: hire.list_releases(work, None, paging),
    dict,
)
MOVES = Export(
    "moves",
    (
        *("id", "status", "lease", "quantity", "from", "to", "on", "cost", "currency", "recorded_at"),
        *("lease_reference", "withdrawn"),
    ),
    lambda work, paging: sites.list_moves(work, None, paging),
    dict,
)
DECISIONS = Export(
    "decisions",
    (
        *("id", "status", "at", "start", "end", "quantity", "item", "redundancy", "lat", "lon"),
        *("served_by", "buy", "lease_cost", "connection_cost", "currency", "reason"),
        *("version", "used_until", "at_risk", "release", "withdraw", "site", "move"),
    ),
    demands.list_all,
    _flat_decision,
)
