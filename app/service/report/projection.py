"""Brings a portfolio's stored projection up to date, by reading only the facts that are new since.

Bookings and their changes are numbered in one sequence, the *entries*. Leases, voids and price changes each
record the entry that they came after, and are merged into that sequence. The result is therefore the same
however often it was stored on the way.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from heapq import merge
from typing import NamedTuple

import msgspec

from app.contract.definition import Definition
from app.engine.contracts.catalogue import Catalogue
from app.engine.state.account import NEVER
from app.engine.state.head import Head
from app.engine.state.memory import Memory
from app.service.errors import NotFoundError
from app.service.paging import MAX_LIMIT
from app.service.report import site_costs
from app.service.report.projector import Projector, ProjectorState
from app.service.report.series import FORMAT
from app.service.transactions.unit_of_work import Snapshot, encode
from app.store import hire, journal, moves, portfolios, totals, withdrawals
from app.store.database import Database, UnavailableError
from app.store.journal import Place
from app.store.portfolios import Address, PortfolioRow

_WORTH_SAVING = 50
"""With fewer new facts than this, reading them again next time is quicker than storing the projection."""

_decode_state = msgspec.json.Decoder(ProjectorState).decode


class Projection(NamedTuple):
    """An up-to-date projection, with the portfolio's row and catalogue that it belongs to."""

    row: PortfolioRow
    catalogue: Catalogue
    tally: Projector


def catch_up(database: Database, address: Address, known: Snapshot | None = None) -> Projection:
    """The projection of the portfolio as it stands now. It is also stored, if enough has changed.

    Any number of workers may do this at once. `known` saves reading the catalogue again.
    """
    # In this order, so that the projection is never ahead of the row.
    stored = totals.find(database, address)
    row = portfolios.find(database, address)
    if row is None:
        raise NotFoundError("portfolio", known.row.id if known else "")
    state = _decode_state(stored.tally) if stored and stored.format == FORMAT else ProjectorState()
    catalogue_of = cache(partial(_catalogue, database, row, known))
    read_pages = partial(totals.pages, database, address)
    first_clock = cache(partial(_first_clock, database, row))
    projector = Projector(state, catalogue_of, row.revision, read_pages, first_clock)
    queues = [_Queue(_leases_and_prices(database, address, projector))]
    if projector.billed_on_return:
        queues += (
            _Queue(_releases(database, address, projector)),
            _Queue(_moves(database, address, projector)),
        )
    counted_before = state.counted
    now = NEVER if row.clock_step is None else row.clock_step
    _apply_bookings(database, row, projector, queues)
    # Facts of one moment are applied in a fixed order, and the present moment may get more of them.
    # So its facts are applied only after the state is stored.
    _apply_rest(projector, now, queues, lambda place: _order(place) < (row.last_demand, now))
    work = state.counted - counted_before
    if projector.billed_on_return:  # An open-ended booking keeps the baselines busy with no new fact.
        work += sum(baseline.simulator.steps_taken for baseline in projector.baselines)
    worth_it = work >= _WORTH_SAVING or projector.series.corrected
    if worth_it and not (stored and stored.format > FORMAT):
        if catalogue_of(row.revision).has_sites:
            site_costs.settle(database, address, state.site_costs, catalogue_of(row.revision).currency, now)
        encoded = encode(state)
        # A report needs no writable database.
        with suppress(UnavailableError), database.transaction() as transaction:
            totals.save(
                transaction, address, stored, FORMAT, state.entry, encoded, projector.series.new_pages
            )
    _apply_rest(projector, now, queues, lambda place: _order(place) <= (row.last_demand, now))
    return Projection(row, catalogue_of(row.revision), projector)


class _Event(NamedTuple):
    """A fact other than a booking: when it happened, and the call that applies it."""

    place: Place
    apply: Callable[[], None]


class _Queue:
    """The facts that happened between the bookings and have not been applied yet, in order."""

    def __init__(self, events: Iterator[_Event]) -> None:
        self._events = events
        self._next = next(events, None)

    def apply_while(self, is_due: Callable[[Place], bool]) -> None:
        while self._next and is_due(self._next.place):
            self._next.apply()
            self._next = next(self._events, None)


def _apply_bookings(
    database: Database, row: PortfolioRow, projector: Projector, queues: Sequence[_Queue]
) -> None:
    for booking in journal.bookings(database, row.address, projector.state.entry, row.last_demand):
        for queue in queues:
            queue.apply_while(partial(Place.precedes, entry=booking.number, clock=booking.change.clock_step))
        projector.add_booking(booking)
    projector.state.entry = row.last_demand


def _apply_rest(
    projector: Projector, clock: int, queues: Sequence[_Queue], is_due: Callable[[Place], bool]
) -> None:
    for queue in queues:
        queue.apply_while(is_due)
    projector.advance(clock)
    projector.flush()


def _leases_and_prices(database: Database, address: Address, projector: Projector) -> Iterator[_Event]:
    state = projector.state
    # The voids are read first, so that the lease of each is among those read.
    voids = [void for void in journal.voids(database, address) if void.lease.number not in state.voids]
    # The first release did not record when it voided a lease, so such a lease never counts.
    state.voids.update(void.lease.number for void in voids if void.place.after_entry is None)
    timed = [
        _Event(v.place, partial(projector.void_lease, v)) for v in voids if v.place.after_entry is not None
    ]
    leases = journal.leases(database, address, state.last_lease)
    revisions = journal.revisions(database, address, state.revision)
    return merge(
        (_Event(entry.place, partial(projector.add_lease, entry)) for entry in leases),
        (
            _Event(place, partial(projector.reprice, revision, place.clock_step))
            for place, revision in revisions
        ),
        _withdrawals(database, address, projector) if projector.billed_on_return else (),
        sorted(timed, key=lambda event: _order(event.place)),
        key=lambda event: _order(event.place),
    )


def _withdrawals(database: Database, address: Address, projector: Projector) -> Iterator[_Event]:
    after = projector.state.last_withdrawal
    while rows := withdrawals.search(database, address, after, MAX_LIMIT):
        yield from (_Event(row.place, partial(projector.add_withdrawal, row)) for row in rows)
        after = rows[-1].withdrawal.number


def _releases(database: Database, address: Address, projector: Projector) -> Iterator[_Event]:
    """Releases record only their clock. That is enough, as their order among bookings changes no sum."""
    state = projector.state
    for number in set(journal.void_releases(database, address)) - state.void_releases:
        if number <= state.last_release and (applied := hire.find(database, address, number)):
            projector.void_release(applied)
    rows = journal.releases(database, address, state.last_release)
    return (_Event(Place(None, row.clock_step), partial(projector.add_release, row)) for row in rows)


def _moves(database: Database, address: Address, projector: Projector) -> Iterator[_Event]:
    rows = moves.scan(database, address, projector.state.last_move)
    return (_Event(Place(None, row.clock_step), partial(projector.add_move, row.as_made)) for row in rows)


def _order(place: Place) -> tuple[int, int]:
    after_entry, clock = place
    return NEVER if after_entry is None else after_entry, NEVER if clock is None else clock


def _first_clock(database: Database, row: PortfolioRow) -> int:
    if row.clock_step is None:
        return NEVER
    return Memory(portfolios.records(database, row.address)).read("head", Head).clock.first


def _catalogue(database: Database, row: PortfolioRow, known: Snapshot | None, revision: int) -> Catalogue:
    if known and known.row.revision == revision:
        return known.catalogue
    encoded = portfolios.definition(database, row.address, revision)
    if encoded is None:
        raise NotFoundError("portfolio", row.id)
    return Definition.decode(encoded).catalogue()
