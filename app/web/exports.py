"""Leases, releases and decisions as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from app import answers
from app.contract.leases import LeaseFilter
from app.service import demands, hire, leases
from app.service.paging import Paging
from app.service.transactions.unit_of_work import Work

# Where the list separator is a semicolon, a spreadsheet starts a new cell after one, quoted or not.
_FORMULA_START = re.compile(r"""(^|;)(?=[\s"]*[-=+@－＝＋＠])""")

Row = Mapping[str, Any]


class Export(NamedTuple):
    name: str
    columns: Sequence[str]
    fetch: Callable[[Work, Paging], answers.Page[Any]]
    flatten: Callable[[Any], Row]

    def header(self) -> str:
        """With a byte order mark, without which Excel misreads UTF-8."""
        return f"\ufeff{','.join(self.columns)}\r\n"

    def lines(self, items: Iterable[Any], currency: str) -> str:
        text = io.StringIO()
        rows = ({"currency": currency, **self.flatten(item)} for item in items)
        csv.writer(text).writerows([_cell(row.get(column)) for column in self.columns] for row in rows)
        return text.getvalue()


def _cell(value: object) -> object:
    return _FORMULA_START.sub(r"\1'", value) if isinstance(value, str) else value


def _flat_decision(decision: answers.Decision) -> Row:
    return {
        **decision,
        **decision.get("location", {}),
        "served_by": " | ".join(decision["served_by"]),
        "buy": " | ".join(lease["id"] for lease in decision["buy"]),
        "release": " | ".join(release["id"] for release in decision.get("release", ())),
    }


LEASES = Export(
    "leases",
    (
        *("id", "status", "resource", "term", "quantity", "start", "end"),
        *("cost", "currency", "recorded_at", "demand_id"),
        *("out", "bill", "paid_until"),
    ),
    lambda work, paging: leases.list_all(work, LeaseFilter(), paging),
    dict,
)
RELEASES = Export(
    "releases",
    ("id", "status", "lease", "resource", "quantity", "end", "cost", "currency", "recorded_at"),
    lambda work, paging: hire.list_releases(work, None, paging),
    dict,
)
DECISIONS = Export(
    "decisions",
    (
        *("id", "status", "at", "start", "end", "quantity", "item", "redundancy", "lat", "lon"),
        *("served_by", "buy", "lease_cost", "connection_cost", "currency", "reason"),
        *("version", "used_until", "at_risk", "release"),
    ),
    demands.list_all,
    _flat_decision,
)
