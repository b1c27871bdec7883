"""The statement: what the suppliers should invoice for a period, over all of a tenant's hires.

Rent is what a unit's bill grew by within the period, so the lines of adjoining periods add up to the bill.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from itertools import islice
from typing import NamedTuple

from app import answers
from app.contract.definition import Definition
from app.engine.contracts.decision import Lease, Release
from app.engine.errors import InvalidError, LimitError
from app.engine.models.hire.manual_releases import rules_of
from app.engine.time.calendar import FOREVER
from app.service.access.credentials import Caller
from app.service.errors import NotFoundError
from app.service.paging import MAX_LIMIT
from app.service.transactions.service import Service
from app.service.transactions.unit_of_work import Work
from app.store import hire, leases, portfolios
from app.store.leases import LeaseQuery
from app.store.portfolios import PortfolioRow

MAX_FILE_LINES = 200_000
COLUMNS = tuple(answers.StatementLine.__annotations__)


class StatementQuery(NamedTuple):
    start: date
    end: date
    """Exclusive."""
    resource: str | None = None


class _Position(NamedTuple):
    """The numbers of a line's portfolio and lease."""

    portfolio: int
    lease: int


def page(
    service: Service, caller: Caller, query: StatementQuery, cursor: str | None, limit: int
) -> answers.Page[answers.StatementLine]:
    service.authenticate(caller)
    after = re.fullmatch("([0-9]{1,18})-([0-9]{1,18})", cursor or "0-0")
    if after is None:
        raise InvalidError("is not a cursor that this service gave out", "query", "cursor")
    found = _lines(service, caller, query, _Position(int(after[1]), int(after[2])), limit + 1)
    lines = list(islice(found, limit + 1))
    following = "{}-{}".format(*lines[limit - 1][0]) if len(lines) > limit else None
    return {"items": [line for _, line in lines[:limit]], "next_cursor": following}


def whole(service: Service, caller: Caller, query: StatementQuery) -> list[answers.StatementLine]:
    """All lines at once, for a file."""
    service.authenticate(caller)
    found = _lines(service, caller, query, _Position(0, 0), MAX_LIMIT)
    lines = [line for _, line in islice(found, MAX_FILE_LINES + 1)]
    if len(lines) > MAX_FILE_LINES:
        raise LimitError(f"a file may have {MAX_FILE_LINES:,} lines; ask for a shorter period", "query", "to")
    return lines


def _lines(
    service: Service, caller: Caller, query: StatementQuery, after: _Position, at_once: int
) -> Iterator[tuple[_Position, answers.StatementLine]]:
    if query.end <= query.start:
        raise InvalidError("must lie after `from`; it is the first day that is left out", "query", "to")
    for row in _hire_portfolios(service, caller.tenant, after.portfolio):
        lease = after.lease if row.portfolio == after.portfolio else 0
        while True:
            try:
                lines = service.run(
                    caller, row.id, partial(_of_portfolio, query=query, after=lease, limit=at_once)
                )
            except NotFoundError:  # Deleted since it was listed.
                break
            for lease, line in lines:
                yield _Position(row.portfolio, lease), line
            if len(lines) < at_once:
                break


def _hire_portfolios(service: Service, tenant: int, first: int) -> Iterator[PortfolioRow]:
    """Those from this number on whose clock has started."""
    after = first - 1
    while rows := portfolios.page(service.database, tenant, after, MAX_LIMIT):
        for row in rows:
            encoded = portfolios.definition(service.database, row.address, row.revision)
            if encoded and row.clock_step is not None and Definition.decode(encoded).spec.billed_on_return:
                yield row
        after = rows[-1].portfolio


def _of_portfolio(
    work: Work, query: StatementQuery, after: int, limit: int
) -> list[tuple[int, answers.StatementLine]]:
    catalogue = work.catalogue
    start = catalogue.calendar.step_of(query.start)
    end = min(catalogue.calendar.step_of(query.end), work.engine.account.clock.now + 1)
    if end <= start or query.resource not in (None, *catalogue.positions):
        return []
    wanted = LeaseQuery(after, None if query.resource is None else catalogue.positions[query.resource])
    hires = [row.lease for row in leases.hires_during(work.reader, work.address, start, end, wanted, limit)]
    releases = defaultdict[int, list[Release]](list)
    for row in hire.search(work.reader, work.address, leases=[lease.number for lease in hires]):
        if not row.void:
            releases[row.release.lease].append(row.release)
    return [(lease.number, _line(work, lease, releases[lease.number], start, end)) for lease in hires]


def _line(
    work: Work, lease: Lease, releases: Sequence[Release], start: int, end: int
) -> answers.StatementLine:
    catalogue = work.catalogue
    tariff = rules_of(work.engine).fleet.tariff(lease.resource, lease.number)

    def rent_until(step: int) -> int:
        return tariff.bill(lease.start, step) - tariff.fees if step > lease.start else 0

    still_out = lease.quantity - sum(release.quantity for release in releases)
    groups = [*((release.end, release.quantity) for release in releases), (FOREVER, still_out)]
    rent = sum(units * (rent_until(min(end, back)) - rent_until(min(start, back))) for back, units in groups)
    delivery = lease.quantity * tariff.terms.delivery if start <= lease.start else 0
    collection = tariff.terms.collection * sum(units for back, units in groups if start < back <= end)
    money = catalogue.currency.format
    return {
        "portfolio": work.row.id,
        "resource": catalogue.resources[lease.resource].id,
        "lease": lease.id,
        "reference": lease.reference,
        "quantity": lease.quantity,
        "start": catalogue.calendar.label(lease.start),
        "currency": catalogue.currency.code,
        "rent": money(rent),
        "delivery": money(delivery),
        "collection": money(collection),
        "total": money(rent + delivery + collection),
    }
