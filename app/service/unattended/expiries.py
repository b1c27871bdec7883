"""Finds the leases that are due for a `lease.expiring` event, as the clock moves.

A lease is announced by the commit in which the clock reaches its last week, and so exactly once. Those of the
next two months are kept with the cached portfolio, so that an ordinary decision needs no read.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from app.engine.contracts.decision import Lease
from app.engine.time.calendar import FOREVER, Calendar, Length
from app.store.database import Reader
from app.store.unattended import events
from app.store.writes import Writes

_NOTICE_DAYS = 7
_WATCHED_DAYS = 60


class Expiry(NamedTuple):
    """A lease whose end is still to be announced."""

    step: int
    """When to announce it."""
    id: str
    lease: Lease


class Watchlist(NamedTuple):
    """Every expiry that is still to be announced, up to the step `through`."""

    through: int
    expiries: list[Expiry]


def come_due(
    reader: Reader, writes: Writes, calendar: Calendar, clock: int, watch: Watchlist | None
) -> tuple[list[Expiry], Watchlist | None]:
    """The expiries to announce with these writes, and the watchlist for after they are stored."""
    before = writes.portfolio.clock_step
    voided = writes.voided_leases
    added = [(id, lease) for id, lease in writes.new_leases if lease.end - lease.start > _NOTICE_DAYS]
    if clock == before and not added and not voided:
        return [], watch
    if clock != before and (watch is None or watch.through < clock):
        watch = _read(reader, writes, calendar, clock)
    through, known = watch or Watchlist(clock, [])
    new = (e for e in _expiries(calendar, added) if e.step <= through and _not_over(e.lease, before))
    expiries = [expiry for expiry in (*known, *new) if expiry.id not in voided]
    due = sorted((e for e in expiries if e.step <= clock), key=lambda e: (e.step, e.lease.number))
    return due, watch and Watchlist(through, [expiry for expiry in expiries if expiry.step > clock])


def _read(reader: Reader, writes: Writes, calendar: Calendar, clock: int) -> Watchlist:
    row = writes.portfolio
    day = calendar.steps_per_day
    before = row.clock_step
    through = clock + _WATCHED_DAYS * day
    first = clock + 1 if before is None else before + (_NOTICE_DAYS - 1) * day
    found = events.long_leases(reader, row.address, first, through + (_NOTICE_DAYS + 1) * day)
    unannounced = (e for e in _expiries(calendar, found) if before is None or e.step > before)
    return Watchlist(through, [expiry for expiry in unannounced if expiry.step <= through])


def _expiries(calendar: Calendar, leases: Iterable[tuple[str, Lease]]) -> Iterator[Expiry]:
    for id, lease in leases:
        if calendar.add(lease.start, Length(days=_NOTICE_DAYS)) < lease.end < FOREVER:
            yield Expiry(calendar.add(lease.end, Length(days=-_NOTICE_DAYS)), id, lease)


def _not_over(lease: Lease, clock: int | None) -> bool:
    return clock is None or lease.end > clock
