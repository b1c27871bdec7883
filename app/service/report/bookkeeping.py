"""Brings a portfolio's stored totals up to date, by reading only what has happened since."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from heapq import merge
from typing import NamedTuple

import msgspec

from app.contract.definition import Definition
from app.engine.account import NEVER
from app.engine.catalogue import Catalogue
from app.service.errors import NotFoundError
from app.service.report.sheet import FORMAT
from app.service.report.tally import Tally, TallyState
from app.service.transactions.unit_of_work import Snapshot, encode
from app.store import journal, portfolios, totals
from app.store.database import Database, UnavailableError
from app.store.journal import LeaseEntry, Place
from app.store.portfolios import Address, PortfolioRow

_WORTH_SAVING = 50
"""Bookings, changes and leases. Fewer are read again sooner than the totals are written."""

_decode_state = msgspec.json.Decoder(TallyState).decode


class Counted(NamedTuple):
    row: PortfolioRow
    catalogue: Catalogue
    tally: Tally


def catch_up(database: Database, address: Address, known: Snapshot | None = None) -> Counted:
    """The totals as the portfolio stands now. Any number of workers may do this at once."""
    # In this order, so that the totals are never ahead of the row.
    stored, row = totals.find(database, address), totals.portfolio(database, address)
    if row is None:
        raise NotFoundError("portfolio", known.row.id if known else "")
    state = _decode_state(stored.tally) if stored and stored.format == FORMAT else TallyState()
    catalogue_of = cache(partial(_catalogue, database, row, known))
    tally = Tally(state, catalogue_of, row.revision, partial(totals.pages, database, address))
    before = state.entry + state.last_lease
    _read_on(database, row, tally)
    news = state.entry + state.last_lease - before
    if (news >= _WORTH_SAVING or tally.books.corrected) and not (stored and stored.format > FORMAT):
        encoded = encode(state)
        # A report needs no writable database.
        with suppress(UnavailableError), database.transaction() as transaction:
            totals.save(transaction, address, stored, FORMAT, state.entry, encoded, tally.books.new_pages)
    return Counted(row, catalogue_of(row.revision), tally)


def _read_on(database: Database, row: PortfolioRow, tally: Tally) -> None:
    address, state = row.address, tally.state
    others = _others(database, row, tally)
    waiting = next(others, None)
    for booking in journal.bookings(database, address, state.entry, row.last_demand):
        while waiting and waiting.place.precedes(booking):
            waiting.enter()
            waiting = next(others, None)
        tally.add_booking(booking)
    while waiting and (waiting.place.after_entry or 0) <= row.last_demand:
        waiting.enter()
        waiting = next(others, None)
    state.entry = row.last_demand
    tally.advance(row.clock_step)
    if missed := [id for id in journal.missed_ids(database, address, state.entry) if id not in state.missed]:
        for promise in journal.promises(database, address, missed):
            tally.add_missed(promise)
    tally.close()


class _Other(NamedTuple):
    place: Place
    enter: Callable[[], None]


def _others(database: Database, row: PortfolioRow, tally: Tally) -> Iterator[_Other]:
    """What happened between the bookings and is not yet counted, in order."""
    address, state = row.address, tally.state
    # The voids are read first, so that the lease of each is among those read.
    voids = [void for void in journal.voids(database, address) if void.lease.number not in state.voids]
    # The first release did not record when it voided a lease, so that one never counted.
    state.voids.update(void.lease.number for void in voids if void.place.after_entry is None)
    timed = sorted((void for void in voids if void.place.after_entry is not None), key=_order)
    leases = journal.leases(database, address, state.last_lease)
    return merge(
        (_Other(entry.place, partial(tally.add_lease, entry)) for entry in leases),
        (_Other(entry.place, partial(tally.void_lease, entry)) for entry in timed),
        key=_order,
    )


def _order(entry: LeaseEntry | _Other) -> tuple[int, int]:
    after_entry, clock = entry.place
    return NEVER if after_entry is None else after_entry, NEVER if clock is None else clock


def _catalogue(database: Database, row: PortfolioRow, known: Snapshot | None, revision: int) -> Catalogue:
    if known and known.row.revision == revision:
        return known.catalogue
    encoded = portfolios.definition(database, row.address, revision)
    if encoded is None:
        raise NotFoundError("portfolio", row.id)
    return Definition.decode(encoded).catalogue()
