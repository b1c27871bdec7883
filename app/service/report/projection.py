"""Brings a portfolio's stored totals up to date, by reading only what has happened since."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from heapq import merge
from typing import NamedTuple

import msgspec

from app.contract.definition import Definition
from app.engine.contracts.catalogue import Catalogue
from app.engine.state.account import NEVER
from app.service.errors import NotFoundError
from app.service.report.projector import Projector, ProjectorState
from app.service.report.series import FORMAT
from app.service.transactions.unit_of_work import Snapshot, encode
from app.store import hire, journal, portfolios, totals
from app.store.database import Database, UnavailableError
from app.store.journal import Place
from app.store.portfolios import Address, PortfolioRow

_WORTH_SAVING = 50
"""Bookings, changes and leases. Fewer are read again sooner than the totals are written."""

_decode_state = msgspec.json.Decoder(ProjectorState).decode


class Projection(NamedTuple):
    row: PortfolioRow
    catalogue: Catalogue
    tally: Projector


def catch_up(database: Database, address: Address, known: Snapshot | None = None) -> Projection:
    """The totals as the portfolio stands now. Any number of workers may do this at once."""
    # In this order, so that the totals are never ahead of the row.
    stored, row = totals.find(database, address), portfolios.find(database, address)
    if row is None:
        raise NotFoundError("portfolio", known.row.id if known else "")
    state = _decode_state(stored.tally) if stored and stored.format == FORMAT else ProjectorState()
    catalogue_of = cache(partial(_catalogue, database, row, known))
    tally = Projector(state, catalogue_of, row.revision, partial(totals.pages, database, address))
    queues = [_Queue(_leases_and_prices(database, address, tally))]
    if tally.billed_on_return:
        queues.append(_Queue(_releases(database, address, tally)))
    before, now = state.counted, NEVER if row.clock_step is None else row.clock_step
    _read_on(database, row, tally, queues)
    # Leases, voids and prices of one moment are entered in a fixed order, so the present one is not stored.
    _finish(tally, now, queues, lambda place: _order(place) < (row.last_demand, now))
    worth_it = state.counted - before >= _WORTH_SAVING or tally.series.corrected
    if worth_it and not (stored and stored.format > FORMAT):
        encoded = encode(state)
        # A report needs no writable database.
        with suppress(UnavailableError), database.transaction() as transaction:
            totals.save(transaction, address, stored, FORMAT, state.entry, encoded, tally.series.new_pages)
    _finish(tally, now, queues, lambda place: _order(place) <= (row.last_demand, now))
    return Projection(row, catalogue_of(row.revision), tally)


class _Event(NamedTuple):
    place: Place
    enter: Callable[[], None]


class _Queue:
    """What happened between the bookings and is not yet counted."""

    def __init__(self, events: Iterator[_Event]) -> None:
        self._events, self._next = events, next(events, None)

    def enter_while(self, is_due: Callable[[Place], bool]) -> None:
        while self._next and is_due(self._next.place):
            self._next.enter()
            self._next = next(self._events, None)


def _read_on(database: Database, row: PortfolioRow, tally: Projector, queues: Sequence[_Queue]) -> None:
    for booking in journal.bookings(database, row.address, tally.state.entry, row.last_demand):
        for queue in queues:
            queue.enter_while(partial(Place.precedes, entry=booking.number, clock=booking.change.clock_step))
        tally.add_booking(booking)
    tally.state.entry = row.last_demand


def _finish(tally: Projector, clock: int, queues: Sequence[_Queue], is_due: Callable[[Place], bool]) -> None:
    for queue in queues:
        queue.enter_while(is_due)
    tally.advance(clock)
    tally.flush()


def _leases_and_prices(database: Database, address: Address, tally: Projector) -> Iterator[_Event]:
    state = tally.state
    # The voids are read first, so that the lease of each is among those read.
    voids = [void for void in journal.voids(database, address) if void.lease.number not in state.voids]
    # The first release did not record when it voided a lease, so that one never counted.
    state.voids.update(void.lease.number for void in voids if void.place.after_entry is None)
    timed = [_Event(v.place, partial(tally.void_lease, v)) for v in voids if v.place.after_entry is not None]
    leases, revisions = (
        journal.leases(database, address, state.last_lease),
        journal.revisions(database, address, state.revision),
    )
    return merge(
        (_Event(entry.place, partial(tally.add_lease, entry)) for entry in leases),
        (_Event(place, partial(tally.reprice, revision, place.clock_step)) for place, revision in revisions),
        sorted(timed, key=lambda event: _order(event.place)),
        key=lambda event: _order(event.place),
    )


def _releases(database: Database, address: Address, tally: Projector) -> Iterator[_Event]:
    """Their order among the bookings does not matter to the sums, so the clock is near enough."""
    state = tally.state
    for number in set(journal.void_releases(database, address)) - state.void_releases:
        if number <= state.last_release and (counted := hire.find(database, address, number)):
            tally.void_release(counted)
    rows = journal.releases(database, address, state.last_release)
    return (_Event(Place(None, row.clock_step), partial(tally.add_release, row)) for row in rows)


def _order(place: Place) -> tuple[int, int]:
    after_entry, clock = place
    return NEVER if after_entry is None else after_entry, NEVER if clock is None else clock


def _catalogue(database: Database, row: PortfolioRow, known: Snapshot | None, revision: int) -> Catalogue:
    if known and known.row.revision == revision:
        return known.catalogue
    encoded = portfolios.definition(database, row.address, revision)
    if encoded is None:
        raise NotFoundError("portfolio", row.id)
    return Definition.decode(encoded).catalogue()
